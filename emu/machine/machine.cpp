#include "emu/machine/machine.h"

#include "emu/base/text.h"
#include "emu/config/machine_file.h"
#include "emu/ground/archive.h"
#include "emu/machine/hang_watch.h"
#include "emu/machine/observer_list.h"
#include "emu/machine/snapshot.h"
#include "emu/machine/statistics.h"
#include "emu/machine/typist.h"

namespace smpscope {

class Machine::Parts final : public BoardListener {
public:
    explicit Parts(RunOptions run_options) : options(std::move(run_options)) {
        board.attach(engine);
        if (snapshot)
            std::exchange(snapshot, nullptr)->load([this](Archive& archive) { transfer(archive); });
        else
            board.power_on(engine);
    }

    void transfer(Archive& archive) { archive(engine, board, hang_watch, typist); }

    bool run_until(Cycle limit) {
        start();
        limit = std::min(limit, options.max_cycles);
        paused_ = false;
        while (!ending && !paused_ && engine.now() < limit) {
            if (next_tick_ <= engine.now()) next_tick_ = observers.next_tick(engine.now());
            in_engine_ = true;
            engine.run_until(std::min(limit, next_tick_));
            in_engine_ = false;
            board.clock.advance_to(engine.now());
            if (!ending && engine.now() >= next_tick_) observers.on_tick(next_tick_);
        }
        if (engine.now() >= options.max_cycles) {
            end({StopReason::CycleLimit, ExitStatus::Hung,
                 fmt::format("the guest reached --max-cycles {}", format_count(options.max_cycles))});
        }
        if (ending) finish();
        return ending.has_value();
    }

    void pause() {
        paused_ = true;
        if (in_engine_) engine.stop();
    }

    void end(Ending how) override {
        if (!in_engine_) engine.finish_paused_window();
        if (ending) return;
        how.cycle = engine.now();
        explain_unfinished_script(how);
        if (options.strict) judge_commands(how);
        ending = std::move(how);
        if (in_engine_)
            engine.stop();
        else
            finish();
    }

    void on_console(char character) override {
        constexpr std::size_t kept = 1 << 20;
        if (console.size() >= 2 * kept) console.erase(0, kept);
        console += character;
        for (const auto& tap : console_taps) tap(character);
        observers.on_console(board.clock.now(), character);
        typist.see(character);
    }

    void on_ipi(const IpiEvent& event) override { observers.on_ipi(event); }

    // Kind 0 gives the status of the whole line, and the others a failure within it. What a person types is no command.
    void on_command_status(u8 kind, u8 status) override {
        using Failure = CommandResult::Failure;
        if (commands.empty() || commands.back().status || Failure{kind} > Failure::NotFound) return;
        CommandResult& result = commands.back();
        if (kind == 0) result.status = status;
        const Failure failure = kind == 0 && status != 0 ? Failure::Status : Failure{kind};
        if (failure <= result.failure) return;
        result.failure = failure;
        result.failing_status = status;
    }

    InputDevice& input_device() {
        if (options.keyboard) return board.devices().keyboard;
        return board.devices().uart;
    }

    const RunOptions options;
    SuppliedFiles supplied;
    std::unique_ptr<SnapshotReader> snapshot =
        options.restore.empty() ? nullptr : std::make_unique<SnapshotReader>(options, supplied);
    const MachineConfig config = load_machine(options.machine, options.set, [this](const BuiltInMachine& machine) {
        return supplied.machine(machine.name, machine.text);
    });
    const Topology topology = topology_of(options, config);
    LoadedGuest guest = load_guest(options, topology, supplied);
    const SnapshotIdentity identity = check_and_identify();
    Ram ram{options.memory};
    Board board{{options, config, topology, guest}, ram, *this};
    Engine engine{{topology, config.caches, config.core, options.seed, options.lockstep}, ram, board};
    ObserverList observers;
    Typist typist{options,
                  board.clock,
                  input_device(),
                  {[this](std::string_view command) { begin_command(command); },
                   [this](StopReason reason) { end({reason}); }, [this] { prompt_tap(); }}};
    // Its timer also keeps the engine from ever going idle, so that time always reaches the limit of a run.
    HangWatch hang_watch{board, engine, input_device(), *this};

    std::string console;
    std::vector<std::function<void(char)>> console_taps;
    std::vector<MachineInput> inputs;
    std::vector<CommandResult> commands;
    std::function<void()> prompt_tap = [] {};
    std::optional<Ending> ending;

private:
    void begin_command(std::string_view command) {
        commands.push_back({std::string(command)});
        observers.on_command(board.clock.now(), static_cast<unsigned>(commands.size() - 1));
    }

    // Before the board takes the guest apart. Returns what a snapshot of this run will need.
    [[nodiscard]] SnapshotIdentity check_and_identify() const {
        const auto in_format = [&](unsigned format) {
            return identify_for_snapshot(options, config, topology, guest, format);
        };
        if (snapshot) snapshot->check(in_format(snapshot->format()));
        return options.save.empty() ? SnapshotIdentity{} : in_format(Archive::newest_format);
    }

    void start() {
        if (std::exchange(started_, true)) return;
        observers.on_start(engine);
        engine.set_observer(observers.for_engine());
    }

    void finish() {
        if (std::exchange(finished_, true)) return;
        start();
        observers.on_stop(ending->cycle);
    }

