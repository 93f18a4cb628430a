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
    kernel_tells_locks_ = files_.profile.has_spinlocks() ||
                          std::ranges::count(files_.kernel.markers, MarkerKind::LockWait, &Marker::kind) != 0;
}

// A restored machine has a past, which the first samples must not count.
void Recorder::on_start(Engine& engine) {
    engine_ = &engine;
    if (engine.now() != 0) calls_.expect_older_calls();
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
    probes_.fire(core, site, likely_program_[core.id()], firings_);
    hold_firings(core, site.address);
}

void Recorder::on_return(const Core& core, const CodeSite& site) {
    const OpenCall call = calls_.take_returning(core.id());
    firings_.clear();
    if (call.has_named_variables) stack_variables_.free(core, call, firings_);
    probes_.fire_return(core, site, call, firings_);
    hold_firings(core, call.return_address);
}

void Recorder::hold_firings(const Core& core, VirtAddr pc) {
    if (firings_.empty()) return;
    if (accountant_) engine_->timeline(core.id()).mark();  // what ran before belongs to the state before
    // An acquisition that follows its own wait has that wait's callers, and so is spared a walk.
    const Firing& last = firings_.back();
    const u64 lock = last.call != 0 ? last.call : last.arguments[0];
    const u64 awaited = std::exchange(awaited_[core.id()], last.kind == MarkerKind::LockWait ? lock : 0);
    const bool ends_wait =
        last.kind == MarkerKind::LockAcquired && (last.call != 0 || (firings_.size() == 1 && lock == awaited));
    if (last.kind == MarkerKind::LockWait && last.text.empty()) name_stack_variable(core, false, last);

    const std::size_t first = words_.size();
    if (!ends_wait) calls_.walk(core, pc, words_);
    for (const Firing& firing : firings_) hold(firing, first, words_.size() - first);
}

void Recorder::name_stack_variable(const Core& core, bool all_cores_rest, const Firing& use) {
    const Image& image = catalog_.symbols.image(use.user ? spaces_.program_of(core.id()) : kernel_image);
    std::vector<Firing> objects;
    stack_variables_.announce(core, all_cores_rest ? engine_ : nullptr, image, use, objects);
    for (const Firing& object : objects) hold(object);
}

void Recorder::on_access(const Access& access) {
    look_at(access);
    hold(access);
}

void Recorder::look_at(const Access& access) {
    if (is_private(access.source) || access.source == Source::Device || access.kind > AccessKind::Atomic) return;
    const Core& core = engine_->core(access.cpu);
    if (access.kind == AccessKind::Load && finder_.has_locks()) finder_.on_load_miss(core, access);
    if (access.peer != no_cpu && stack_variables_.is_due(access.physical, access.cycle))
        name_stack_variable(core, true,
                            {.cycle = access.cycle,
                             .arguments = {access.address},
                             .physical = access.physical,
                             .cpu = access.cpu,
                             .user = access.user});
}

void Recorder::on_control(const ControlEvent& event) {
    calls_.on_control(engine_->core(event.cpu), event);
    finder_.forget_wait(event.cpu);
    hold(event);
}

bool Recorder::discovers(bool user) const {
    return files_.discovers_locks && (user || !kernel_tells_locks_ || probes_.profile_check().has_failed());
}

// A profile may yet prove wrong.
bool Recorder::wants_atomics(bool user) const {
    return discovers(user) || (files_.discovers_locks && files_.profile.has_spinlocks());
}

void Recorder::on_atomic(const Core& core, const LockedUpdate& update) {
    const Reference& access = update.access;
    // The firmware hands over to the kernel with its own lock held.
    constexpr PhysAddr firmware = 0xc0000, firmware_end = 0x100000;
    if (!discovers(access.user) || (access.physical >= firmware && access.physical < firmware_end)) return;
    // What runs between a marker's wait and its end is the code of a marked lock.
    if (awaited_[core.id()] != 0) return finder_.leave_alone(access.physical);
    const std::size_t locks = finder_.lock_count();
    finder_.on_atomic(core, update);
    if (finder_.lock_count() != locks)
        name_stack_variable(core, false,
                            {.cycle = std::max(core.instruction_start(), engine_->now()),
                             .arguments = {access.address},
                             .physical = access.physical,
                             .cpu = core.id(),
                             .user = access.user});
}

