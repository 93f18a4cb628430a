// The devices' sense of time: the current cycle, and timers that call them back.
#pragma once

#include <functional>
#include <vector>

#include "emu/ground/types.h"

namespace smpscope {

class Archive;
class Timer;

class Scheduler {
public:
    explicit Scheduler(unsigned frequency_mhz) : hertz_(u64{frequency_mhz} * 1'000'000) {}

    [[nodiscard]] Cycle now() const { return now_; }
    void advance_to(Cycle now) { now_ = now; }

    [[nodiscard]] Cycle microseconds(u64 count) const { return hertz_ / 1'000'000 * count; }
    // For a clock of `hertz` that started at cycle 0: its ticks so far, and the first cycle at which it has `tick`.
    [[nodiscard]] u64 ticks(u64 hertz) const { return static_cast<u64>(Wide{now_} * hertz / hertz_); }
    [[nodiscard]] Cycle cycle_of(u64 tick, u64 hertz) const {
        return static_cast<Cycle>((Wide{tick} * hertz_ + hertz - 1) / hertz);
    }

    [[nodiscard]] Cycle next_event() const { return next_; }
    [[nodiscard]] Cycle last_event() const;  // the latest that is scheduled, or 0
    // Fires the timers that are due at now(). Those of one cycle fire in the order in which they were made.
    void run_events();

    // Covers every timer, so the devices need not.
    void transfer(Archive& archive);

private:
    friend class Timer;
    using Wide = unsigned __int128;

    [[nodiscard]] Timer& earliest() const;

    u64 hertz_;
    Cycle now_ = 0;
    Cycle next_ = never;
    std::vector<Timer*> timers_;
};

// It has to live as long as its scheduler runs.
class Timer {
public:
    Timer(Scheduler& scheduler, std::function<void()> action);
    Timer(const Timer&) = delete;
    Timer& operator=(const Timer&) = delete;

    void set(Cycle deadline);
    void set_in(Cycle delay) { set(scheduler_.now() + delay); }
    void cancel() { set(never); }
    [[nodiscard]] bool is_set() const { return deadline_ != never; }

private:
    friend class Scheduler;

    Scheduler& scheduler_;
    std::function<void()> action_;
    Cycle deadline_ = never;
};

}  // namespace smpscope
