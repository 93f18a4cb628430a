// Turns the steps of discovered locks, taken in their final order, into the firings that markers would have given.
//
// A thread is *trying* from its first attempt on. It is *queued* once it has a place that only waits for others to
// leave: a ticket, a node in a queue, or a writer's bit among readers. It *holds* the lock from the moment at which it
// has seen that its turn has come, until it writes the byte that lets the next one in.
#pragma once

#include <functional>

#include "emu/record/firing.h"
#include "emu/record/lock_finder.h"
#include "emu/trace/lock_ledger.h"

namespace smpscope {

class Engine;

class FoundLocks {
public:
    using Fire = std::function<void(const Firing&, std::span<const u64> stack)>;

    // The ledger tells which thread a CPU runs.
    FoundLocks(const LockLedger& ledger, Fire fire) : ledger_(ledger), fire_(std::move(fire)) {}

    void take(const LockStep& step);
    // Between windows. Nothing shows that a waiter has timed out, so this looks at those that have tried for long.
    void end_stale_waits(const Engine& engine, const CallStacks& calls, LockFinder& finder, Cycle now);

private:
    struct Claim {
        enum class State : u8 { Trying, Queued, Holding };

        ThreadKey thread = 0;
        State state = State::Trying;
        bool shared = false;
        bool gives_up = false;
        bool user = false;
        CpuId cpu = 0;
        u8 ticket = 0;
        PhysAddr gate = 0;
        PhysAddr own_gate = 0;
        u32 handlers = 0;
        Cycle since = 0;
        Cycle next_look = 0;
    };
    using Instant = std::pair<Cycle, CpuId>;  // in the order of events
    struct Claims {
        FoundLock* lock = nullptr;
        std::vector<Claim> list;                // oldest first
        std::array<Instant, 2> last_release{};  // by a writer, and by a reader
    };
    using Position = std::vector<Claim>::iterator;

    void take_flag_step(Claims& claims, const LockStep& step);
    void attempt_flag(Claims& claims, const LockStep& step);
    void take_queue_step(Claims& claims, const LockStep& step);
    void join_queue(Claims& claims, const LockStep& step);
    void pass_on(Claims& claims, const LockStep& step);

    [[nodiscard]] Position find_own(Claims& claims, const LockStep& step, Claim::State state) const;
    [[nodiscard]] static bool is_kept_out(const Claims& claims, const Claim& claim, Claim::State from);
    Position wait(Claims& claims, const LockStep& step);
    void hold(Claim& claim, const LockStep& step);
    void release(Claims& claims, Position claim, const LockStep& step);
    void abandon(Claims& claims, Position claim, const LockStep& step);
    void fire(Firing firing, MarkerKind kind, const LockStep& step, bool shared = false);

    const LockLedger& ledger_;
    Fire fire_;
    std::unordered_map<const FoundLock*, Claims> claims_;
    std::vector<Claims*> with_tries_;  // that may have a thread which is trying, in the order in which they came to
};

}  // namespace smpscope
