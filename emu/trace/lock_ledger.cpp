#include "emu/trace/lock_ledger.h"

#include <algorithm>
#include <utility>

namespace smpscope {
namespace {

// A guest whose markers do not pair up must not make the lists grow for ever.
constexpr std::size_t most_claims = 1024;

// Counts can run backwards when a thread that is not known as one changes CPUs.
u32 count_between(u32 before, u32 after) { return static_cast<u32>(std::max(static_cast<i32>(after - before), 0)); }

void measure(LockEvent& event, const LockClaim& start) {
    event.duration = event.cycle - std::min(start.at.cycle, event.cycle);
    event.transactions = count_between(start.transactions, event.transactions);
    event.failed_atomics = count_between(start.failed_atomics, event.failed_atomics);
    event.shared = start.shared;
}

// The newest claim that matches, or the end.
auto find_newest(auto& claims, auto matches) {
    const auto found = std::find_if(claims.rbegin(), claims.rend(), matches);
    return found == claims.rend() ? claims.end() : std::prev(found.base());
}

}  // namespace

void LockLedger::add(Claims& claims, const LockClaim& claim) {
    if (claims.size() == most_claims) remove(claims, claims.begin());
    claims.push_back(claim);
    if (claim.state == LockClaim::State::Holding) ++locks_[claim.lock].holders(claim.shared);
    if (on_change) on_change(claim, +1);
}

void LockLedger::remove(Claims& claims, Claims::iterator claim) {
    if (claim->state == LockClaim::State::Holding && !claim->displaced) --locks_[claim->lock].holders(claim->shared);
    if (on_change) on_change(*claim, -1);
    claims.erase(claim);
}

void LockLedger::remove_if(Claims& claims, auto matches) {
    for (auto index = std::ssize(claims); index-- > 0;)
        if (const auto claim = claims.begin() + index; matches(*claim)) remove(claims, claim);
}

void LockLedger::change(LockClaim& claim, auto edit) {
    if (on_change) on_change(claim, -1);
    edit();
    if (on_change) on_change(claim, +1);
}

Moment LockLedger::moment(CpuId cpu, Cycle cycle, StackId stack) const {
    return {cycle, thread_on(cpu), stack, cpus_[cpu].name, cpus_[cpu].pid, cpu};
}

LockClaim LockLedger::claim_of(const LockEvent& event) const {
    LockClaim claim{event.lock, moment(event.cpu, event.cycle, event.stack), event.shared, event.interrupts_enabled};
    claim.spins = event.spins;
    claim.transactions = event.transactions;
    claim.failed_atomics = event.failed_atomics;
    claim.call = event.call;
    return claim;
}

void LockLedger::complete(LockEvent& event) {
    if (event.lock >= locks_.size()) locks_.resize(event.lock + 1);
    cpus_[event.cpu].id = event.thread;  // a reader that starts late has not seen the last switch
    if (event.op == LockOp::Release) return end_hold(event);
    if (event.op == LockOp::Wait) {
        begin_wait(event);
        event.transactions = event.failed_atomics = 0;
        return;
    }
    const LockEvent as_given = event;
    end_wait(event);
    if (event.op == LockOp::Abandoned) return;
    LockEvent start = event;
    start.transactions = as_given.transactions;
    start.failed_atomics = as_given.failed_atomics;
    begin_hold(start);
    event.other = start.other;
}

LockEvent LockLedger::follow(const LockEvent& event) {
    LockEvent seen = event;
    complete(seen);
    LockEvent result = event;
    result.asleep = std::min(seen.asleep, event.duration);
    result.overtaken = seen.overtaken;
    result.overlapped = seen.overlapped;
    return result;
}

void LockLedger::begin_wait(const LockEvent& event) {
    LockClaim wait = claim_of(event);
    wait.rivals_before = locks_[event.lock].rivals(wait.shared);
    wait.found_held = event.was_contended || locks_[event.lock].keeps_out(wait.shared);
    wait.at.cycle -= std::min<Cycle>(event.waited, event.cycle);
    // A thread that starts the same wait again has given the first one up.
    const auto same = find_newest(waits_, [&](const LockClaim& other) {
        return other.at.thread == wait.at.thread && other.lock == wait.lock && other.call == wait.call &&
               other.at.stack == wait.at.stack;
    });
    if (same != waits_.end()) remove(waits_, same);
    add(waits_, wait);
}

void LockLedger::end_wait(LockEvent& event) {
    const ThreadKey thread = thread_on(event.cpu);
    const auto wait = find_newest(waits_, [&](const LockClaim& other) {
        return other.lock == event.lock && (event.call != 0 ? other.call == event.call : other.at.thread == thread);
    });
    if (wait == waits_.end()) {
        event.transactions = event.failed_atomics = 0;
        return;
    }
    describe_wait(event, *wait);
    remove(waits_, wait);
}

void LockLedger::describe_wait(LockEvent& event, const LockClaim& wait) const {
    measure(event, wait);
    if (event.stack == 0) event.stack = wait.at.stack;
    event.contended = is_contended(wait);
    event.overtaken = static_cast<u32>(locks_[wait.lock].rivals(wait.shared) - wait.rivals_before);
    event.asleep =
        occupies_cpu(wait) ? wait.asleep + event.cycle - std::min(wait.away_since, event.cycle) : event.duration;
}

void LockLedger::begin_hold(LockEvent& event) {
    Lock& lock = locks_[event.lock];
    event.other = lock.last_releaser;
    ++lock.acquisitions;
    if (!event.shared) ++lock.exclusive_acquisitions;
    if (class_of(event.lock) == LockClass::Semaphore) return;

    LockClaim hold = claim_of(event);
    hold.state = LockClaim::State::Holding;
    if (lock.keeps_out(hold.shared)) {
        for (LockClaim& other : holds_) {
            // A thread that takes its own lock again has one that nests.
            if (other.lock != hold.lock || other.displaced || (other.shared && hold.shared)) continue;
            if (other.at.thread == hold.at.thread && hold.call == 0) continue;
            other.displaced = true;
            --lock.holders(other.shared);
        }
        remove_if(holds_, [&](const LockClaim& other) {
            return other.displaced && other.lock == hold.lock && other.at.thread == hold.at.thread;
        });
    }
    add(holds_, hold);
}

void LockLedger::end_hold(LockEvent& event) {
    locks_[event.lock].last_releaser = event.cpu;
    const ThreadKey thread = thread_on(event.cpu);
    const auto find = [&](auto matches) {
        return find_newest(holds_, [&](const LockClaim& hold) { return hold.lock == event.lock && matches(hold); });
    };
    // Where threads are not marked, a sleeping lock may be released on another CPU than the one that took it.
    auto hold =
        find([&](const LockClaim& one) { return one.at.thread == thread && (!one.displaced || occupies_cpu(one)); });
    const bool is_own = hold != holds_.end();
    if (hold == holds_.end())
        hold = find([&](const LockClaim& one) { return !one.displaced && one.at.cpu == event.cpu; });
    if (hold == holds_.end()) hold = find([](const LockClaim& one) { return !one.displaced; });
    // The counts of two threads cannot be compared.
    if (!is_own) event.transactions = event.failed_atomics = 0;
    if (hold == holds_.end()) return;

    LockClaim start = *hold;
    if (!is_own) start.transactions = start.failed_atomics = 0;
    measure(event, start);
    event.acquired_at = start.at.stack;
    event.other = start.at.cpu;
    event.overlapped = start.displaced;
    remove(holds_, hold);
}

void LockLedger::follow(const ThreadEvent& event) {
    if (event.op == ThreadOp::Switch) return switch_thread(event);
    if (event.op == ThreadOp::Start)
        return remove_if(waits_, [&](const LockClaim& wait) { return wait.at.thread == event.subject; });
    if (event.op != ThreadOp::Sleep) return;
    for (LockClaim& wait : waits_) {
        if (wait.at.thread != thread_on(event.cpu)) continue;
        wait.has_slept = true;
        if (event.thread != 0) change(wait, [&] { wait.state = LockClaim::State::Sleeping; });
    }
}

void LockLedger::switch_thread(const ThreadEvent& event) {
    cpus_[event.cpu].id = event.thread;
    const ThreadKey leaving = thread_on(event.cpu);
    cpus_[event.cpu] = {event.subject, event.text, event.pid};
    const ThreadKey coming = thread_on(event.cpu);
    if (coming == leaving) return;

    // A thread of another pid has taken the place of one that died.
    remove_if(waits_, [&](const LockClaim& wait) {
        return wait.at.thread == coming && wait.at.pid != 0 && wait.at.pid != event.pid;
    });
    for (LockClaim& wait : waits_) {
        if (wait.at.thread == leaving) wait.away_since = event.cycle;
        if (wait.at.thread != coming) continue;
        wait.asleep += event.cycle - std::min(std::exchange(wait.away_since, never), event.cycle);
        change(wait, [&] {
            wait.state = LockClaim::State::Waiting;
            wait.last_cpu = event.cpu;
        });
    }
    for (LockClaim& hold : holds_) {
        hold.crossed_switch |=
            hold.at.thread == leaving && class_of(hold.lock) == LockClass::Spin && !hold.interrupts_enabled;
        if (hold.at.thread == coming && hold.last_cpu != event.cpu) change(hold, [&] { hold.last_cpu = event.cpu; });
    }
}

void LockLedger::follow(const ObjectEvent& event) {
    if (event.is_frame) return;
    const auto is_gone = [&](const LockClaim& claim) {
        return catalog_.locks[claim.lock].physical - event.physical < event.size;
    };
    remove_if(waits_, is_gone);
    remove_if(holds_, is_gone);
}

const LockClaim* LockLedger::wait_of(ThreadKey thread) const {
    const auto wait = find_newest(waits_, [&](const LockClaim& one) { return one.at.thread == thread; });
    return wait == waits_.end() ? nullptr : &*wait;
}

bool LockLedger::is_contended(const LockClaim& wait) const {
    if (class_of(wait.lock) == LockClass::Semaphore) return wait.has_slept;
    return wait.found_held || locks_[wait.lock].rivals(wait.shared) != wait.rivals_before;
}

bool LockLedger::is_held_on(const LockClaim& hold, CpuId cpu) const {
    return hold.at.thread == thread_on(cpu) || (hold.crossed_switch && hold.at.cpu == cpu);
}

bool LockLedger::occupies_cpu(const LockClaim& wait) const {
    return wait.spins || class_of(wait.lock) == LockClass::Spin || wait.at.thread != scheduler_of(wait.at.cpu);
}

std::vector<LockEvent> LockLedger::unfinished_at(Cycle cycle) const {
    std::vector<LockEvent> events;
    const auto end = [&](const LockClaim& claim, LockOp op) -> LockEvent& {
        const u64 thread = claim.at.thread == scheduler_of(claim.at.cpu) ? 0 : claim.at.thread;
        return events.emplace_back(LockEvent{.cycle = cycle,
                                             .thread = thread,
                                             .duration = cycle - claim.at.cycle,
                                             .lock = claim.lock,
                                             .stack = claim.at.stack,
                                             .cpu = claim.last_cpu,
                                             .op = op,
                                             .shared = claim.shared,
                                             .unfinished = true});
    };
    for (const LockClaim& wait : waits_) {
        if (wait.at.cycle >= cycle || !is_contended(wait)) continue;
        LockEvent& event = end(wait, LockOp::Abandoned);
        describe_wait(event, wait);
        event.transactions = event.failed_atomics = 0;
    }
    for (const LockClaim& hold : holds_) {
        if (hold.at.cycle >= cycle || hold.displaced) continue;
        LockEvent& event = end(hold, LockOp::Release);
        event.acquired_at = hold.at.stack;
        event.other = hold.at.cpu;
    }
    return events;
}

}  // namespace smpscope
