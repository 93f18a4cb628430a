// Decides which branches are mispredicted. Returns never are: a real core's return stack rarely fails.
#pragma once

#include <array>

#include "emu/ground/digest.h"

namespace smpscope {

class BranchPredictor {
public:
    static constexpr u32 site_of(VirtAddr address) { return static_cast<u32>(address * golden_ratio >> 40); }

    // Two-bit counters, chosen by the branch and the recent outcomes (gshare; McFarling, "Combining Branch
    // Predictors", 1993). Learns the outcome, and returns whether it came as a surprise.
    [[gnu::always_inline]] bool mispredicts(u32 site, bool taken) {
        u8& counter = counters_[(site ^ history_) % counters_.size()];
        const u64 before = counter;
        counter = static_cast<u8>(taken ? before + (before < 3) : before - (before > 0));
        history_ = history_ << 1 | u32{taken};
        return taken ? before < 2 : before > 1;
    }

    // An indirect jump is expected to go where it went after the same recent outcomes.
    bool mispredicts_target(u32 site, VirtAddr target) {
        const auto low_bits = static_cast<u32>(target);
        u32& expected = targets_[(site ^ history_ % 64) % targets_.size()];
        const bool wrong = expected != low_bits;
        expected = low_bits;
        history_ = history_ << 2 ^ site_of(target) % 8;
        return wrong;
    }

    // As far as it affects predictions.
    [[nodiscard]] u32 history() const { return history_ % static_cast<u32>(counters_.size()); }

    template <class Archive>
    void transfer(Archive& archive) {
        archive(history_, counters_, targets_);
    }

    [[nodiscard]] bool has_tables_of(const BranchPredictor& other) const {
        return counters_ == other.counters_ && targets_ == other.targets_;
    }

private:
    u32 history_ = 0;
    std::array<u8, 16384> counters_{};
    std::array<u32, 1024> targets_{};
};

}  // namespace smpscope
