// Who waits for and who holds each lock. This is the one place that decides it: the recorder, the reports, the
// checkers, the diagnoses and the viewer all keep a ledger of this class, and give it the same events.
//
//  - A wait ends with the Acquired or Abandoned of the same call, or without calls, of the same thread.
//  - A wait is contended if someone else held the lock at any time during it. Readers do not contend with readers.
//    A semaphore has no holder, so a wait for one is contended if the thread slept.
//  - A release ends the thread's own hold. Failing that it ends one that began on the same CPU, as when a scheduler
//    releases its thread's lock, and failing that anybody's, as a bug does.
//  - When a lock is acquired that someone still holds, either the lock is broken or a release went unseen. The old
//    hold is then `displaced`, and keeps nobody out. If its own thread releases it later, the lock was broken.
#pragma once

#include <array>
#include <functional>
#include <vector>

#include "emu/trace/catalog.h"

namespace smpscope {

// A thread of the guest's, or what a CPU runs between threads.
using ThreadKey = u64;
constexpr ThreadKey scheduler_of(CpuId cpu) { return ~u64{cpu}; }

// Who did something, where and when.
struct Moment {
    Cycle cycle = 0;
    ThreadKey thread = 0;
    StackId stack = 0;
    StringId name = 0;  // of the thread then
    u32 pid = 0;
    CpuId cpu = 0;
};

// A wait for a lock or a hold of it, since `at`.
struct LockClaim {
    enum class State : u8 { Waiting, Sleeping, Holding };

    LockId lock = 0;
    Moment at;
    bool shared = false;
    bool interrupts_enabled = false;
    bool crossed_switch = false;  // a hold that its thread left behind on its CPU
    bool displaced = false;
    State state = State::Waiting;
    CpuId last_cpu = at.cpu;  // on which the thread runs, or ran last

    // The rest is for the event that ends the claim.
    bool spins = false;
    bool found_held = false;
    bool has_slept = false;
    u32 transactions = 0;
    u32 failed_atomics = 0;
    u64 call = 0;
    u64 rivals_before = 0;
    Cycle asleep = 0;
    Cycle away_since = never;
};

class LockLedger {
public:
    explicit LockLedger(const Catalog& catalog) : catalog_(catalog) {}

    // For the recorder. `event` comes with what the guest has said, and with the thread's running totals in
    // `transactions` and `failed_atomics`. This fills in the rest. An end without a stack gets that of its wait.
    void complete(LockEvent& event);
    // For a reader. Returns the event with the fields that a trace does not store.
    LockEvent follow(const LockEvent& event);
    void follow(const ThreadEvent& event);
    // The claims on a lock end when its memory is freed.
    void follow(const ObjectEvent& event);

    // Both are oldest first.
    [[nodiscard]] const std::vector<LockClaim>& waits() const { return waits_; }
    [[nodiscard]] const std::vector<LockClaim>& holds() const { return holds_; }
    // The innermost, since a handler may wait on top of the code that it interrupted. Null if there is none.
    [[nodiscard]] const LockClaim* wait_of(ThreadKey thread) const;
    [[nodiscard]] bool is_contended(const LockClaim& wait) const;
    // Whether the hold belongs to what runs on the CPU. A kernel's spinlock stays with the CPU across a switch.
    [[nodiscard]] bool is_held_on(const LockClaim& hold, CpuId cpu) const;
    // Whether a thread's time on a CPU during this wait is known to be time lost to the wait. Where the guest does not
    // mark its threads, a sleeper's CPU may be running others.
    [[nodiscard]] bool occupies_cpu(const LockClaim& wait) const;
    [[nodiscard]] ThreadKey thread_on(CpuId cpu) const {
        return cpus_[cpu].id != 0 ? cpus_[cpu].id : scheduler_of(cpu);
    }
    [[nodiscard]] Moment moment(CpuId cpu, Cycle cycle, StackId stack) const;

    // What the claims would give if they ended at `cycle`: the contended waits and the holds, marked as unfinished.
    [[nodiscard]] std::vector<LockEvent> unfinished_at(Cycle cycle) const;

    // If set, it is told of each claim that comes (+1) or goes (-1). A claim that changes does both.
    std::function<void(const LockClaim&, int change)> on_change;

private:
    struct Lock {
        u64 acquisitions = 0;
        u64 exclusive_acquisitions = 0;
        u32 writers = 0;  // holds that are not displaced
        u32 readers = 0;
        CpuId last_releaser = no_cpu;

        // The acquisitions so far that would have kept such a claim out.
        [[nodiscard]] u64 rivals(bool shared) const { return shared ? exclusive_acquisitions : acquisitions; }
        [[nodiscard]] bool keeps_out(bool shared) const { return writers != 0 || (!shared && readers != 0); }
        u32& holders(bool shared) { return shared ? readers : writers; }
    };
    struct Running {
        u64 id = 0;
        StringId name = 0;
        u32 pid = 0;
    };
    using Claims = std::vector<LockClaim>;

    [[nodiscard]] LockClaim claim_of(const LockEvent& event) const;
    [[nodiscard]] LockClass class_of(LockId lock) const { return catalog_.locks[lock].lock_class; }
    void begin_wait(const LockEvent& event);
    void end_wait(LockEvent& event);
    void begin_hold(LockEvent& event);
    void end_hold(LockEvent& event);
    void describe_wait(LockEvent& event, const LockClaim& wait) const;
    void switch_thread(const ThreadEvent& event);

    void add(Claims& claims, const LockClaim& claim);
    void remove(Claims& claims, Claims::iterator claim);
    void remove_if(Claims& claims, auto matches);
    void change(LockClaim& claim, auto edit);

    const Catalog& catalog_;
    Claims waits_;
    Claims holds_;
    std::vector<Lock> locks_;  // by LockId
    std::array<Running, max_cpus> cpus_;
};

}  // namespace smpscope