    // An ending that would pass for success is a failure if the run was to do more.
    void explain_unfinished_script(Ending& how) const {
        if (how.reason == StopReason::Until || how.reason == StopReason::Requested) return;
        std::string missing;
        if (const std::string* command = typist.next_command(); command && !options.exec.empty()) {
            missing = fmt::format("no prompt {} came for the command {}", shell_quote(options.prompt),
                                  shell_quote(trim(*command)));
        } else if (!options.until.empty()) {
            missing = fmt::format("the console never showed {}", shell_quote(options.until));
        }
        if (missing.empty() || how.status == ExitStatus::Crashed) return;
        if (how.message.empty())
            how.message = how.reason == StopReason::Prompt ? "the last command ended" : "the guest ended";
        how.message += "; " + missing;
        if (how.status == ExitStatus::Done) how.status = ExitStatus::Failed;
    }

    // A command whose status the guest has not told must not pass either, unless the run ended while it ran.
    void judge_commands(Ending& how) const {
        if (how.status != ExitStatus::Done) return;
        for (const CommandResult& result : commands) {
            const bool was_cut_short = &result == &commands.back() && !typist.is_at_prompt();
            if (!result.has_failed() && (result.status || was_cut_short)) continue;
            how.status = ExitStatus::Failed;
            how.message =
                "--strict: " + (result.has_failed()
                                    ? result.complaint()
                                    : fmt::format("the guest's shell did not tell how `{}` ended", result.command));
            return;
        }
    }

    Cycle next_tick_ = 0;
    bool started_ = false, finished_ = false, paused_ = false, in_engine_ = false;
};

Machine::Machine(RunOptions options) : parts_(std::make_unique<Parts>(std::move(options))) {}
Machine::~Machine() = default;

void Machine::add_observer(MachineObserver& observer) { parts_->observers.add(observer); }
void Machine::refresh_observers() { parts_->engine.set_observer(parts_->observers.for_engine()); }

void Machine::remove_observer(MachineObserver& observer) {
    parts_->observers.remove(observer);
    refresh_observers();
}

bool Machine::run_until(Cycle limit) { return parts_->run_until(limit); }

const Ending& Machine::run() {
    while (!run_until(never)) continue;
    return *ending();
}

const std::optional<Ending>& Machine::ending() const { return parts_->ending; }
void Machine::pause() { parts_->pause(); }
void Machine::end(Ending ending) { parts_->end(std::move(ending)); }

void Machine::type(std::string_view text) { give({now(), MachineInput::Kind::Type, std::string(text)}); }
void Machine::add_command(std::string_view text) { give({now(), MachineInput::Kind::AddCommand, std::string(text)}); }
void Machine::end_at_prompt() { give({now(), MachineInput::Kind::EndAtPrompt}); }
std::size_t Machine::input_backlog() const { return parts_->typist.backlog(); }
bool Machine::is_at_prompt() const { return parts_->typist.is_at_prompt(); }
void Machine::set_input_open(bool open) { give({now(), open ? MachineInput::Kind::Open : MachineInput::Kind::Close}); }
const std::vector<MachineInput>& Machine::inputs() const { return parts_->inputs; }

const std::vector<CommandResult>& Machine::commands() const { return parts_->commands; }

void Machine::give(MachineInput input) {
    using enum MachineInput::Kind;
    if (input.kind == Type) parts_->typist.type(input.text);
    if (input.kind == AddCommand) parts_->typist.add_command(input.text);
    if (input.kind == EndAtPrompt) parts_->typist.finish_at_prompt();
    if (input.kind == Open || input.kind == Close) parts_->hang_watch.input_open = input.kind == Open;
    input.cycle = now();
    parts_->inputs.push_back(std::move(input));
}

void Machine::tap_console(std::function<void(char)> tap) { parts_->console_taps.push_back(std::move(tap)); }
void Machine::tap_port(u16 port, std::function<void(char)> tap) { parts_->board.tap_port(port, std::move(tap)); }
void Machine::tap_prompt(std::function<void()> tap) { parts_->prompt_tap = std::move(tap); }

Cycle Machine::now() const { return parts_->engine.now(); }
Engine& Machine::engine() { return parts_->engine; }
const Engine& Machine::engine() const { return parts_->engine; }
Ram& Machine::ram() { return parts_->ram; }
const RunOptions& Machine::options() const { return parts_->options; }
const MachineConfig& Machine::config() const { return parts_->config; }
const Topology& Machine::topology() const { return parts_->topology; }
std::span<const u8> Machine::kernel_image() const { return parts_->guest.kernel; }

const SuppliedFiles& Machine::supplied_files() const { return parts_->supplied; }

std::vector<u8> Machine::disk_contents(unsigned position) const {
    const Disk* disk = parts_->board.devices().ide.disk(position);
    return disk ? disk->contents() : std::vector<u8>();
}

bool Machine::has_unsaved_writes(unsigned position) const {
    const Disk* disk = parts_->board.devices().ide.disk(position);
    return disk && disk->has_unsaved_writes();
}

const std::vector<std::string>& Machine::notices() const { return parts_->board.notices(); }
const std::string& Machine::console() const { return parts_->console; }
std::string Machine::screen_text() const { return parts_->board.devices().vga.text(parts_->ram.bytes()); }

std::vector<u8> Machine::pending_interrupts(CpuId cpu) const {
    std::vector<u8> vectors;
    for (u8 vector = 0xff; vector > 0; --vector)
        if (parts_->board.apics().local(cpu).requests().has(vector)) vectors.push_back(vector);
    return vectors;
}

void Machine::save() {
    write_snapshot(parts_->options.save, parts_->identity, parts_->supplied,
                   [this](Archive& archive) { parts_->transfer(archive); });
}

Json Machine::statistics() const { return statistics_of(*this); }

}  // namespace smpscope
