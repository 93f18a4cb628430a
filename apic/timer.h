// The local APIC's timer. Its count is worked out from the cycle, so reading it changes nothing.
#pragma once

#include "emu/ground/types.h"

namespace smpscope {

class ApicTimer {
public:
    [[nodiscard]] u32 initial_count() const { return initial_; }
    [[nodiscard]] u32 divide_configuration() const { return divide_; }

    [[nodiscard]] u32 current_count(Cycle now) const {
        const u64 ticks = elapsed_ticks(now);
        if (ticks < count_) return static_cast<u32>(count_ - ticks);
        return reloads() ? static_cast<u32>(initial_ - (ticks - count_) % initial_) : 0;
    }

    // The first cycle after `now` at which the count reaches zero.
    [[nodiscard]] Cycle next_expiry(Cycle now) const {
        const u32 left = current_count(now);
        return left == 0 ? never : start_ + (elapsed_ticks(now) + left) * divisor();
    }

    void set_initial_count(Cycle now, u32 count) {
        initial_ = count_ = count;
        start_ = now;
    }

    // Neither of these restarts the count.
    void set_periodic(Cycle now, bool periodic) {
        rebase(now);
        periodic_ = periodic;
    }
    void set_divide_configuration(Cycle now, u32 value) {
        rebase(now);
        if ((value & 0xb) != divide_) start_ = now;
        divide_ = value & 0xb;
    }

    void transfer(auto& archive) {
        archive(start_, count_, initial_, divide_, periodic_);
        archive.require(count_ <= initial_ && start_ < never / 2, "an APIC timer is out of range");
    }

private:
    // Bits 3, 1 and 0 select 2, 4, ... 128 and then 1.
    [[nodiscard]] u64 divisor() const { return u64{1} << ((divide_ >> 1 & 4) + (divide_ & 3) + 1) % 8; }
    [[nodiscard]] u64 elapsed_ticks(Cycle now) const { return now > start_ ? (now - start_) / divisor() : 0; }
    [[nodiscard]] bool reloads() const { return periodic_ && count_ != 0; }

    void rebase(Cycle now) {
        count_ = current_count(now);
        start_ += elapsed_ticks(now) * divisor();
    }

    Cycle start_ = 0;
    u32 count_ = 0;  // at start_; 0 means stopped
    u32 initial_ = 0;
    u32 divide_ = 0;
    bool periodic_ = false;
};

}  // namespace smpscope
