// What a seed does to one core's timing. It only ever adds delay, so every seeded run is one that hardware could
// produce, and no event comes sooner than the engine expects.
#pragma once

#include "cache/digest.h"

namespace smpscope {

class Jitter {
public:
    // Each seed has its own temper, the same on all cores. Some bugs need many small delays and others a single long
    // one (Burckhardt et al., "A Randomized Scheduler with Probabilistic Guarantees of Finding Bugs", ASPLOS 2010).
    Jitter(u64 seed, CpuId cpu) : state_(scramble(seed) + scramble(cpu + 1U)) {
        if (seed == 0) return;
        const u64 temper = scramble(seed + golden_ratio);
        request_spread_ = Cycle{16} << temper % 3 * 2;
        store_spread_ = Cycle{32} << (temper >> 8) % 3 * 2;
        stall_odds_ = u64{8} << (temper >> 16) % 8;
    }

    Cycle request_delay(bool store) {
        return stall_odds_ == 0 ? 0 : next() % (store ? store_spread_ : request_spread_);
    }

    // Drawn where a core is about to communicate: at a miss, or a locked instruction. The rarer the stalls the
    // longer they are, so that a run loses about the same time whatever the temper.
    Cycle stall() {
        if (stall_odds_ == 0 || next() % stall_odds_ != 0) return 0;
        return next() % (stall_odds_ * mean_delay * 2);
    }

    template <class Archive>
    void transfer(Archive& archive) {
        archive(state_);
    }

private:
    static constexpr Cycle mean_delay = 64;

    u64 next() { return scramble(state_ += golden_ratio); }

    u64 state_;
    Cycle request_spread_ = 0;
    Cycle store_spread_ = 0;
    u64 stall_odds_ = 0;
};

}  // namespace smpscope
