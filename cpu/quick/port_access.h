// A quick handler's access that the hit filter does not have, but that needs no page walk and cannot fault: a store
// behind others, a load of one of those, a hit in the L2, a miss, a locked update, a read of the local APIC.
#pragma once

#include "cpu/cpu.h"

namespace smpscope::quick {

// A `can_` function answers false to leave the instruction to the plain path. If all that the plain path would do is to
// send a request and stall, it has done that already and set `Cpu::stalls`.
//
// The functions that act return the clock, moved on by the delay.
class PortAccess {
public:
    // Before the accesses of an instruction. False if each must be seen on the plain path.
    static bool begin(Cpu& cpu, const Op* op, Clock clock) {
        cpu.port.begin(cpu.time_at(clock));
        if (cpu.timeline) cpu.reach(op->decoded->address, cpu.port.now(), count_of(clock));
        cpu.has_loaded = false;
        return cpu.filter.is_enabled() && !cpu.context.debugger;
    }

    static bool can_drain(Cpu& cpu);  // for a fence
    static Clock after_delay(Cpu& cpu, Clock clock) {
        const Tick delay = cpu.port.delay() * ticks_per_cycle;
        cpu.stall_ticks += delay;
        return clock + clock_for(delay);
    }

    static Clock after_atomic(Cpu& cpu, const Op* op, Clock clock) {
        if (cpu.timeline) cpu.note_atomic(op->ticks());
        return after_delay(cpu, clock);
    }

    PortAccess(const Op* op, VirtAddr address) : op_(op), address_(address) {}

    template <class T>
    bool can_load(Cpu& cpu);
    bool can_store(Cpu& cpu, unsigned size) {
        // A load that is yet to be carried out may push this line out of the filter.
        only_queues_ = !cpu.has_loaded && cpu.filter.owns(address_, size) && cpu.port.can_queue();
        return only_queues_ || can_put(cpu, size);
    }
    bool can_put(Cpu& cpu, unsigned size);  // for store_bytes()
    template <class T>
    bool can_update(Cpu& cpu);
    // This one takes the line too, so nothing may refuse after it.
    bool can_lock(Cpu& cpu, unsigned size);

    [[nodiscard]] const Op* op() const { return op_; }
    [[nodiscard]] VirtAddr address() const { return address_; }
    [[nodiscard]] u64 value() const { return value_; }
    Clock load(Cpu& cpu, Clock clock) {
        if (cpu.spin_watch.is_repeatable() && is_ram_ && !cpu.filter.can_read(address_, size_)) cpu.spin_watch.spoil();
        return costs_nothing_ ? clock : finish_load(cpu, clock);
    }
    template <class T>
    Clock store(Cpu& cpu, Clock clock, T value) {
        value_ = value;
        if (!only_queues_) return store_bytes(cpu, clock, {reinterpret_cast<const u8*>(&value_), sizeof value});
        queue<T>(cpu);
        return clock;
    }
    Clock store_bytes(Cpu& cpu, Clock clock, std::span<const u8> bytes);
    [[nodiscard]] u8* locked_bytes() const { return host_; }

private:
    bool translate(Cpu& cpu, unsigned size, Intent intent);
    [[nodiscard]] Reference reference(const Cpu& cpu, unsigned size, AccessKind kind) const;
    bool has_data(Cpu& cpu, unsigned size);
    bool has_room(Cpu& cpu, unsigned size);
    bool read_local_apic(Cpu& cpu);
    Clock finish_load(Cpu& cpu, Clock clock);
    template <class T>
    void queue(Cpu& cpu);

    const Op* op_;
    VirtAddr address_;
    PhysAddr physical_;
    L2Way* way_;  // null if the core lacks the line
    u8* host_;
    u64 value_;
    Cycle device_cost_;
    u8 size_;
    bool is_ram_;
    bool costs_nothing_;  // the store buffer has the load's bytes
    bool only_queues_;    // the store has its line, and only joins those in the buffer
};

}  // namespace smpscope::quick
