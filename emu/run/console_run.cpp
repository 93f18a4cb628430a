#include "emu/run/console_run.h"

#include <unistd.h>

#include <csignal>
#include <thread>
#include <utility>

#include "emu/base/signals.h"
#include "emu/base/text.h"
#include "emu/check/checks.h"
#include "emu/gdb/server.h"
#include "emu/run/session.h"
#include "emu/run/terminal.h"

namespace smpscope {
namespace {

using namespace std::chrono_literals;
using HostClock = std::chrono::steady_clock;

// How often output is shown and input is looked for.
constexpr auto turn_length = 20ms;
constexpr std::size_t largest_backlog = 1 << 20;
constexpr char ctrl_a = 1;

class ConsoleRun {
public:
    ConsoleRun(const RunOptions& options, const ConsoleSettings& settings)
        : options_(options), settings_(settings), listener_(settings.gdb_port), session_(options) {
        if (!settings.record_input.empty()) input_recorder_.emplace(settings.record_input, machine_);
        if (listener_) start_debugger();
        if (!settings.output.empty()) output_.emplace(settings.output);
        machine_.tap_console([this](char) { has_new_output_ = true; });
        const bool takes_input = settings.reads_input && options.exec.empty() && !session_.replay();
        if (settings.watcher != nullptr) {
            settings.watcher->before_run(session_, takes_input);
        } else if (takes_input) {
            open_input();
        }
        if (output_) machine_.tap_console(would_go_unanswered() ? CursorQueryFilter(output_->tap()) : output_->tap());
    }

    Ending run() {
        // Whatever happens to standard output, the other files are written.
        std::exception_ptr failure;
        while (!machine_.ending()) {
            if (input_recorder_) input_recorder_->flush();
            if (is_held_by_debugger()) {
                debugger_->serve(turn_length);
                if (settings_.watcher != nullptr) settings_.watcher->between_turns();
                take_input(0ms);
                continue;
            }
            const HostClock::time_point start = HostClock::now();
            const Cycle first_cycle = machine_.now();
            while (!session_.run_slice() && debugger_lets_run() && HostClock::now() - start < turn_length)
                if (is_paced() && guest_time_since(first_cycle) >= turn_length) break;
            failure = show_output();
            if (failure) machine_.end({StopReason::Requested, status_after_signal(SIGPIPE)});
            if (settings_.watcher != nullptr && !machine_.ending()) settings_.watcher->between_turns();
            if (machine_.ending()) break;

            const auto ahead = is_paced() ? guest_time_since(first_cycle) - (HostClock::now() - start) : 0ms;
            take_input(std::max(std::chrono::round<std::chrono::milliseconds>(ahead), 0ms));
        }
        input_.reset();
        session_.finish();
        if (input_recorder_) input_recorder_->finish();
        if (failure) std::rethrow_exception(failure);
        say_last_words();
        explain();
        if (debugger_) debugger_->see_off(settings_.exit_status(session_.ending()));
        if (settings_.watcher != nullptr) settings_.watcher->after_run();
        return session_.ending();
    }

private:
    void start_debugger() {
        debugger_.emplace(*listener_, machine_, settings_.waits_for_gdb);
        session_.dismiss_watchdog();
        tell_user(fmt::format("{} gdb: target remote 127.0.0.1:{}",
                              settings_.waits_for_gdb ? "waiting for" : "listening for", listener_->port()));
    }
    [[nodiscard]] bool is_held_by_debugger() const {
        return debugger_ && !debugger_->is_running() && stop_signal() == 0;
    }
    bool debugger_lets_run() {
        if (debugger_) debugger_->serve(0ms);
        return !is_held_by_debugger();
    }

    [[nodiscard]] std::chrono::nanoseconds guest_time_since(Cycle cycle) const {
        return std::chrono::microseconds((machine_.now() - cycle) / machine_.config().core.frequency_mhz);
    }
    [[nodiscard]] bool has_an_end() const { return !options_.until.empty() || options_.max_cycles != never; }
    [[nodiscard]] bool has_gone_quiet() const { return guest_time_since(last_output_) > 120s; }

