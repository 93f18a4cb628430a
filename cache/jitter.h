// What a seed does to one core's timing. It only ever adds delay, so every seeded run is one that hardware could
// produce, and no event comes sooner than the engine expects.
//
// Some bugs need many small delays, and others a few long ones in the right places (Burckhardt et al., "A Randomized
// Scheduler with Probabilistic Guarantees of Finding Bugs", ASPLOS 2010). The right places are where a core is about
// to communicate, and most often those that it seldom passes: a bug in a hot path would have shown long ago.
#pragma once

#include <array>
#include <memory>

#include "emu/ground/digest.h"

namespace smpscope {

class Jitter {
public:
    // Each seed has its own temper, the same on all cores.
    Jitter(u64 seed, CpuId cpu) : seed_(seed), state_(scramble(seed) + scramble(cpu + 1U)) {
        if (seed == 0) return;
        const u64 temper = scramble(seed + golden_ratio);
        request_spread_ = static_cast<u16>(16 << temper % 3 * 2);
        store_spread_ = static_cast<u16>(32 << (temper >> 8) % 3 * 2);
        stall_odds_ = static_cast<u16>(8 << (temper >> 16) % 8);
        pause_odds_ = static_cast<u16>(2 << (temper >> 24) % 3);
        visits_ = std::make_unique<Visits>();
    }

    [[nodiscard]] bool is_seeded() const { return seed_ != 0; }

    Cycle request_delay(bool store) { return visits_ ? next() % (store ? store_spread_ : request_spread_) : 0; }

    // Drawn at a miss, and after a locked instruction. The rarer the stalls the longer they are, so that a run loses
    // about the same time whatever the temper.
    Cycle stall() {
        if (!visits_ || next() % stall_odds_ != 0) return 0;
        return next() % (stall_odds_ * mean_delay * 2);
    }

    // Drawn before a locked instruction, which is where one critical section has ended and the next is yet to begin.
    // All locks share their code, so a place goes by this line and the last that was locked. The nth visit of a place
    // pauses with a chance of 1 / n, times a constant.
    Cycle pause_before_lock(LineAddr line) {
        if (!visits_) return 0;
        const u64 place = scramble(static_cast<u64>(line) * golden_ratio + static_cast<u64>(last_locked_));
        u32& visits = (*visits_)[place % visits_->size()];
        last_locked_ = line;
        if (++visits == 0) --visits;
        if (next() % (u64{visits} * pause_odds_) != 0) return 0;
        return shortest_pause << next() % pause_doublings;
    }

    // A run that goes on under another seed keeps its own fresh generator.
    void transfer(auto& archive) {
        u64 saved_seed = seed_;
        if (archive.format() >= 2) archive(saved_seed);
        saved_seed == seed_ ? transfer_state(archive) : Jitter(saved_seed, 0).transfer_state(archive);
    }

private:
    using Visits = std::array<u32, 4096>;  // by a hash of the place
    static constexpr Cycle mean_delay = 64;
    static constexpr Cycle shortest_pause = 2048;
    static constexpr unsigned pause_doublings = 7;

    u64 next() { return scramble(state_ += golden_ratio); }
    void transfer_state(auto& archive) {
        archive(state_);
        if (visits_) archive(*visits_, last_locked_);
    }

    u64 seed_;
    u64 state_;
    std::unique_ptr<Visits> visits_;  // null with seed 0
    LineAddr last_locked_{};
    u16 request_spread_ = 0;
    u16 store_spread_ = 0;
    u16 stall_odds_ = 0;
    u16 pause_odds_ = 0;
};

}  // namespace smpscope
