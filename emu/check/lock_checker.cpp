#include "emu/check/lock_checker.h"

#include <fmt/core.h>

#include <algorithm>

#include "emu/base/numbers.h"

namespace smpscope {

LockChecker::LockChecker(const GuestState& state, Findings& findings, bool is_restored)
    : state_(state), findings_(findings), is_restored_(is_restored) {}

void LockChecker::on_lock(const LockEvent& event) {
    const LockClaim claim = state_.claim(event);
    const bool is_semaphore = state_.catalog().locks[event.lock].lock_class == LockClass::Semaphore;
    if (event.op == LockOp::Wait) return event.is_try ? void() : check_order(claim);
    if (event.op == LockOp::Abandoned) return;
    if (is_semaphore) {
        event.op == LockOp::Release ? check_post(claim) : void(++units_taken_[{claim.at.thread, claim.lock}]);
        return;
    }
    if (!is_followed(event.lock)) follow(event);
    if (!is_followed(event.lock)) return;
    event.op == LockOp::Release ? check_release(claim) : check_exclusion(claim);
    check_interrupts(claim);
}

void LockChecker::follow(const LockEvent& event) {
    const LockClaim* wait = state_.wait_of(state_.cpu(event.cpu).thread);
    if (event.op == LockOp::Acquired && wait != nullptr && wait->lock == event.lock) followed_.insert(event.lock);
}

bool LockChecker::is_new(const Moment& one, const Moment& other) {
    return reported_.emplace(one.stack, other.stack).second;
}

void LockChecker::report(Finding finding, LockId lock) {
    finding.subjects = {state_.catalog().locks[lock].name};
    finding.set_cause({fmt::format("{} in {}", state_.lock_name(lock), place_of(finding.passages.front().stack))});
    findings_.add(std::move(finding));
}

void LockChecker::check_order(const LockClaim& wait) {
    for (const LockClaim& hold : state_.holds()) {
        if (!state_.is_held_on(hold, wait.at.cpu) || !is_followed(hold.lock)) continue;
        if (std::optional<Finding> cycle = order_.add(hold, wait)) findings_.add(std::move(*cycle));
    }
}

// Whoever waits on a semaphore waits for the locks that its poster takes first. That is not so where the poster only
// gives back what it took, and uses the semaphore as a lock.
void LockChecker::check_post(const LockClaim& post) {
    if (u64& taken = units_taken_[{post.at.thread, post.lock}]; taken > 0) return void(--taken);
    if (state_.cpu(post.at.cpu).running->is_in_interrupt()) return;
    for (const LockClaim& hold : state_.holds()) {
        if (!state_.is_held_on(hold, post.at.cpu) || !is_followed(hold.lock)) continue;
        if (std::optional<Finding> cycle = order_.add(post, hold)) findings_.add(std::move(*cycle));
    }
}

void LockChecker::check_exclusion(const LockClaim& hold) {
    for (const LockClaim& other : state_.holds()) {
        if (other.lock != hold.lock || (other.shared && hold.shared) || other.at.thread == hold.at.thread) continue;
        if (!is_new(hold.at, other.at)) continue;
        Finding finding{"exclusion",
                        fmt::format("no mutual exclusion: {} has two holders at once", state_.lock_name(hold.lock))};
        finding.add(fmt::format("at cycle {}, {} got it", format_count(hold.at.cycle), state_.who(hold.at)),
                    state_.stack(hold.at));
        finding.add(
            fmt::format("but {} has held it since cycle {}", state_.who(other.at), format_count(other.at.cycle)),
            state_.stack(other.at));
        report(std::move(finding), hold.lock);
    }
}

void LockChecker::check_release(const LockClaim& release) {
    const LockClaim* holder = nullptr;
    for (const LockClaim& hold : state_.holds()) {
        if (hold.lock != release.lock) continue;
        if (state_.is_held_on(hold, release.at.cpu)) return;
        // Until its first switch, the thread that a restored CPU runs is taken for that CPU's scheduler.
        if (is_restored_ && hold.at.thread == scheduler_of(hold.at.cpu) &&
            release.at.thread != scheduler_of(release.at.cpu))
            return;
        holder = &hold;
    }
    if (!is_new(release.at, {})) return;
    Finding finding{"bad-release", fmt::format("release by a non-holder: {} is {}", state_.lock_name(release.lock),
                                               holder != nullptr ? "someone else's" : "not held")};
    finding.add(fmt::format("at cycle {}, {} releases it", format_count(release.at.cycle), state_.who(release.at)),
                state_.stack(release));
    if (holder != nullptr) {
        finding.add(fmt::format("but {} took it at cycle {}", state_.who(holder->at), format_count(holder->at.cycle)),
                    state_.stack(*holder));
    }
    report(std::move(finding), release.lock);
}

void LockChecker::check_interrupts(const LockClaim& use) {
    const LockInfo& lock = state_.catalog().locks[use.lock];
    const GuestThread& thread = *state_.cpu(use.at.cpu).running;
    if (lock.lock_class != LockClass::Spin || lock.image != kernel_image) return;
    if (!use.interrupts_enabled && !thread.is_in_interrupt()) return;
    InterruptUse& uses = interrupt_uses_[lock.name];
    std::optional<LockClaim>& first = use.interrupts_enabled ? uses.with_interrupts_on : uses.in_handler;
    if (first) return;
    first = use;
    if (!use.interrupts_enabled) uses.vector = thread.handlers.back().value;
    if (!uses.in_handler || !uses.with_interrupts_on) return;

    Finding finding{"irq-unsafe",
                    fmt::format("{} is taken both in an interrupt handler and with interrupts on, which can deadlock",
                                state_.lock_name(use.lock))};
    const Moment& on = uses.with_interrupts_on->at;
    const Moment& handler = uses.in_handler->at;
    finding.add(fmt::format("at cycle {}, {} holds it with interrupts on", format_count(on.cycle), state_.who(on)),
                state_.stack(*uses.with_interrupts_on));
    finding.add(fmt::format("at cycle {}, CPU {} takes it in the handler of interrupt {:#x}",
                            format_count(handler.cycle), handler.cpu, uses.vector),
                state_.stack(*uses.in_handler));
    report(std::move(finding), use.lock);
}

void LockChecker::on_thread(const ThreadEvent& event) {
    if (event.op != ThreadOp::Switch) return;
    const auto woken = state_.threads().find(event.subject);
    if (woken != state_.threads().end() && woken->second.cpu == no_cpu) check_sleeper(woken->first, woken->second);
}

// A thread goes to sleep with its scheduler's lock, which is released on the other side of the switch before anyone
// can wake it. Any spinlock that it still holds later was held by mistake.
void LockChecker::check_sleeper(ThreadKey key, const GuestThread& thread) {
    if (!thread.last_sleep) return;
    const Moment& slept = thread.last_sleep->at;
    for (const LockClaim& hold : state_.holds()) {
        if (hold.at.thread != key || !state_.is_spinlock(hold.lock) || !is_followed(hold.lock)) continue;
        if (!is_new(slept, hold.at)) continue;
        Finding finding{"sleep-with-lock",
                        fmt::format("sleep with a spinlock: {} stays held", state_.lock_name(hold.lock))};
        finding.add(fmt::format("at cycle {}, {} took it", format_count(hold.at.cycle), state_.who(hold.at)),
                    state_.stack(hold));
        finding.add(fmt::format("at cycle {} it went to sleep on {}", format_count(slept.cycle),
                                state_.channel_name(thread.last_sleep->channel)),
                    state_.stack(slept));
        report(std::move(finding), hold.lock);
    }
}

void LockChecker::on_tick(Cycle now) {
    if (now < settling_time) return;
    const Cycle settled = now - settling_time;
    for (const Deadlock& deadlock : find_deadlocks(state_, settled))
        if (deadlocks_.insert(deadlock.formed()).second) findings_.add(deadlock.describe(state_));
    for (const auto& [key, thread] : state_.threads()) {
        if (thread.cpu == no_cpu && thread.sleep && thread.sleep->at.cycle + 10 * settling_time <= now)
            check_sleeper(key, thread);
        if (has_lost_wakeup(state_, key, settled) && is_new(thread.sleep->gap->at, thread.sleep->at))
            findings_.add(describe_lost_wakeup(state_, *thread.sleep));
    }
}

}  // namespace smpscope