    // Guest time is held back to the host's for a person's sake, and so that a guest with nothing to do costs nothing.
    [[nodiscard]] bool is_paced() const {
        if (!options_.exec.empty() || machine_.input_backlog() != 0) return false;
        if (session_.replay() && !session_.replay()->is_over(machine_.now())) return false;
        const bool someone_may_type = settings_.watcher != nullptr || (input_ && input_->is_open());
        return someone_typed_ || (!has_an_end() && (someone_may_type || has_gone_quiet()));
    }

    [[nodiscard]] bool would_go_unanswered() const {
        return settings_.output == "-" && isatty(STDOUT_FILENO) != 0 && !(input_ && input_->is_terminal());
    }

    void open_input() {
        input_.emplace(settings_.guest_gets_ctrl_c);
        machine_.set_input_open(input_->is_open());
        if (input_->is_terminal()) {
            if (!has_an_end()) tell_user(settings_.guest_gets_ctrl_c ? "Ctrl-A x ends the run" : "Ctrl-C ends the run");
            return;
        }
        // Input that is there from the start, or nearly, reaches the guest at the same cycle in every run.
        while (take_input(has_an_end() ? 20ms : 100ms)) continue;
    }

    // Says whether there was any.
    bool take_input(std::chrono::milliseconds wait) {
        if (!input_ || !input_->is_open() || machine_.input_backlog() + line_.size() > largest_backlog) {
            if (machine_.now() != 0) std::this_thread::sleep_for(wait);
            return false;
        }
        const std::string bytes = input_->read(wait);
        const bool by_lines = settings_.lines_are_commands && !input_->is_terminal();
        for (const char byte : bytes) by_lines ? add_to_line(byte) : press(byte);
        someone_typed_ |= input_->is_terminal() && !bytes.empty();

        if (!input_->is_open()) {
            machine_.set_input_open(false);
            if (!line_.empty()) add_to_line('\n');
            if (by_lines && !has_an_end()) machine_.end_at_prompt();
        }
        return !bytes.empty();
    }

    void add_to_line(char byte) {
        if (byte != '\n' && line_.size() < largest_backlog / 2) {
            line_ += byte;
            return;
        }
        constexpr std::string_view byte_order_mark = "\xef\xbb\xbf";
        if (line_.starts_with(byte_order_mark)) line_.erase(0, byte_order_mark.size());
        if (line_.ends_with('\r')) line_.pop_back();
        machine_.add_command(std::exchange(line_, {}));
    }

    void press(char key) {
        if (!std::exchange(after_ctrl_a_, false)) {
            after_ctrl_a_ = key == ctrl_a && (input_->is_terminal() || settings_.guest_gets_ctrl_c);
            if (!after_ctrl_a_) machine_.type({&key, 1});
        } else if (key == ctrl_a) {
            machine_.type({&key, 1});
        } else if (key == 'x' || key == 'X') {
            machine_.end({StopReason::Requested, ExitStatus::Done});
        } else {
            say("Ctrl-A x ends the run, and Ctrl-A Ctrl-A sends Ctrl-A. There is no monitor.");
        }
    }

    std::exception_ptr show_output() {
        try {
            if (output_) output_->flush();
        } catch (const std::exception&) {
            return std::current_exception();
        }
        if (std::exchange(has_new_output_, false)) {
            last_output_ = machine_.now();
            is_mid_line_ = !machine_.console().ends_with('\n');
        }
        while (notices_shown_ < machine_.notices().size()) say(machine_.notices()[notices_shown_++]);
        show_failed_commands();
        show_findings();
        if (!options_.exec.empty() && has_gone_quiet() && !std::exchange(has_mentioned_prompt_, true)) {
            say(
                fmt::format("still waiting for the prompt {}, after two silent minutes of guest time: see --prompt and "
                            "--max-cycles",
                            shell_quote(options_.prompt)));
        }
        return nullptr;
    }

