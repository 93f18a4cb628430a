#include "emu/record/accountant.h"

#include <algorithm>
#include <ranges>

#include "emu/engine/engine.h"

namespace smpscope {
namespace {

// Beside the `pause` itself, a round of a polling loop has a load, a compare and a jump.
constexpr Cycle cycles_beside_pause = 2;
// A wait that nobody has contended for this long is taken to be uncontended, so that its CPU's timeline can be read.
constexpr Cycle longest_undecided_wait = 200'000;
constexpr std::size_t long_timeline = 256;

// The parts that a report blames on an instruction. The others are summed for each function, which takes fewer events.
bool has_own_instruction(CyclePart part) {
    using enum CyclePart;
    return part == Polling || part == OtherCore || part == Memory || part == Devices;
}

}  // namespace

Accountant::Accountant(const Catalog& catalog, const LockLedger& ledger, const AddressSpaces& spaces, Engine& engine,
                       const CoreConfig& core)
    : catalog_(catalog),
      ledger_(ledger),
      spaces_(spaces),
      engine_(engine),
      misprediction_cycles_(core.mispredict),
      polling_cycles_(core.pause + cycles_beside_pause),
      cpus_(engine.cpus()) {
    for (Cpu& cpu : cpus_) cpu.reached = engine.now();
}

void Accountant::cut_at(Cycle cycle) { cuts_.push_back({cycle, false}); }
void Accountant::cut_provisionally_at(Cycle cycle) { cuts_.push_back({cycle, true}); }

// A thread in an interrupt handler, or in the spinlock inside a sleeping lock, waits on top of an earlier wait.
LockId Accountant::contended_lock(CpuId cpu) const {
    const ThreadKey thread = ledger_.thread_on(cpu);
    for (const LockClaim& wait : std::views::reverse(ledger_.waits())) {
        if (wait.at.thread == thread && ledger_.is_contended(wait) && ledger_.occupies_cpu(wait) &&
            catalog_.locks[wait.lock].lock_class != LockClass::Semaphore)
            return wait.lock;
    }
    return no_lock;
}

bool Accountant::has_undecided_wait(CpuId cpu, Cycle since) const {
    return std::ranges::any_of(ledger_.waits(), [&](const LockClaim& wait) {
        return wait.at.thread == ledger_.thread_on(cpu) && wait.at.cycle >= since && !ledger_.is_contended(wait) &&
               ledger_.occupies_cpu(wait);
    });
}

void Accountant::catch_up(CpuId cpu, Cycle cycle) {
    Cpu& state = cpus_[cpu];
    const Context context{state, spaces_.program_of(cpu), contended_lock(cpu)};
    look_ahead(state);
    engine_.timeline(cpu).take_until(cycle, [&](const Timeline::Entry& entry) { read(context, entry); });
}

// Cuts at now() may still come, so it stops short of that.
void Accountant::make_room() {
    for (CpuId cpu = 0; cpu < cpus_.size(); ++cpu) {
        if (engine_.timeline(cpu).size() >= long_timeline && !has_undecided_wait(cpu, 0))
            catch_up(cpu, engine_.now() - 1);
    }
}

void Accountant::report(Cycle now, bool run_has_ended, EventSink& sink) {
    cut_at(now);
    if (run_has_ended) end_ = now;
    engine_.settle_timelines(run_has_ended);
    std::size_t slowest = cuts_dropped_ + cuts_.size();
    for (CpuId id = 0; id < cpus_.size(); ++id) {
        Cpu& cpu = cpus_[id];
        if (run_has_ended) {
            catch_up(id, never);
            while (cpu.next_cut < cuts_dropped_ + cuts_.size()) pass_cut(cpu);
        } else if (!has_undecided_wait(id, now - std::min(now, longest_undecided_wait))) {
            catch_up(id, now);
        }
        slowest = std::min(slowest, cpu.next_cut);
        const auto report_all = [&](auto& events) {
            // A sink may end the run, which comes back here.
            for (auto& event : std::exchange(events, {})) {
                event.cpu = id;
                sink.put(event);
            }
        };
        report_all(cpu.cycles_to_report);
        report_all(cpu.stalls_to_report);
    }
    for (; cuts_dropped_ < slowest; ++cuts_dropped_) cuts_.pop_front();
}

void Accountant::read(const Context& context, const Timeline::Entry& entry) {
    charge_execution(context, entry.place);
    if (entry.end > context.cpu.reached) charge_stall(context, entry);
}

// How far the CPU can be charged towards `end` before it meets a cut.
inline Cycle Accountant::next_stop(Cpu& cpu, Cycle end) {
    if (end <= cpu.no_cut_before) return end;
    for (; cpu.next_cut < cuts_dropped_ + cuts_.size(); pass_cut(cpu)) {
        const Cycle cut = cuts_[cpu.next_cut - cuts_dropped_].cycle;
        if (cut > cpu.reached) return std::min(cut, end);
    }
    return end;
}

// The cycles since the last entry. A cut among them divides each of their parts in proportion.
void Accountant::charge_execution(const Context& context, const Timeline::Place& place) {
    Cpu& cpu = context.cpu;
    const Timeline::Progress before = std::exchange(cpu.progress, place.progress).value_or(place.progress);
    const Cycle end = std::min(place.cycle, end_);
    Cycle left = end - std::min(end, cpu.reached);
    u32 instructions = place.progress.instructions - before.instructions;
    if (left == 0 && instructions == 0) return;
    Cycle mispredicted =
        std::min(left, (place.progress.mispredictions - before.mispredictions) * misprediction_cycles_);
    Cycle polled = std::min(left - mispredicted, (place.progress.pauses - before.pauses) * polling_cycles_);
    do {
        const Cycle cycles = left == 0 ? 0 : next_stop(cpu, end) - cpu.reached;
        const auto share = [&](Cycle count, Cycle most) {
            return cycles == left ? count : std::min(count * cycles / left, most);
        };
        const Cycle now_mispredicted = share(mispredicted, cycles);
        const Cycle now_polled = share(polled, cycles - now_mispredicted);
        const auto now_instructions = static_cast<u32>(share(instructions, instructions));
        charge(context, place, CyclePart::Executing, cycles - now_mispredicted - now_polled).instructions +=
            now_instructions;
        if (now_mispredicted != 0) charge(context, place, CyclePart::Mispredictions, now_mispredicted);
        if (now_polled != 0) charge(context, place, CyclePart::Polling, now_polled);
        cpu.reached += cycles;
        left -= cycles;
        instructions -= now_instructions;
        mispredicted = std::min(mispredicted - now_mispredicted, left);
        polled = std::min(polled - now_polled, left - mispredicted);
    } while (left != 0);
}

void Accountant::charge_stall(const Context& context, const Timeline::Entry& entry) {
    Cpu& cpu = context.cpu;
    const Reference& access = entry.access;
    for (const Cycle end = std::min(entry.end, end_); cpu.reached < end;) {
        const auto cycles = static_cast<u32>(std::min<Cycle>(next_stop(cpu, end) - cpu.reached, ~u32{0}));
        cpu.reached += cycles;
        if (entry.part == CyclePart::Halted) continue;
        CyclesEvent& event = charge(context, entry.place, entry.part, cycles);
        if (entry.is_stall) event.stalled += cycles;
        if (entry.part != CyclePart::OtherCore) continue;
        const CodeAddress code{access.pc, access.user ? context.program : kernel_image};
        StallEvent& stall = cpu.open.lines[{code, access.physical, access.kind, context.lock != no_lock}];
        stall.address = access.address;
        stall.size = access.size;
        stall.cycles += cycles;
    }
}

inline CyclesEvent& Accountant::charge(const Context& context, const Timeline::Place& place, CyclePart part,
                                       Cycle cycles) {
    if (context.lock != no_lock) part = CyclePart::Spinning;
    CyclesEvent& event =
        has_own_instruction(part) ? sum_for_instruction(context, place, part) : sum_for_function(context, place);
    event.parts[part] += static_cast<u32>(cycles);
    return event;
}

CyclesEvent& Accountant::sum_for_instruction(const Context& context, const Timeline::Place& place, CyclePart part) {
    context.cpu.current = nullptr;  // a new entry may move the others
    const VirtAddr pc = part == CyclePart::Polling ? place.last_pause : place.pc;
    return context.cpu.open.code[{{pc, place.user ? context.program : kernel_image}, context.lock}];
}

inline CyclesEvent& Accountant::sum_for_function(const Context& context, const Timeline::Place& place) {
    Cpu& cpu = context.cpu;
    const CodeAddress function = function_of({place.pc, place.user ? context.program : kernel_image});
    if (cpu.current == nullptr || cpu.current_function != function) {
        cpu.current_function = function;
        cpu.current = &cpu.open.code[{function, context.lock}];
    }
    return *cpu.current;
}

// Code without symbols is taken a page at a time.
inline CodeAddress Accountant::function_of(CodeAddress code) {
    KnownFunction& known = functions_[code.pc % 4096];
    if (known.code != code) [[unlikely]] {
        const Symbol* function = catalog_.symbols.image(code.image).function_at(code.pc);
        known = {code, function != nullptr ? function->address : code.pc / page_size * page_size};
    }
    return {known.start, code.image};
}

void Accountant::look_ahead(Cpu& cpu) const {
    cpu.no_cut_before = cpu.next_cut < cuts_dropped_ + cuts_.size() ? cuts_[cpu.next_cut - cuts_dropped_].cycle : never;
    cpu.current = nullptr;
}

void Accountant::pass_cut(Cpu& cpu) {
    const Cut cut = cuts_[cpu.next_cut++ - cuts_dropped_];
    look_ahead(cpu);
    if (cut.is_provisional) {
        cpu.provisional.take_in(cpu.open);
        cpu.provisional_end = cut.cycle;
        return;
    }
    close(cpu, cpu.provisional, cpu.provisional_end);
    close(cpu, cpu.open, cut.cycle);
}

void Accountant::Sums::take_in(Sums& other) {
    for (const auto& [key, event] : other.code.entries()) {
        CyclesEvent& sum = code[key];
        sum.parts += event.parts;
        sum.stalled += event.stalled;
        sum.instructions += event.instructions;
    }
    for (const auto& [key, stall] : other.lines.entries()) {
        StallEvent& sum = lines[key];
        const u32 before = sum.cycles;
        sum = stall;
        sum.cycles += before;
    }
    other.code.clear();
    other.lines.clear();
}

void Accountant::close(Cpu& cpu, Sums& sums, Cycle end) {
    for (const auto& [key, sum] : sums.code.entries()) {
        CyclesEvent& event = cpu.cycles_to_report.emplace_back(sum);
        event.cycle = end;
        event.code = key.code;
        event.lock = key.lock;
    }
    for (const auto& [key, sum] : sums.lines.entries()) {
        StallEvent& event = cpu.stalls_to_report.emplace_back(sum);
        event.cycle = end;
        event.code = key.code;
        event.physical = key.physical;
        event.kind = key.kind;
        event.spinning = key.spinning;
    }
    sums.code.clear();
    sums.lines.clear();
}

}  // namespace smpscope
