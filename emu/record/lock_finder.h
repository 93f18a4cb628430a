// Finds the spinlocks of code that has neither markers nor a profile, and notes what each core does to them.
//
// The first time that a locked instruction changes a word, a rehearsal tells whether it takes a lock
// (emu/discovery/lock_shape.h). From then on the word's atomics, stores and missing loads are noted as steps. This
// happens inside a window. FoundLocks takes the steps in their final order, and works out who waits and who holds.
#pragma once

#include <deque>
#include <map>
#include <unordered_map>

#include "emu/discovery/lock_shape.h"
#include "emu/record/call_stacks.h"
#include "emu/record/guest_memory.h"

namespace smpscope {

struct FoundLock {
    GuestWord word;
    PhysAddr physical = 0;
    LockShape shape;
    u64 free_value = 0;
    bool is_gone = false;  // its memory is in other use
};

struct LockStep {
    enum class Kind : u8 { Atomic, Store, Load };

    Cycle cycle = 0;
    Cycle began = 0;
    u64 sequence = 0;
    FoundLock* lock = nullptr;
    Kind kind = Kind::Atomic;
    CpuId cpu = 0;
    bool user = false;
    bool interrupts_enabled = false;
    // For a lock without a queue: whether the step is an attempt to get it, and what kind.
    bool attempts = false;
    bool shared = false;
    bool gives_up = false;
    Mnemonic operation = Mnemonic::Invalid;
    u64 before = 0;  // the word, for an atomic
    u64 after = 0;
    PhysAddr gate = 0;             // that the step stores to or loads, or that its thread is going to watch
    std::optional<u8> gate_value;  // if the core has that byte
    PhysAddr own_gate = 0;         // CLH: the one in the thread's own node
    u64 transactions = 0;
    u64 failed_atomics = 0;
    u32 handlers = 0;  // that the thread is in
    u32 depth = 0;
    std::array<u64, deepest_stack + 1> stack{};
};

class LockFinder {
public:
    explicit LockFinder(const CallStacks& calls) : calls_(calls) {}

    void on_atomic(const Core& core, const LockedUpdate& update);
    // Its steps happen at once, so the caller puts them among the core's other records, and gives each back afterwards.
    [[nodiscard]] std::span<LockStep* const> on_store(const Core& core, const Reference& store, Cycle cycle);
    void give_back(LockStep& step) { spare_.push_back(&step); }
    // The core is stalled at the load.
    void on_load_miss(const Core& core, const Access& load);
    // Whether the CPU has a step that is later than `cycle`.
    [[nodiscard]] bool is_ahead(CpuId cpu, Cycle cycle) const { return cpus_[cpu].last_step > cycle; }
    // The core may be running another thread, or may have stopped waiting.
    void forget_wait(CpuId cpu) { cpus_[cpu].trying = nullptr; }

    // The word is a marked lock's.
    void leave_alone(PhysAddr physical) { by_word_[physical] = nullptr; }

    [[nodiscard]] bool has_locks() const { return !locks_.empty(); }
    [[nodiscard]] std::size_t lock_count() const { return locks_.size(); }
    // The earliest step that is no later than `cycle`, if there is one. It is valid until the next call.
    [[nodiscard]] const LockStep* take_step(Cycle cycle);
    // Why contended words were not taken for locks.
    [[nodiscard]] const std::map<PhysAddr, Doubt>& doubts() const { return doubts_; }

private:
    struct Verdict {
        LockShape shape;
        unsigned tries = 0;
        bool knows_lock = false;
    };
    // A byte whose loads and stores matter to a lock.
    struct Gate {
        u8 offset = 0;
        FoundLock* lock = nullptr;
    };
    struct Cpu {
        Cycle last_step = 0;
        const FoundLock* trying = nullptr;    // its further failures say nothing new
        std::vector<const FoundLock*> taken;  // whose word it has changed as a taker, and not changed since
    };

    const LockShape& shape_of(const Core& core, const LockedUpdate& update, const FoundLock* known);
    FoundLock& add_lock(const Core& core, const LockedUpdate& update, const LockShape& shape);
    PhysAddr add_gate(const Core& core, VirtAddr address, FoundLock& lock);
    void note_flag_update(const Core& core, const LockedUpdate& update, FoundLock& lock);
    void note_queue_update(const Core& core, const LockedUpdate& update, FoundLock& lock);
    void note_first_look(const Core& core, const Access& load, FoundLock& lock);
    void note_write(const Core& core, const Reference& write, Cycle cycle, const FoundLock* but_for);
    LockStep& make_step(const Core& core, FoundLock& lock, LockStep::Kind kind, Cycle cycle);
    void postpone(LockStep& step);
    LockStep& add_step(const Core& core, FoundLock& lock, LockStep::Kind kind, Cycle cycle);
    void add_stack(LockStep& step, const Core& core, VirtAddr pc);

    const CallStacks& calls_;
    std::deque<FoundLock> locks_;
    std::unordered_map<PhysAddr, FoundLock*> by_word_;  // null for a marked lock
    std::unordered_map<LineAddr, std::vector<Gate>> gates_;
    std::unordered_map<u64, Verdict> verdicts_;  // by context
    std::unordered_map<u64, std::optional<FirstLook>> first_looks_;
    std::map<PhysAddr, Doubt> doubts_;
    std::array<Cpu, max_cpus> cpus_;

    // Steps stay in place, and those that are not yet taken are in a heap by their time.
    std::deque<LockStep> steps_;
    std::vector<LockStep*> heap_;
    std::vector<LockStep*> spare_;
    std::vector<LockStep*> writes_;  // of the last note_write()
    u64 sequence_ = 0;
    std::vector<u64> addresses_;
};

}  // namespace smpscope
