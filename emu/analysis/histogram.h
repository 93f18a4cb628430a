// The distribution of a stream of cycle counts, in bounded memory.
#pragma once

#include <algorithm>
#include <vector>

#include "emu/analysis/ratio.h"

namespace smpscope {

// Count, total and maximum are exact. So are percentiles below 512; larger ones are at most 0.4% too high.
class Histogram {
public:
    void add(u64 value) {
        const std::size_t bucket = bucket_of(value);
        if (bucket >= buckets_.size()) buckets_.resize(bucket + 1);
        ++buckets_[bucket];
        ++count_;
        total_ += value;
        max_ = std::max(max_, value);
    }

    [[nodiscard]] u64 count() const { return count_; }
    [[nodiscard]] u64 total() const { return total_; }
    [[nodiscard]] u64 max() const { return max_; }
    [[nodiscard]] double mean() const { return ratio(total_, count_); }
    [[nodiscard]] u64 rounded_mean() const { return count_ == 0 ? 0 : (total_ + count_ / 2) / count_; }
    // The smallest value that at least `rank` percent of the values do not exceed.
    [[nodiscard]] u64 percentile(unsigned rank) const;
    // Entry n counts the values with n binary digits: 0, 1, 2 to 3, 4 to 7 and so on.
    [[nodiscard]] std::vector<u64> octaves() const;

private:
    static constexpr unsigned kept_bits = 9;
    static constexpr u64 per_octave = 1 << (kept_bits - 1);

    static std::size_t bucket_of(u64 value) {
        const auto dropped = static_cast<unsigned>(std::bit_width(value >> kept_bits));
        return dropped * per_octave + (value >> dropped);
    }
    static u64 highest_in(std::size_t bucket);

    std::vector<u64> buckets_;
    u64 count_ = 0;
    u64 total_ = 0;
    u64 max_ = 0;
};

}  // namespace smpscope
