// Probes of the core: one instruction over and over, in a loop that costs next to nothing beside it.
#include "guest-kernel/workloads/worker.h"

namespace smpscope::workloads {
namespace {

// `step` does `each` operations on a value that it passes on to the next step.
template <uint32_t each = 1, class Step>
[[gnu::noinline]] void repeat(Worker& worker, Step step) {
    constexpr uint32_t unrolled = 8;
    worker.time_trials([rounds = worker.job.operations / (unrolled * each), step] {
        uint64_t value = 1;
        asm volatile(".balign 64");
        for (uint32_t left = rounds; left > 0; --left) {
#pragma GCC unroll unrolled
            for (uint32_t n = 0; n < unrolled; ++n) step(value);
        }
    });
}

// The branch is the same in both probes, and so is its input but for a mask. The input is ready long before.
void branch(Worker& worker, uint32_t mask) {
    auto* const choices = &worker.scratch<unsigned char>();
    const uint32_t count = worker.job.operations;
    uint32_t random = 1;
    for (uint32_t trial = 0; trial < worker.job.trials; ++trial) {
        for (uint32_t n = 0; n < count; ++n) choices[n] = static_cast<unsigned char>(next_random(random) >> 9 & mask);
        worker.time(trial, [&] {
            for (uint32_t n = 0; n < count; ++n) {
                if (choices[n] != 0) asm volatile("nop");
            }
        });
    }
}

// By 1, so that the quotient is as long as it can be and is the next dividend, and the remainder stays 0.
template <class T>
void divide(Worker& worker) {
    worker.time_trials([rounds = worker.job.operations / 8] {
        T low = ~T{0}, high = 0;
        for (uint32_t left = rounds; left > 0; --left) {
            asm volatile(".rept 8; div %2; .endr" : "+a"(low), "+d"(high) : "r"(T{1}));
        }
    });
}

}  // namespace

void probe_instruction(Worker& worker) {
    using enum Kind;
    using Value = uint64_t&;
    uint64_t* const word = &worker.scratch<uint64_t>();
    switch (worker.job.kind) {
    case Add: return repeat(worker, [](Value v) { asm volatile("add %0, %0" : "+r"(v)); });
    case Issue:  // a mixture, since no one kind of port is as wide as the core
        return repeat<3>(worker, [word](Value) {
            asm volatile("mov $1, %%eax; mov $2, %%ecx; mov (%0), %%edx" : : "r"(word) : "rax", "rcx", "rdx");
        });
    case Load:
        return repeat<2>(worker, [word](Value) {
            asm volatile("mov (%0), %%eax; mov 8(%0), %%eax" : : "r"(word) : "rax");
        });
    case Store:
        return repeat<2>(worker, [word](Value v) {
            asm volatile("mov %1, (%0); mov %1, 8(%0)" : : "r"(word), "r"(v) : "memory");
        });
    case StoreThenLoad:
        return repeat(worker, [word](Value) { asm volatile("addq $1, (%0)" : : "r"(word) : "memory"); });
    case Multiply: return repeat(worker, [](Value v) { asm volatile("imul %0, %0" : "+r"(v)); });
    case Divide32: return divide<uint32_t>(worker);
    case Divide64: return divide<uint64_t>(worker);
    case LockedAdd: return repeat(worker, [word](Value v) { asm volatile("lock xadd %0, %1" : "+r"(v), "+m"(*word)); });
    case Exchange: return repeat(worker, [word](Value v) { asm volatile("xchg %0, %1" : "+r"(v), "+m"(*word)); });
    case Fence: return repeat(worker, [word](Value v) { asm volatile("mov %1, %0; mfence" : "=m"(*word) : "r"(v)); });
    case Pause: return repeat(worker, [](Value) { pause(); });
    case Rdtsc: return repeat(worker, [](Value) { asm volatile("rdtsc" : : : "rax", "rdx"); });
    case Cpuid:
        return repeat(worker, [](Value) { asm volatile("xor %%eax, %%eax; cpuid" : : : "rax", "rbx", "rcx", "rdx"); });
    case SteadyBranch: return branch(worker, 0);
    case RandomBranch: return branch(worker, 1);
    default: return worker.expect(false);
    }
}

}  // namespace smpscope::workloads
