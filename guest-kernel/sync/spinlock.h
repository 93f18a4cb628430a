// Spinlocks. One is held with interrupts off: a handler that wanted it would spin for ever on top of its holder, and
// a holder that lost its CPU would keep all the others spinning.
#pragma once

#include "guest-kernel/boot/options.h"
#include "guest-kernel/lib/named_lock.h"
#include "guest-kernel/sync/interrupts.h"
#include "guest-kernel/sync/spin_algorithms.h"

// The checks. Who holds a lock, and from where, is noted in that CPU's own table, not in the lock.
class SpinlockBase : public NamedLock {
protected:
    constexpr explicit SpinlockBase(const char* name) : NamedLock(name) {}

    // Returns the entry of the CPU's table that stands for this lock from now on.
    [[gnu::always_inline]] u32 claim_slot(Cpu& cpu) const {
        if (find_slot(cpu) != max_held_locks) misused("is already held by this CPU");
        const auto slot = static_cast<u32>(__builtin_ctz(~cpu.held_slots));
        if (slot == max_held_locks) misused("is one too many for this CPU to hold");
        cpu.held_slots |= 1U << slot;
        cpu.held[slot].lock = this;
        cpu.held[slot].acquired = false;
        record_callers(__builtin_frame_address(0), cpu.held[slot].callers);
        return slot;
    }

    [[gnu::always_inline]] u32 free_slot(Cpu& cpu) const {
        const u32 slot = find_slot(cpu);
        if (slot == max_held_locks) misused("is released by a CPU that does not hold it");
        cpu.held_slots &= ~(1U << slot);
        return slot;
    }

private:
    [[nodiscard, gnu::always_inline]] u32 find_slot(const Cpu& cpu) const {
        for (u32 slots = cpu.held_slots; slots != 0; slots &= slots - 1) {
            const auto slot = static_cast<u32>(__builtin_ctz(slots));
            if (cpu.held[slot].lock == this) return slot;
        }
        return max_held_locks;
    }

    [[noreturn]] void misused(const char* how) const;
};

template <typename Algorithm>
class SpinlockOf : public SpinlockBase {
public:
    constexpr explicit SpinlockOf(const char* name) : SpinlockBase(name) {}

    [[gnu::noinline]] void lock() {
        Cpu& cpu = push_interrupts_off();
        const u32 slot = claim_slot(cpu);
        mark_wait(mark::LockClass::Spinning);
        algorithm_.lock({cpu.index, cpu.nodes[slot]});
        mark::lock_acquired(this);
        cpu.held[slot].acquired = true;
    }

    [[gnu::noinline]] void unlock() {
        mark::lock_release(this);
        Cpu& cpu = this_cpu();
        algorithm_.unlock({cpu.index, cpu.nodes[free_slot(cpu)]});
        pop_interrupts_off(cpu);
    }

private:
    Algorithm algorithm_;
};

// The algorithm that the boot option `spinlock=` names.
class BootChoice {
public:
    void lock(Contender self) {
        with_choice([&](auto& algorithm) { algorithm.lock(self); });
    }
    void unlock(Contender self) {
        with_choice([&](auto& algorithm) { algorithm.unlock(self); });
    }

private:
    [[gnu::always_inline]] void with_choice(auto action) {
        switch (boot_options.spinlock) {
        case SpinlockKind::Tas: return action(tas_);
        case SpinlockKind::Ttas: return action(ttas_);
        case SpinlockKind::Ticket: return action(ticket_);
        case SpinlockKind::Mcs: return action(mcs_);
        }
    }

    TestAndSet tas_;
    TestAndTestAndSet ttas_;
    Ticket ticket_;
    Mcs mcs_;
};

// The lock that the kernel uses.
using Spinlock = SpinlockOf<BootChoice>;
extern template class SpinlockOf<BootChoice>;