    // The guest's last line is ended on standard error, which leaves standard output as the guest wrote it.
    void end_line() {
        if (std::exchange(is_mid_line_, false) && settings_.output == "-" && isatty(STDOUT_FILENO) != 0)
            write_fully(STDERR_FILENO, "\n");
    }

    void say(std::string_view message) {
        end_line();
        tell_user(message);
    }

    void show(const Finding& finding) {
        say(finding.title);
        write_fully(STDERR_FILENO, finding.body());
    }

    // A command is judged once its line has ended, since a worse failure may still come.
    void show_failed_commands() {
        const std::vector<CommandResult>& commands = machine_.commands();
        for (; commands_judged_ < commands.size(); ++commands_judged_) {
            const CommandResult& result = commands[commands_judged_];
            if (!result.status && &result == &commands.back() && !machine_.ending()) return;
            if (result.has_failed()) say("warning: " + result.complaint());
        }
    }

    void show_findings() {
        const Checks* checks = session_.checks();
        while (checks != nullptr && findings_shown_ < checks->findings().kept().size())
            show(checks->findings().kept()[findings_shown_++]);
    }

    void explain() {
        show_findings();
        if (const Finding* account = session_.diagnosis()) {
            account->title == machine_.ending()->message ? void(write_fully(STDERR_FILENO, account->body()))
                                                         : show(*account);
        }
        if (session_.checks() == nullptr) return;
        for (const std::string& line : session_.checks()->summary()) say(line);
    }

    void say_last_words() {
        // SeaBIOS's console switches line wrapping off, and never on again.
        if (options_.bios_console && machine_.kernel_image().empty() && isatty(STDOUT_FILENO) != 0)
            write_fully(STDERR_FILENO, "\x1b[?7h");
        end_line();
        show_failed_commands();
        for (const std::string& warning : session_.warnings()) say("warning: " + warning);
        if (const std::string screen = machine_.screen_text();
            machine_.console().empty() && options_.screen.empty() && !screen.empty()) {
            say("the guest wrote nothing to the serial port. Its screen shows:");
            write_fully(STDERR_FILENO, screen);
        }
        for (unsigned position = 0; position < options_.disks.size(); ++position)
            if (settings_.mentions_unsaved_writes && machine_.has_unsaved_writes(position))
                say(options_.disks[position] + " is unchanged: --write-disks keeps the guest's writes");
        if (const std::string difference = session_.replay() ? session_.replay()->difference(machine_) : "";
            !difference.empty())
            say(difference);
        const Ending& ending = *machine_.ending();
        if (!ending.message.empty() && (ending.reason != StopReason::ExitPort || settings_.zero_is_success))
            say(ending.message);
    }

    const RunOptions& options_;
    const ConsoleSettings& settings_;
    std::optional<gdb::Listener> listener_;  // a port that is taken shows before any file is written
    Session session_;
    Machine& machine_ = session_.machine();
    std::optional<gdb::Server> debugger_;
    std::optional<InputRecorder> input_recorder_;

    std::optional<ByteLog> output_;
    Cycle last_output_ = machine_.now();
    bool has_new_output_ = false;
    bool is_mid_line_ = false;
    std::size_t notices_shown_ = 0;
    std::size_t findings_shown_ = 0;
    std::size_t commands_judged_ = 0;
    bool has_mentioned_prompt_ = false;

    std::optional<StandardInput> input_;
    std::string line_;
    bool after_ctrl_a_ = false;
    bool someone_typed_ = false;
};

}  // namespace

void tell_user(std::string_view message) {
    write_fully(STDERR_FILENO, fmt::format("smpscope: {}\n", printable(message)));
}

Ending run_on_console(const RunOptions& options, const ConsoleSettings& settings) {
    std::vector<std::string> outputs = options.output_files();
    if (settings.output != "-") outputs.push_back(settings.output);
    outputs.push_back(settings.record_input);
    std::vector<std::string> inputs = options.input_files();
    inputs.emplace_back("/dev/stdin");
    check_outputs(outputs, inputs);
    catch_stop_signals();
    return ConsoleRun(options, settings).run();
}

}  // namespace smpscope
