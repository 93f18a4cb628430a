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
                .settings = {},
                .has_stalls = true};
    // Left out is what changes no event, so that such runs give the same file.
    for (const RunOption& option : run_option_table()) {
        constexpr std::array observing{"lockstep", "port-log", "check", "suppressions", "no-diagnosis", "strict"};
        const bool irrelevant =
            option.type == RunOption::Type::OutputPath || std::ranges::count(observing, option.name) != 0;
        if (irrelevant || option.name == "exec" || option.values(options) == option.values(RunOptions{})) continue;
        for (const std::string& value : option.values(options))
            run.settings.push_back({std::string(option.name), value});
    }
    return run;
}

}  // namespace

Recorder::Recorder(const Machine& machine) : Recorder(describe_run(machine), load_guest_files(machine)) {
    machine_ = &machine;
}

Recorder::Recorder(RunInfo run, GuestFiles files) : files_(std::move(files)) {
    catalog_.run = std::move(run);
    catalog_.symbols = Symbols(files_.kernel);
}

// A restored machine has a past, which the first samples must not count.
void Recorder::on_start(Engine& engine) {
    engine_ = &engine;
    for (CpuId cpu = 0; cpu < engine.cpus(); ++cpu) sampled_[cpu] = {engine.now(), engine.core(cpu).statistics()};
    for (CpuId cpu = 0; cpu < engine.cpus(); ++cpu) note_running_program(engine.core(cpu));
    if (machine_ == nullptr) return;
    accountant_.emplace(catalog_, interpreter_.ledger(), spaces_, engine, machine_->config().core);
    region_.emplace(catalog_.region, *accountant_, !files_.region.empty());
}

// A restored core may have its program's pages in the TLB, and then does not announce them.
void Recorder::note_running_program(const Core& core) {
    std::array<u8, page_size> bytes{};
    for (const VirtAddr page : core.user_code_pages())
        if (core.peek_stack(page, bytes)) on_user_code_page(core, page, bytes);
    emit_pending();
}

void Recorder::on_probe(const Core& core, const CodeSite& site) {
    firings_.clear();
    const bool frameless = probes_.fire(core, site, likely_program_[core.id()], firings_);
    hold_firings(core, frameless ? FrameState::Absent : FrameState::Built);
}

void Recorder::on_return(const Core& core, const CodeSite& site) {
    firings_.clear();
    probes_.fire_return(core, site, firings_);
    hold_firings(core, FrameState::Absent);
}

void Recorder::hold_firings(const Core& core, FrameState frame) {
    if (firings_.empty()) return;
    if (accountant_) engine_->timeline(core.id()).mark();  // what ran before belongs to the state before
    // An acquisition that follows its own wait has that wait's callers, and so is spared a walk.
    const Firing& last = firings_.back();
    const u64 lock = last.call != 0 ? last.call : last.arguments[0];
    const u64 awaited = std::exchange(awaited_[core.id()], last.kind == MarkerKind::LockWait ? lock : 0);
    const bool ends_wait = firings_.size() == 1 && last.kind == MarkerKind::LockAcquired && lock == awaited;

    const std::size_t first = words_.size();
    if (!ends_wait) walk_stack(core, frame, words_);
    for (const Firing& firing : firings_) hold(firing, first, words_.size() - first);
}

void Recorder::on_user_code_page(const Core& core, VirtAddr page, std::span<const u8, page_size> bytes) {
    const std::size_t first = words_.size();
    spaces_.find_matches(page, bytes, words_);
    if (words_.size() > first) likely_program_[core.id()] = words_[first];
    hold(CodePage{core.now(), core.registers().cr3, page, core.id()}, first, words_.size() - first);
}

void Recorder::on_window_end() {
    std::ranges::sort(order_);
    emit_pending();
    constexpr u32 windows_between_looks = 64;
    if (accountant_ && ++windows_ % windows_between_looks == 0) accountant_->make_room();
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
    if (event.kind == ControlKind::AddressSpace) {
        if (accountant_) accountant_->catch_up(event.cpu, event.cycle);
        spaces_.note_switch(event.cpu, event.value);
    }
    sinks_.put(event);
}

void Recorder::emit(const Firing& firing, std::span<const u64> stack) {
    constexpr std::size_t most_remarks = 1000;
    if (firing.kind == MarkerKind::Remark && catalog_.remarks.size() < most_remarks)
        catalog_.remarks.push_back({firing.cycle, firing.text});
    if (region_ && (firing.kind == MarkerKind::RegionBegin || firing.kind == MarkerKind::RegionEnd))
        region_->note(firing);
    if (accountant_) accountant_->catch_up(firing.cpu, firing.cycle);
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
    if (region_) region_->on_command(cycle);
    if (machine_ != nullptr && index >= catalog_.run.commands.size())
        catalog_.run.commands.push_back(machine_->commands()[index].command);
    catalog_.command_cycles.push_back(cycle);
    sinks_.put(CommandEvent{cycle, index});
}

// A prime, so that samples do not keep step with a guest's timer. More CPUs give as many samples from fewer ticks.
Cycle Recorder::tick_interval() const { return Cycle{10007} * std::max(catalog_.run.topology.cpus / 4, 1U); }

void Recorder::on_tick(Cycle cycle) {
    take_samples(cycle);
    if (accountant_) accountant_->report(cycle, false, sinks_);
}

void Recorder::take_samples(Cycle cycle) {
    emit_pending();
    std::vector<u64> stack;
    for (CpuId cpu = 0; cpu < engine_->cpus(); ++cpu) {
        const Core& core = engine_->core(cpu);
        const SampleBase now{cycle, core.statistics()};
        SampleBase& last = sampled_[cpu];
        const Cycle halted = now.counts.halted_cycles - last.counts.halted_cycles;
        if (cycle <= last.cycle + halted) continue;

        stack.clear();
        // Where a CPU has halted says nothing about where it was busy.
        if (core.activity() == Activity::Running || core.activity() == Activity::Stalled)
            walk_stack(core, FrameState::Built, stack);
        sinks_.put(Sample{
            .cycle = cycle,
            .busy = cycle - last.cycle - halted,
            .stalled = now.counts.stall_cycles - last.counts.stall_cycles,
            .instructions = now.counts.instructions - last.counts.instructions,
            .stack = stack.empty()
                         ? 0
                         : tables_.stack(core.registers().cpl == 3 ? spaces_.program_of(cpu) : kernel_image, stack),
            .cpu = cpu});
        last = now;
    }
}

void Recorder::on_stop(Cycle cycle) {
    take_samples(cycle);
    if (accountant_) {
        accountant_->report(cycle, true, sinks_);
        region_->on_stop();
    }
    engine_->report_held_lines();
    emit_pending();
    RunTotals totals{cycle, {}};
    for (CpuId cpu = 0; cpu < engine_->cpus(); ++cpu) totals.cpus.push_back(engine_->core(cpu).statistics());
    if (machine_ != nullptr) totals.commands = machine_->commands();
    if (!files_.region.empty() && catalog_.region.empty())
        totals.warnings.push_back(
            fmt::format("--region {}: the function was never called, so there is no measured region", files_.region));
    if (machine_ != nullptr && machine_->ending() && machine_->ending()->status > ExitStatus::Failed)
        catalog_.remarks.push_back({cycle - std::min<Cycle>(cycle, 1),
                                    fmt::format("The run ended early: {}.", name_of(machine_->ending()->reason))});
    catalog_.totals = std::move(totals);
    sinks_.on_end(cycle);
}

}  // namespace smpscope