void Recorder::on_watched_store(CpuId cpu, const Reference& store, Cycle cycle) {
    for (LockStep* step : finder_.on_store(engine_->core(cpu), store, cycle)) hold(LockStore{cycle, step, cpu});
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
    emit_steps(engine_->now() - 1);
    constexpr u32 windows_between_looks = 64;
    if (accountant_ && ++windows_ % windows_between_looks == 0) accountant_->make_room();
}

void Recorder::emit_pending() {
    if (order_.empty()) return;
    // A sink may end the run, which comes back here.
    while (emitted_ < order_.size()) {
        emit_steps(order_[emitted_].first);
        if (emitted_ == order_.size()) break;
        const Pending& pending = pending_[static_cast<u32>(order_[emitted_++].second)];
        const std::span<const u64> words = std::span(words_).subspan(pending.first_word, pending.word_count);
        std::visit([&](const auto& record) { emit(record, words); }, pending.record);
    }
    emitted_ = 0;
    order_.clear();
    pending_.clear();
    words_.clear();
}

void Recorder::emit_steps(Cycle cycle) {
    while (const LockStep* step = finder_.take_step(cycle)) found_locks_.take(*step);
}

// A stack may start in the kernel and go on in a program.
StackId Recorder::stack_of(CpuId cpu, std::span<const u64> addresses) {
    return addresses.empty() ? 0 : tables_.stack(spaces_.program_of(cpu), addresses);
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
    if (accountant_) accountant_->catch_up(firing.cpu, firing.cycle - firing.waited);
    const ImageId image = firing.user ? spaces_.program_of(firing.cpu) : kernel_image;
    interpreter_.interpret(firing, image, stack_of(firing.cpu, stack));
}

void Recorder::emit(const LockStore& store, std::span<const u64> /*words*/) {
    found_locks_.take(*store.step);
    finder_.give_back(*store.step);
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

void Recorder::end_stale_waits(Cycle cycle) {
    emit_pending();
    emit_steps(cycle);
    found_locks_.end_stale_waits(*engine_, calls_, finder_, cycle);
}

void Recorder::on_tick(Cycle cycle) {
    end_stale_waits(cycle);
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
        kernel_place_.look_at(core);
        // Where a CPU has halted says nothing about where it was busy.
        if (core.activity() == Activity::Running || core.activity() == Activity::Stalled)
            calls_.walk(core, core.pc(), stack);
        sinks_.put(Sample{.cycle = cycle,
                          .busy = cycle - last.cycle - halted,
                          .stalled = now.counts.stall_cycles - last.counts.stall_cycles,
                          .instructions = now.counts.instructions - last.counts.instructions,
                          .stack = stack_of(cpu, stack),
                          .cpu = cpu});
        last = now;
    }
}

std::vector<std::string> Recorder::warnings() const {
    std::vector<std::string> warnings = probes_.profile_check().warnings();
    if (machine_ != nullptr && !files_.region.empty() && catalog_.region.empty())
        warnings.push_back(
            fmt::format("--region {}: the function was never called, so there is no measured region", files_.region));
    if (const auto warning = kernel_place_.warning(machine_ != nullptr ? machine_->options().kernel_offset : 0))
        warnings.push_back(*warning);
    warnings.insert(warnings.end(), files_.warnings.begin(), files_.warnings.end());
    return warnings;
}

void Recorder::on_stop(Cycle cycle) {
    emit_pending();
    emit_steps(cycle);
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
    totals.warnings = warnings();
    for (const auto& [physical, doubt] : finder_.doubts())
        totals.doubts.push_back({physical, std::string(words_for(doubt))});
    if (machine_ != nullptr && machine_->ending() && machine_->ending()->status > ExitStatus::Failed)
        catalog_.remarks.push_back({cycle - std::min<Cycle>(cycle, 1),
                                    fmt::format("The run ended early: {}.", name_of(machine_->ending()->reason))});
    catalog_.totals = std::move(totals);
    sinks_.on_end(cycle);
}

}  // namespace smpscope
