// What the workloads are asked to do, and what they answer. They are one piece of position-independent 64-bit code
// that needs no system, so the very same bytes can be timed on the host and on the model.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace smpscope::workloads {

using std::uint32_t;
using std::uint64_t;

enum class Kind : uint32_t {
    // Probes. Each isolates a number of a machine file, and calibration may use them.
    Add,
    Issue,
    Load,
    Store,
    StoreThenLoad,
    Multiply,
    Divide32,
    Divide64,
    LockedAdd,
    Exchange,
    Fence,
    Pause,
    Rdtsc,
    Cpuid,
    SteadyBranch,
    RandomBranch,
    Walk,
    PingPong,
    Increment,

    // Programs. Calibration never runs them.
    TasLock,
    TtasLock,
    TicketLock,
    McsLock,
    FalseSharing,
    FalseSharingUnlocked,
    PaddedCounters,
    RingQueue,
    Sort,
    Hash,
};

// For Walk: thread 0 visits some lines in a random order, after they have been put in a known state.
struct Walk {
    enum class State : uint32_t {
        AsLeft,  // by the last trial
        Uncached,
        Modified,   // in the last thread's caches
        Exclusive,  // likewise
        Shared,     // by all threads but 0
        SharedByAll,
    };
    enum class Access : uint32_t {
        Load,       // each at the address that the last one read
        FourLoads,  // four such chains side by side
        Store,      // each followed by mfence
        Atomic,
        LoadThenAtomic,  // both on each line
    };

    uint32_t lines = 0;
    uint32_t spacing = 64;  // bytes from one line to the next
    State state = State::AsLeft;
    Access access = Access::Load;
    uint32_t pushed_by = 0;  // bytes that the holders read afterwards, to push the lines down to a larger cache
};

struct Job {
    Kind kind = Kind::Add;
    uint32_t threads = 1;
    uint32_t operations = 0;  // in a trial, by all threads together
    uint32_t trials = 1;
    uint32_t hold = 0;  // for the locks: cycles of arithmetic inside the lock, and between two turns
    uint32_t think = 0;
    Walk walk{};

    // The bytes that must follow the Arena.
    [[nodiscard]] constexpr std::size_t scratch_bytes() const {
        constexpr std::size_t for_any_job = 1 << 20;
        return for_any_job + std::size_t{walk.lines} * (walk.spacing + sizeof(uint32_t)) + walk.pushed_by;
    }
};

inline constexpr uint32_t most_threads = 64;
inline constexpr uint32_t most_trials = 32;

// Two lines, since some processors fetch lines in pairs.
template <class T>
struct alignas(128) Alone {
    T value;
};

// Readings of the time-stamp counter. Both are 0 for a thread that only prepares the trial.
struct Interval {
    uint64_t start, end;
};

// All the memory of a job. It starts as zeros, but for `job`.
struct alignas(4096) Arena {
    Job job;
    Alone<uint32_t> arrived, meetings;
    Alone<uint32_t> wrong;  // set by a workload that finds its result wrong
    std::array<std::array<Interval, most_trials>, most_threads> intervals;
};

// Each of the job's threads calls this, which is the first byte of the code.
using Entry = void (*)(Arena* arena, uint32_t thread);

}  // namespace smpscope::workloads
