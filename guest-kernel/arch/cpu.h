// What the kernel keeps for each CPU, and how code finds out which CPU and which process it is running on.
#pragma once

#include "guest-kernel/abi/syscalls.h"
#include "guest-kernel/arch/constants.h"
#include "guest-kernel/lib/atomic.h"

struct Process;

// One bit for each CPU.
class CpuSet {
public:
    constexpr CpuSet() = default;
    constexpr explicit CpuSet(u64 bits) : bits_(bits) {}
    static constexpr CpuSet only(u32 cpu) { return CpuSet(u64{1} << cpu); }
    static constexpr CpuSet first(u32 count) { return CpuSet(~u64{0} >> (max_cpus - count)); }

    [[nodiscard]] bool empty() const { return bits_ == 0; }
    [[nodiscard]] bool contains(u32 cpu) const { return (bits_ >> cpu & 1) != 0; }
    [[nodiscard]] u32 lowest() const {
        const auto low = static_cast<u32>(bits_);
        return static_cast<u32>(low != 0 ? __builtin_ctz(low) : 32 + __builtin_ctz(static_cast<u32>(bits_ >> 32)));
    }
    CpuSet operator&(CpuSet other) const { return CpuSet(bits_ & other.bits_); }
    void add(u32 cpu) { bits_ |= only(cpu).bits_; }
    void remove(u32 cpu) { bits_ &= ~only(cpu).bits_; }

private:
    u64 bits_ = 0;
};

// A CPU's place in the queue of an MCS lock. It has a line to itself, on which only that CPU spins.
struct alignas(cache_line) QueueNode {
    Atomic<QueueNode*> next;
    Atomic<bool> waiting;
};

// A spinlock that a CPU holds or is waiting for. This is kept with the CPU, so that it adds no traffic to the lock.
struct HeldLock {
    const class SpinlockBase* lock = nullptr;
    bool acquired = false;
    u32 callers[4] = {};
};

constexpr u32 max_held_locks = 8;

// Only the CPU itself uses these, with interrupts off, so they need no lock and their lines stay in its cache.
struct alignas(cache_line) Cpu {
    u32 index = 0;
    u32 interrupt_depth = 0;          // how many times interrupts have been turned off
    bool interrupts_were_on = false;  // before the first of those times
    bool timer_armed = false;
    u32 scheduler_context = 0;
    Cycles halted_since = 0;  // 0 unless the CPU is halted
    Cycles halted_time = 0;

    u32 held_slots = 0;  // a bit for each entry of `held` that is in use
    HeldLock held[max_held_locks];
    QueueNode nodes[max_held_locks];
};

extern Cpu cpus[max_cpus];
extern u32 cpu_count;

// Each process has one of these, and so has each CPU's scheduler. As it is aligned to its size, the stack pointer
// leads to its first words.
struct alignas(KERNEL_STACK_SIZE) KernelStack {
    static constexpr u32 intact = 0x57acc0de;

    Cpu* cpu;          // set by the scheduler each time it runs the process
    Process* process;  // null on a scheduler's stack
    u32 canary;        // what an overflow overwrites first
    u8 bytes[KERNEL_STACK_SIZE - 12];

    void prepare(Cpu* on, Process* owner) {
        cpu = on;
        process = owner;
        canary = intact;
    }
    [[nodiscard]] u32 top() const { return address_of(this + 1); }
};

extern KernelStack scheduler_stacks[max_cpus];

[[gnu::always_inline]] inline KernelStack& current_stack() {
    return *reinterpret_cast<KernelStack*>(round_down(address_of(__builtin_frame_address(0)), sizeof(KernelStack)));
}

// Unless interrupts are off, the caller may be moved to another CPU before it has used the answer.
[[gnu::always_inline]] inline Cpu& this_cpu() { return *current_stack().cpu; }
[[gnu::always_inline]] inline Process& current_process() { return *current_stack().process; }

// Fills `callers` with return addresses, from the frame given outwards, and then with zeros.
[[gnu::always_inline]] inline void record_callers(const void* frame_pointer, Span<u32> callers) {
    const u32 stack = address_of(&current_stack());
    u32 frame = address_of(frame_pointer);
    for (u32& caller : callers) {
        caller = 0;
        if (frame - stack > sizeof(KernelStack) - 8) continue;
        caller = reinterpret_cast<const u32*>(frame)[1];
        frame = reinterpret_cast<const u32*>(frame)[0];
    }
}
