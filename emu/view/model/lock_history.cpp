#include <algorithm>
#include <utility>

#include "emu/view/model/history.h"

namespace smpscope::view {

LockHistory::LockHistory(const Recording& recording, std::string name, LockClass lock_class)
    : History(recording),
      name_(std::move(name)),
      lock_class_(lock_class),
      claims_(recording.cpus()),
      drawn_(recording.cpus()) {
    ledger_.on_change = [this](const LockClaim& claim, int change) { count(claim, change); };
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

void LockHistory::count(const LockClaim& claim, int change) {
    using State = LockClaim::State;
    const Claim shown = claim.state == State::Holding    ? Claim::Holding
                        : claim.state == State::Sleeping ? Claim::Sleeping
                                                         : Claim::Spinning;
    claims_[claim.last_cpu][static_cast<std::size_t>(shown)] += change;
    changed_ |= only(claim.last_cpu);
}

bool LockHistory::redraw(Cycle cycle) {
    bool is_news = false;
    for_each_bit(std::exchange(changed_, 0), [&](CpuId cpu) {
        auto strongest = static_cast<LaneState>(Claim::Holding);
        while (strongest > 0 && claims_[cpu][strongest] == 0) --strongest;
        lanes_[cpu].set(cycle, strongest);
        is_news |= std::exchange(drawn_[cpu], Claim{strongest}) != Claim{strongest};
    });
    return is_news;
}

void LockHistory::take(std::size_t position, const LockEvent& event) {
    if (events_[event.lock] == 0) return;
    ++events_[event.lock];
    steps_.push_back(static_cast<u32>(position));
    ledger_.follow(event);
    // The hold began before the first event that the viewer has.
    if (event.op == LockOp::Release && event.other != no_cpu && changed_ == 0) {
        lanes_[event.cpu].assume(static_cast<LaneState>(Claim::Holding));
        changed_ = only(event.cpu);
    }
    redraw(event.cycle);
}

void LockHistory::take(std::size_t position, const ThreadEvent& event) {
    ledger_.follow(event);
    if (redraw(event.cycle)) steps_.push_back(static_cast<u32>(position));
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
