#include <algorithm>

#include "emu/view/model/history.h"

namespace smpscope::view {

LockHistory::LockHistory(const Recording& recording, std::string name, LockClass lock_class)
    : History(recording), name_(std::move(name)), lock_class_(lock_class), claimants_(recording.cpus()) {
    catch_up();
}

void LockHistory::catch_up() {
    const auto& locks = recording_.catalog().locks;
    while (events_.size() < locks.size()) {
        const LockInfo& lock = locks[events_.size()];
        events_.push_back(lock.name == name_ && lock.lock_class == lock_class_ ? 1 : 0);
    }
    const EventLog& log = recording_.log();
    log.scan<LockEvent, ThreadEvent>(scanned_,
                                     [this](std::size_t position, const auto& event) { take(position, event); });
    scanned_ = log.size();
}

LineAddr LockHistory::line() const {
    const auto busiest = static_cast<std::size_t>(std::ranges::max_element(events_) - events_.begin());
    return line_of(recording_.catalog().locks.at(busiest).physical);
}

void LockHistory::redraw(CpuId cpu, Cycle cycle) {
    Claim strongest = Claim::None;
    for (const Claimant& claimant : claimants_[cpu]) strongest = std::max(strongest, claimant.claim);
    lanes_[cpu].set(cycle, static_cast<LaneState>(strongest));
    claiming_ = claimants_[cpu].empty() ? claiming_ & ~only(cpu) : claiming_ | only(cpu);
}

void LockHistory::enter(CpuId cpu, Cycle cycle, Claimant claimant) {
    // A guest whose markers do not pair up must not make the list grow for ever.
    constexpr std::size_t most_claimants = 256;
    if (claimants_[cpu].size() == most_claimants) claimants_[cpu].erase(claimants_[cpu].begin());
    claimants_[cpu].push_back(claimant);
    redraw(cpu, cycle);
}

std::optional<LockHistory::Claimant> LockHistory::withdraw(CpuId likely, Cycle cycle, auto matches) {
    for (CpuSet cpus = claiming_; cpus != 0;) {
        const CpuId cpu = (cpus & only(likely)) != 0 ? likely : static_cast<CpuId>(std::countr_zero(cpus));
        cpus &= ~only(cpu);
        const auto found =
            std::ranges::find_if(claimants_[cpu], [&](const Claimant& one) { return matches(one, cpu); });
        if (found == claimants_[cpu].end()) continue;
        const Claimant claimant = *found;
        claimants_[cpu].erase(found);
        redraw(cpu, cycle);
        return claimant;
    }
    return std::nullopt;
}

void LockHistory::take(std::size_t position, const LockEvent& event) {
    if (events_[event.lock] == 0) return;
    ++events_[event.lock];
    steps_.push_back(static_cast<u32>(position));
    if (event.op == LockOp::Wait) return enter(event.cpu, event.cycle, {event.lock, event.thread, Claim::Spinning});

    const bool ends_hold = event.op == LockOp::Release;
    const auto is_such = [&](const Claimant& one, CpuId) {
        return one.lock == event.lock && (one.claim == Claim::Holding) == ends_hold;
    };
    // Thread 0 is each CPU's scheduler.
    const auto is_own = [&](const Claimant& one, CpuId cpu) {
        return is_such(one, cpu) && one.thread == event.thread && (one.thread != 0 || cpu == event.cpu);
    };
    // A scheduler releases the lock that a thread took.
    if (!withdraw(event.cpu, event.cycle, is_own) && ends_hold && !withdraw(event.cpu, event.cycle, is_such) &&
        event.other != no_cpu) {
        lanes_[event.cpu].assume(static_cast<LaneState>(Claim::Holding));
        redraw(event.cpu, event.cycle);
    }
    if (event.op == LockOp::Acquired && lock_class_ != LockClass::Semaphore)
        enter(event.cpu, event.cycle, {event.lock, event.thread, Claim::Holding});
}

void LockHistory::take(std::size_t position, const ThreadEvent& event) {
    const bool falls_asleep = event.op == ThreadOp::Sleep;
    const u64 thread = falls_asleep ? event.thread : event.subject;
    if (thread == 0) return;

    std::vector<Claimant> own;
    const auto is_own = [&](const Claimant& one, CpuId) {
        return one.thread == thread && (!falls_asleep || one.claim == Claim::Spinning);
    };
    while (const std::optional<Claimant> claimant = withdraw(event.cpu, event.cycle, is_own)) own.push_back(*claimant);
    bool is_news = false;
    for (Claimant& claimant : own) {
        const Claim before = claimant.claim;
        if (before != Claim::Holding) claimant.claim = falls_asleep ? Claim::Sleeping : Claim::Spinning;
        is_news |= claimant.claim != before;
        enter(event.cpu, event.cycle, claimant);
    }
    if (is_news) steps_.push_back(static_cast<u32>(position));
}

std::optional<Transfer> LockHistory::transfer(std::size_t step) const {
    const Event latest = event(step);
    const auto* taken = std::get_if<LockEvent>(&latest);
    if (taken == nullptr || taken->op != LockOp::Acquired || !taken->contended) return std::nullopt;
    if (taken->other == no_cpu || taken->other == taken->cpu) return std::nullopt;

    const std::size_t first = step - std::min<std::size_t>(step, 4 * max_cpus);
    while (step-- > first) {
        const Event earlier = event(step);
        const auto* given = std::get_if<LockEvent>(&earlier);
        if (given != nullptr && given->op == LockOp::Release && given->lock == taken->lock)
            return Transfer{given->cpu, taken->cpu, given->cycle, taken->cycle};
    }
    return std::nullopt;
}

}  // namespace smpscope::view
