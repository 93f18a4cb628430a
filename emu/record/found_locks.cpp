#include "emu/record/found_locks.h"

#include <algorithm>

#include "emu/engine/engine.h"
#include "emu/record/lock_profile.h"

namespace smpscope {
namespace {

constexpr Cycle first_look_after = 10'000;

u8 byte_of(u64 word, u64 offset) { return offset < sizeof word ? static_cast<u8>(word >> 8 * offset) : 0; }

// The others change the word only if they succeed.
bool always_changes(Mnemonic operation) {
    using enum Mnemonic;
    return operation == Xadd || operation == Add || operation == Sub || operation == Inc || operation == Dec;
}

}  // namespace

void FoundLocks::fire(Firing firing, MarkerKind kind, const LockStep& step, bool shared) {
    const MarkedLockClass lock_class = shared ? MarkedLockClass::SpinReader : MarkedLockClass::Spin;
    firing.cycle = step.cycle;
    firing.arguments = {step.lock->word.address, no_offset, static_cast<u64>(lock_class)};
    firing.physical = step.lock->physical;
    firing.transactions = step.transactions - (firing.waited > 1 && step.transactions != 0 ? 1 : 0);
    firing.failed_atomics = step.failed_atomics;
    firing.cpu = step.cpu;
    firing.kind = kind;
    firing.user = step.user;
    firing.interrupts_enabled = step.interrupts_enabled;
    firing.is_discovered = true;
    // The end of a wait has that wait's stack.
    const bool ends_wait = kind == MarkerKind::LockAcquired || kind == MarkerKind::LockAbandoned;
    fire_(firing, std::span(step.stack).first(ends_wait ? 0 : step.depth));
}

FoundLocks::Position FoundLocks::find_own(Claims& claims, const LockStep& step, Claim::State state) const {
    const ThreadKey thread = ledger_.thread_on(step.cpu);
    return std::ranges::find_if(claims.list,
                                [&](const Claim& claim) { return claim.thread == thread && claim.state == state; });
}

// By another claim that has come at least as far as `from`.
bool FoundLocks::is_kept_out(const Claims& claims, const Claim& claim, Claim::State from) {
    return std::ranges::any_of(claims.list, [&](const Claim& other) {
        return &other != &claim && other.state >= from && !(other.shared && claim.shared);
    });
}

FoundLocks::Position FoundLocks::wait(Claims& claims, const LockStep& step) {
    auto claim = find_own(claims, step, Claim::State::Trying);
    if (claim != claims.list.end() && claim->shared == step.shared) return claim;
    // It may have given up a read for a write.
    if (claim != claims.list.end()) abandon(claims, claim, step);

    const Instant last_release = std::max(claims.last_release[0], claims.last_release[step.shared ? 0 : 1]);
    fire({.is_try = step.gives_up,
          .was_contended = last_release > Instant(step.began, step.cpu),
          .waited = static_cast<u32>(step.cycle - step.began)},
         MarkerKind::LockWait, step, step.shared);
    claims.list.push_back({.thread = ledger_.thread_on(step.cpu),
                           .shared = step.shared,
                           .gives_up = step.gives_up,
                           .user = step.user,
                           .cpu = step.cpu,
                           .handlers = step.handlers,
                           .since = step.cycle,
                           .next_look = step.cycle + first_look_after});
    return claims.list.end() - 1;
}

void FoundLocks::hold(Claim& claim, const LockStep& step) {
    claim.state = Claim::State::Holding;
    fire({}, MarkerKind::LockAcquired, step);
}

void FoundLocks::release(Claims& claims, Position claim, const LockStep& step) {
    // As with markers, a hold ends where its release begins.
    Instant& last_release = claims.last_release[claim->shared ? 1 : 0];
    last_release = std::max(last_release, {step.began, step.cpu});
    claims.list.erase(claim);
    fire({}, MarkerKind::LockRelease, step);
}

void FoundLocks::abandon(Claims& claims, Position claim, const LockStep& step) {
    claims.list.erase(claim);
    fire({}, MarkerKind::LockAbandoned, step);
}

void FoundLocks::take(const LockStep& step) {
    if (step.lock->is_gone) return;
    Claims& claims = claims_[step.lock];
    claims.lock = step.lock;
    if (step.lock->shape.has_queue()) return take_queue_step(claims, step);
    take_flag_step(claims, step);
    if (step.attempts && find_own(claims, step, Claim::State::Trying) != claims.list.end() &&
        std::ranges::count(with_tries_, &claims) == 0)
        with_tries_.push_back(&claims);
}

void FoundLocks::take_flag_step(Claims& claims, const LockStep& step) {
    using enum Claim::State;
    const auto none = claims.list.end();
    const auto queued = find_own(claims, step, Queued);
    const auto held = find_own(claims, step, Holding);
    if (step.kind == LockStep::Kind::Load) {
        if (queued != none && !is_kept_out(claims, *queued, Holding)) return hold(*queued, step);
        if (!step.attempts || queued != none || held != none) return;
        const auto claim = wait(claims, step);
        if (step.gives_up && is_kept_out(claims, *claim, Queued)) abandon(claims, claim, step);
        return;
    }
    if (step.attempts) return attempt_flag(claims, step);

    if (step.kind == LockStep::Kind::Atomic && queued != none) {  // it takes back what it has added
        queued->state = Trying;
        if (queued->gives_up) abandon(claims, queued, step);
        return;
    }
    // Anyone can release a lock by making it free, as a scheduler does for its thread.
    auto holder = held;
    const bool frees = step.kind == LockStep::Kind::Store || step.after == step.lock->free_value;
    if (holder == none && frees) holder = std::ranges::find(claims.list, Holding, &Claim::state);
    if (holder != none) release(claims, holder, step);
    // A store also wipes out what the waiters have added.
    for (Claim& claim : claims.list)
        if (step.kind == LockStep::Kind::Store && claim.state == Queued) claim.state = Trying;
}

void FoundLocks::attempt_flag(Claims& claims, const LockStep& step) {
    using enum Claim::State;
    const bool found_free = step.before == step.lock->free_value && step.before != step.after;
    // The value of the word is the better witness: its holder has then let it go in a way that did not show.
    for (auto holder = claims.list.begin();
         found_free && (holder = std::ranges::find(claims.list, Holding, &Claim::state)) != claims.list.end();)
        release(claims, holder, step);
    if (const auto queued = find_own(claims, step, Queued); queued != claims.list.end()) queued->state = Trying;

    const auto claim = wait(claims, step);
    const bool is_alone = !is_kept_out(claims, *claim, Queued);
    if (step.before == step.after || (step.operation == Mnemonic::Xchg && !found_free)) {
        if (step.gives_up) abandon(claims, claim, step);
    } else if (found_free || (is_alone && (step.shared || !always_changes(step.operation)))) {
        hold(*claim, step);
    } else if (!is_alone) {
        claim->state = Queued;
    }
}

void FoundLocks::take_queue_step(Claims& claims, const LockStep& step) {
    using enum Claim::State;
    const LockShape& shape = step.lock->shape;
    const bool is_ticket = shape.kind == LockShape::Kind::Ticket;
    if (step.kind == LockStep::Kind::Store) {
        const auto opens = [&](const Claim& claim) {
            if (shape.kind == LockShape::Kind::Clh)
                return claim.own_gate == step.gate && claim.thread == ledger_.thread_on(step.cpu);
            return claim.state == Queued && claim.gate == step.gate && claim.thread != ledger_.thread_on(step.cpu);
        };
        if (is_ticket || std::ranges::any_of(claims.list, opens)) pass_on(claims, step);
        return;
    }
    if (step.kind == LockStep::Kind::Atomic) {
        const auto changes = [&](u64 offset) { return byte_of(step.before, offset) != byte_of(step.after, offset); };
        const auto gate = static_cast<u64>(shape.gate_offset);
        const bool joins = is_ticket ? changes(shape.ticket_offset) : step.gate != 0;
        if (!joins) return is_ticket && !changes(gate) ? void() : pass_on(claims, step);
        join_queue(claims, step);
    }
    const auto claim = find_own(claims, step, Queued);
    if (claim == claims.list.end() || claim != claims.list.begin() || claim->gate != step.gate) return;
    const bool is_first = shape.kind == LockShape::Kind::Mcs && step.kind == LockStep::Kind::Atomic;
    const bool is_open = is_first    ? step.before == step.lock->free_value
                         : is_ticket ? step.gate_value == claim->ticket
                                     : step.gate_value && *step.gate_value != shape.blocking_value;
    if (is_open) hold(*claim, step);
}

void FoundLocks::join_queue(Claims& claims, const LockStep& step) {
    // No thread queues twice, so the word must be in other use by now.
    if (std::ranges::count(claims.list, ledger_.thread_on(step.cpu), &Claim::thread) > 1) {
        while (!claims.list.empty())
            claims.list.back().state == Claim::State::Holding ? release(claims, claims.list.end() - 1, step)
                                                              : abandon(claims, claims.list.end() - 1, step);
        step.lock->is_gone = true;
        return;
    }
    const LockShape& shape = step.lock->shape;
    Claim& claim = *wait(claims, step);
    claim.state = Claim::State::Queued;
    claim.ticket = static_cast<u8>(byte_of(step.before, shape.ticket_offset) + shape.ticket_bias);
    claim.gate = step.gate;
    claim.own_gate = step.own_gate;
}

// The first of a queue may have seen its turn come by a load that hit, which makes no step.
void FoundLocks::pass_on(Claims& claims, const LockStep& step) {
    if (claims.list.empty()) return;
    Claim& first = claims.list.front();
    if (first.state == Claim::State::Queued && first.thread == ledger_.thread_on(step.cpu)) hold(first, step);
    if (first.state == Claim::State::Holding) release(claims, claims.list.begin(), step);
}

void FoundLocks::end_stale_waits(const Engine& engine, const CallStacks& calls, LockFinder& finder, Cycle now) {
    const auto has_left = [&](Claim& claim, const FoundLock& lock) {
        if (claim.state != Claim::State::Trying || now < claim.next_look || finder.is_ahead(claim.cpu, now))
            return false;
        claim.next_look = now + (now - claim.since) / 2;
        const Core& core = engine.core(claim.cpu);
        const bool is_interrupted = calls.handlers_of(core) > claim.handlers;
        return ledger_.thread_on(claim.cpu) == claim.thread && !is_interrupted &&
               !may_be_waiting(Rehearsal(core, core.pc()), lock.word);
    };
    for (Claims* claims : with_tries_) {
        for (auto claim = claims->list.begin(); claim != claims->list.end();) {
            if (!has_left(*claim, *claims->lock)) {
                ++claim;
                continue;
            }
            const CoreStatistics counts = engine.core(claim->cpu).statistics();
            const auto position = claim - claims->list.begin();
            finder.forget_wait(claim->cpu);
            abandon(*claims, claim,
                    {.cycle = now,
                     .lock = claims->lock,
                     .cpu = claim->cpu,
                     .user = claim->user,
                     .gate_value = {},
                     .transactions = counts.transactions,
                     .failed_atomics = counts.failed_atomics});
            claim = claims->list.begin() + position;
        }
    }
    std::erase_if(with_tries_, [](const Claims* claims) {
        return std::ranges::count(claims->list, Claim::State::Trying, &Claim::state) == 0;
    });
}

}  // namespace smpscope
