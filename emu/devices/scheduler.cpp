#include "emu/devices/scheduler.h"

#include <algorithm>

#include "emu/ground/archive.h"

namespace smpscope {

Timer& Scheduler::earliest() const { return **std::ranges::min_element(timers_, {}, &Timer::deadline_); }

Cycle Scheduler::last_event() const {
    Cycle last = 0;
    for (const Timer* timer : timers_)
        if (timer->is_set()) last = std::max(last, timer->deadline_);
    return last;
}

void Scheduler::run_events() {
    while (next_ <= now_) {
        Timer& timer = earliest();
        timer.cancel();
        timer.action_();
    }
}

void Scheduler::transfer(Archive& archive) {
    archive(now_);
    archive.require(archive.length(timers_.size()) == timers_.size(), "the board has other devices");
    for (Timer* timer : timers_) archive(timer->deadline_);
    next_ = earliest().deadline_;
}

Timer::Timer(Scheduler& scheduler, std::function<void()> action) : scheduler_(scheduler), action_(std::move(action)) {
    scheduler.timers_.push_back(this);
}

void Timer::set(Cycle deadline) {
    deadline_ = deadline;
    scheduler_.next_ = scheduler_.earliest().deadline_;
}

}  // namespace smpscope
