// The stored form of each event, written once for both directions.
//
// Fields go to four streams by how they vary. What a loop repeats exactly stays together in `what`, where one match of
// the compressor covers whole events, and is not broken up by the CPUs and times, which differ on every round.
#pragma once

#include <array>
#include <concepts>

#include "emu/trace/catalog.h"
#include "emu/trace/wire.h"

namespace smpscope {

// A T for the reader, or a const T for the writer.
template <class Given, class T>
concept MaybeConst = std::same_as<std::remove_const_t<Given>, T>;

// It starts afresh with each chunk.
template <class Wire>
class EventCodec {
public:
    enum Stream : u8 { What, Who, When, Cost, StreamCount };

    explicit EventCodec(const Catalog& catalog) : catalog_(catalog) {}

    std::array<Wire, StreamCount> streams;

    void restart() {
        cycle_ = 0;
        physical_.fill(0);
    }

    void code(MaybeConst<AccessEvent> auto& event) {
        time_and_cpu(event);
        cpu_or_none(event.peer);
        streams[Cost].number(event.queued);
        what().number(event.pc);
        what().index(event.program, catalog_.symbols.size());
        what().number(event.size, line_size);
        choice(event.kind, AccessKind::PageWalk);
        choice(event.source, Source::Device);
        choice(event.distance, Distance::OtherSocket);
        choice(event.before, Mesi::Modified);
        choice(event.after, Mesi::Modified);
        choice(event.peer_before, Mesi::Modified);
        choice(event.user, true);
        what().near(event.latency, event.queued);
        what().near(event.issued, event.cycle - event.queued);
        what().near(event.physical, physical_[event.cpu]);
        what().near(event.address, event.physical);
        physical_[event.cpu] = event.physical;
    }

    void code(MaybeConst<LineRelease> auto& event) {
        time_and_cpu(event);
        cpu_or_none(event.by);
        choice(event.before, Mesi::Modified);
        choice(event.after, Mesi::Modified);
        choice(event.cause, ReleaseCause::StillHeld);
        what().number(event.touched.read);
        what().near(event.touched.written, event.touched.read);
        what().near(event.line, physical_[event.cpu] / line_size);
    }

    void code(MaybeConst<LockEvent> auto& event) {
        time_and_cpu(event);
        streams[Who].number(event.thread);
        choice(event.op, LockOp::Abandoned);
        what().index(event.lock, catalog_.locks.size());
        stack(event.stack);
        choice(event.shared, true);
        choice(event.interrupts_enabled, true);
        if (what().format >= 2) {
            choice(event.spins, true);
            streams[Who].number(event.call);
        }
        if (event.op == LockOp::Wait && what().format >= 2) {
            choice(event.is_try, true);
            choice(event.was_contended, true);
            streams[Cost].number(event.waited);
        }
        if (event.op == LockOp::Wait) return;
        cpu_or_none(event.other);
        stack(event.acquired_at);
        choice(event.contended, true);
        streams[Cost].number(event.duration);
        streams[Cost].number(event.transactions);
        streams[Cost].number(event.failed_atomics);
    }

    void code(MaybeConst<ThreadEvent> auto& event) {
        time_and_cpu(event);
        streams[Who].number(event.thread);
        choice(event.op, ThreadOp::Panic);
        what().number(event.subject);
        what().number(event.pid);
        what().index(event.text, catalog_.strings.size());
        stack(event.stack);
    }

    void code(MaybeConst<ObjectEvent> auto& event) {
        time_and_cpu(event);
        what().near(event.physical, physical_[event.cpu]);
        what().near(event.address, event.physical);
        what().number(event.size);
        what().index(event.type, catalog_.strings.size());
        what().index(event.image, catalog_.symbols.size());
        if (what().format < 2) return;
        choice(event.is_frame, true);
        what().number(event.offset);
    }

    void code(MaybeConst<ControlEvent> auto& event) {
        time_and_cpu(event);
        choice(event.kind, ControlKind::AddressSpace);
        what().number(event.pc);
        what().number(event.value);
    }

    void code(MaybeConst<IpiEvent> auto& event) {
        time(event);
        streams[Who].index(event.from, catalog_.run.topology.cpus);
        streams[Who].index(event.to, catalog_.run.topology.cpus);
        choice(event.kind, IpiKind::External);
        what().number(event.vector);
        what().near(event.sent, event.cycle);
    }

    void code(MaybeConst<Sample> auto& event) {
        time_and_cpu(event);
        stack(event.stack);
        what().number(event.busy);
        streams[Cost].number(event.stalled);
        streams[Cost].number(event.instructions);
    }

    void code(MaybeConst<ConsoleEvent> auto& event) {
        time(event);
        byte(event.character);
    }

    void code(MaybeConst<CommandEvent> auto& event) {
        time(event);
        what().index(event.index, catalog_.run.commands.size());
    }

    void code(MaybeConst<CyclesEvent> auto& event) {
        time_and_cpu(event);
        code_address(event.code);
        lock_or_none(event.lock);
        u32 used = 0;  // a bit for each part that has cycles
        for (std::size_t part = 0; part < busy_parts; ++part) used |= u32{event.parts.counts[part] != 0} << part;
        what().number(used, (1U << busy_parts) - 1);
        for_each_bit(used, [&](u8 part) { streams[Cost].number(event.parts.counts[part]); });
        streams[Cost].number(event.stalled);
        streams[Cost].number(event.instructions);
    }

    void code(MaybeConst<StallEvent> auto& event) {
        time_and_cpu(event);
        code_address(event.code);
        what().number(event.physical);
        what().near(event.address, event.physical);
        what().number(event.size, line_size);
        choice(event.kind, AccessKind::PageWalk);
        choice(event.spinning, true);
        streams[Cost].number(event.cycles);
    }

private:
    void code_address(auto& code) {
        what().number(code.pc);
        what().index(code.image, catalog_.symbols.size());
    }
    void lock_or_none(const LockId& lock) { what().number(static_cast<LockId>(lock - no_lock)); }
    void lock_or_none(LockId& lock) {
        what().number(lock, catalog_.locks.size());
        lock += no_lock;
    }
    Wire& what() { return streams[What]; }
    void choice(auto& value, auto last) { what().number(value, static_cast<u64>(last)); }
    void stack(auto& id) { what().index(id, catalog_.stacks.size()); }

    void time(auto& event) {
        streams[When].near(event.cycle, cycle_);
        cycle_ = event.cycle;
    }
    void time_and_cpu(auto& event) {
        time(event);
        streams[Who].index(event.cpu, catalog_.run.topology.cpus);
    }
    // Whether a char has a sign depends on the host.
    void byte(const char& character) { what().number(static_cast<u8>(character)); }
    void byte(char& character) { what().number(character); }
    // Counting from no_cpu, modulo 256, keeps every value to one byte.
    void cpu_or_none(const CpuId& cpu) { streams[Who].number(static_cast<u8>(cpu - no_cpu)); }
    void cpu_or_none(CpuId& cpu) {
        streams[Who].number(cpu, catalog_.run.topology.cpus);
        cpu = static_cast<CpuId>(cpu + no_cpu);
    }

    const Catalog& catalog_;
    Cycle cycle_ = 0;
    std::array<PhysAddr, max_cpus> physical_{};  // of each CPU's last access
};

}  // namespace smpscope
