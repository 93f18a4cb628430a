#include "emu/record/recorder.h"

#include <algorithm>

#include "emu/machine/machine.h"
#include "emu/record/guest_memory.h"
#include "emu/record/trace_output.h"

namespace smpscope {
namespace {

RunInfo describe_run(const Machine& machine) {
    const RunOptions& options = machine.options();
    const Selection recorded = trace_selection(options);
    RunInfo run{.machine = machine.config().name,
                .frequency_mhz = machine.config().core.frequency_mhz,
                .topology = machine.topology(),
                .level = options.trace_level == "all" ? TraceLevel::All : TraceLevel::Coherence,
                .from = std::max(recorded.cycles.begin, machine.now()),
                .to = recorded.cycles.end,
                .commands = options.exec,
                .settings = {}};
    // Left out is what changes no event, so that such runs give the same file.
    for (const RunOption& option : run_option_table()) {
        constexpr std::array observing{"lockstep", "port-log", "check", "suppressions", "no-diagnosis"};
        const bool irrelevant =
            option.type == RunOption::Type::OutputPath || std::ranges::count(observing, option.name) != 0;
        if (irrelevant || option.name == "exec" || option.values(options) == option.values(RunOptions{})) continue;
        for (const std::string& value : option.values(options))
            run.settings.push_back({std::string(option.name), value});
    }
    return run;
}

}  // namespace

Recorder::Recorder(const Machine& machine) : Recorder(describe_run(machine), load_guest_files(machine)) {}

Recorder::Recorder(RunInfo run, GuestFiles files) : files_(std::move(files)) {
    catalog_.run = std::move(run);
    catalog_.symbols = Symbols(files_.kernel);
}

// A restored machine has a past, which the first samples must not count.
void Recorder::on_start(Engine& engine) {
    engine_ = &engine;
    for (CpuId cpu = 0; cpu < engine.cpus(); ++cpu) sampled_[cpu] = {engine.now(), engine.core(cpu).statistics()};
}

void Recorder::on_probe(const Core& core, const CodeSite& site) {
    firings_.clear();
    const bool frameless = probes_.fire(core, site, likely_program_[core.id()], firings_);
    if (firings_.empty()) return;
    // An acquisition that follows its own wait has that wait's callers, and so is spared a walk.
    const Firing& last = firings_.back();
    const u64 lock = last.call != 0 ? last.call : last.arguments[0];
    const u64 awaited = std::exchange(awaited_[core.id()], last.kind == MarkerKind::LockWait ? lock : 0);
    const bool ends_wait = firings_.size() == 1 && last.kind == MarkerKind::LockAcquired && lock == awaited;

    const std::size_t first = words_.size();
    if (!ends_wait) walk_stack(core, frameless ? FrameState::Absent : FrameState::Built, words_);
    for (const Firing& firing : firings_) hold(firing, first, words_.size() - first);
}

void Recorder::on_user_code_page(const Core& core, VirtAddr page, std::span<const u8, page_size> bytes) {
    const std::size_t first = words_.size();
    spaces_.find_matches(page, bytes, words_);
    if (words_.size() > first) likely_program_[core.id()] = words_[first];
    hold(CodePage{core.now(), core.registers().cr3, page, core.id()}, first, words_.size() - first);
}

void Recorder::on_window_end() {
    if (order_.empty()) return;
    std::ranges::sort(order_);
    emit_pending();
}

void Recorder::emit_pending() {
    if (order_.empty()) return;
    // A sink may end the run, which comes back here.
    while (emitted_ < order_.size()) {
        const Pending& pending = pending_[static_cast<u32>(order_[emitted_++].second)];
        const std::span<const u64> words = std::span(words_).subspan(pending.first_word, pending.word_count);
        std::visit([&](const auto& record) { emit(record, words); }, pending.record);
    }
    emitted_ = 0;
    order_.clear();
    pending_.clear();
    words_.clear();
}

void Recorder::emit(const Access& access, std::span<const u64> /*words*/) {
    sinks_.put(AccessEvent{access, spaces_.program_of(access.cpu)});
}

void Recorder::emit(const LineRelease& release, std::span<const u64> /*words*/) { sinks_.put(release); }

void Recorder::emit(const ControlEvent& event, std::span<const u64> /*words*/) {
    if (event.kind == ControlKind::AddressSpace) spaces_.note_switch(event.cpu, event.value);
    sinks_.put(event);
}

void Recorder::emit(const Firing& firing, std::span<const u64> stack) {
    const ImageId image = firing.user ? spaces_.program_of(firing.cpu) : kernel_image;
    interpreter_.interpret(firing, image, stack.empty() ? 0 : tables_.stack(image, stack));
}

void Recorder::emit(const CodePage& page, std::span<const u64> matches) {
    spaces_.note_page(page.cpu, page.cr3, page.address, matches);
}

void Recorder::on_ipi(const IpiEvent& event) {
    emit_pending();
    sinks_.put(event);
}

void Recorder::on_console(Cycle cycle, char character) {
    emit_pending();
    sinks_.put(ConsoleEvent{cycle, character});
}

void Recorder::on_command(Cycle cycle, unsigned index) {
    on_tick(cycle);
    catalog_.command_cycles.push_back(cycle);
    sinks_.put(CommandEvent{cycle, index});
}

// A prime, so that samples do not keep step with a guest's timer. More CPUs give as many samples from fewer ticks.
Cycle Recorder::tick_interval() const { return Cycle{10007} * std::max(catalog_.run.topology.cpus / 4, 1U); }

void Recorder::on_tick(Cycle cycle) {
    emit_pending();
    std::vector<u64> stack;
    for (CpuId cpu = 0; cpu < engine_->cpus(); ++cpu) {
        const Core& core = engine_->core(cpu);
        const SampleBase now{cycle, core.statistics()};
        SampleBase& last = sampled_[cpu];
        const Cycle halted = now.counts.halted_cycles - last.counts.halted_cycles;
        if (cycle <= last.cycle + halted) continue;

        stack.clear();
        walk_stack(core, FrameState::Built, stack);
        sinks_.put(
            Sample{.cycle = cycle,
                   .busy = cycle - last.cycle - halted,
                   .stalled = now.counts.stall_cycles - last.counts.stall_cycles,
                   .instructions = now.counts.instructions - last.counts.instructions,
                   .stack = tables_.stack(core.registers().cpl == 3 ? spaces_.program_of(cpu) : kernel_image, stack),
                   .cpu = cpu});
        last = now;
    }
}

void Recorder::on_stop(Cycle cycle) {
    on_tick(cycle);
    engine_->report_held_lines();
    emit_pending();
    RunTotals totals{cycle, {}};
    for (CpuId cpu = 0; cpu < engine_->cpus(); ++cpu) totals.cpus.push_back(engine_->core(cpu).statistics());
    catalog_.totals = std::move(totals);
    sinks_.on_end(cycle);
}

}  // namespace smpscope
