#include "emu/run/session.h"

#include <fcntl.h>

#include <map>
#include <utility>

#include "emu/base/signals.h"
#include "emu/base/text.h"
#include "emu/check/checks.h"
#include "emu/diagnose/watchdog.h"
#include "emu/diagnose/witness.h"
#include "emu/record/recorder.h"
#include "emu/record/trace_output.h"

namespace smpscope {
namespace {

std::map<u16, std::string> parse_port_logs(const RunOptions& options) {
    std::map<u16, std::string> paths;
    for (const std::string& log : options.port_logs) {
        at_place("--port-log " + shell_quote(log), [&] {
            const std::size_t equals = log.find('=');
            if (equals >= log.size() - 1 || log.empty()) throw InputError("must be PORT=FILE, such as 0xe9=debug.txt");
            const auto port = static_cast<u16>(parse_count(log.substr(0, equals), 0, 0xffff));
            if (!paths.emplace(port, log.substr(equals + 1)).second) throw InputError("that port has a log already");
        });
    }
    return paths;
}

}  // namespace

ByteLog::ByteLog(const std::string& path) {
    if (path != "-") file_.emplace(path);
}

void ByteLog::flush() {
    if (pending_.empty()) return;
    const std::string bytes = std::exchange(pending_, {});
    file_ ? file_->write(bytes) : print_output(bytes);
}

Session::Session(const RunOptions& options) : machine_(options) {
    const auto logs = parse_port_logs(options);
    if (!options.replay_input.empty()) replay_.emplace(options.replay_input);
    check_outputs(options.output_files(), options.input_files());
    for (const std::string& path : options.symbols) FileDescriptor(path, O_RDONLY | O_NONBLOCK).close();

    diagnosis_ = std::make_unique<Diagnosis>(machine_);
    if (!options.checks.empty() || !options.suppressions.empty()) checks_ = std::make_unique<Checks>(*diagnosis_);
    if (!options.no_diagnosis) watchdog_ = std::make_unique<Watchdog>(*diagnosis_);
    if (!options.region.empty()) recorder();  // a misspelt function shows at once
    if (!options.trace.empty()) trace_ = std::make_unique<TraceOutput>(recorder(), machine_.options());
    if (!options.stats.empty()) statistics_.emplace(options.stats);
    if (!options.screen.empty()) screen_.emplace(options.screen);
    for (const auto& [port, path] : logs) machine_.tap_port(port, port_logs_.emplace_back(path).tap());
}

Session::~Session() = default;

Recorder& Session::recorder() {
    if (!recorder_) {
        recorder_ = std::make_unique<Recorder>(machine_);
        machine_.add_observer(*recorder_);
    }
    return *recorder_;
}

void Session::dismiss_watchdog() { watchdog_.reset(); }

bool Session::run_slice(Cycle limit) {
    constexpr Cycle core_cycles_a_slice = 4'000'000;
    if (const int signal = stop_signal()) {
        machine_.end({StopReason::Requested, status_after_signal(signal),
                      fmt::format("interrupted at cycle {}", format_count(machine_.now()))});
    }
    if (replay_) limit = std::min(limit, replay_->feed(machine_));

    const Cycle look = watchdog_ ? watchdog_->next_look() : never;
    const bool ended =
        machine_.run_until(std::min({limit, look, machine_.now() + core_cycles_a_slice / machine_.options().cpus}));
    if (!ended && machine_.now() >= look) watchdog_->look();
    for (ByteLog& log : port_logs_) log.flush();
    return machine_.ending().has_value();
}

void Session::finish() {
    ending_ = machine_.ending().value_or(Ending{});
    if (checks_ && checks_->findings().count() != 0 && ending_.status == ExitStatus::Done) {
        ending_.status = ExitStatus::Failed;
        if (ending_.message.empty()) ending_.message = checks_->summary().front();
    }
    for (ByteLog& log : port_logs_) log.flush();
    if (!machine_.options().save.empty()) machine_.save();
    if (statistics_) {
        statistics_->write(machine_.statistics().dump());
        statistics_->close();
    }
    if (screen_) {
        screen_->write(machine_.screen_text());
        screen_->close();
    }
}

std::vector<std::string> Session::warnings() const {
    if (recorder_) return recorder_->warnings();
    return checks_ ? diagnosis_->witness().recorder().warnings() : std::vector<std::string>();
}

const Ending& Session::run() {
    while (!run_slice()) continue;
    finish();
    return ending_;
}

const Finding* Session::diagnosis() {
    if (!account_ && !machine_.options().no_diagnosis && machine_.ending()) {
        if (auto found = diagnosis_->explain(watchdog_ ? watchdog_->loops() : nullptr))
            account_ = std::make_unique<Finding>(std::move(*found));
    }
    return account_.get();
}

std::string Session::explanation() {
    std::string text;
    const Finding* account = diagnosis();
    for (const Finding& finding : checks_ ? std::span(checks_->findings().kept()) : std::span<const Finding>())
        if (account == nullptr || account->cause != finding.cause) text += finding.text();
    return account != nullptr ? text + account->text() : text;
}

}  // namespace smpscope
