#include "emu/analysis/histogram.h"

namespace smpscope {

u64 Histogram::highest_in(std::size_t bucket) {
    const u64 dropped = bucket < 2 * per_octave ? 0 : bucket / per_octave - 1;
    return ((bucket - dropped * per_octave + 1) << dropped) - 1;
}

u64 Histogram::percentile(unsigned rank) const {
    const u64 wanted = (count_ * rank + 99) / 100;
    u64 seen = 0;
    for (std::size_t bucket = 0; bucket < buckets_.size(); ++bucket) {
        seen += buckets_[bucket];
        if (seen >= wanted) return std::min(highest_in(bucket), max_);
    }
    return max_;
}

std::vector<u64> Histogram::octaves() const {
    std::vector<u64> counts(count_ == 0 ? 0 : std::bit_width(max_) + 1);
    for (std::size_t bucket = 0; bucket < buckets_.size(); ++bucket)
        counts[std::bit_width(highest_in(bucket))] += buckets_[bucket];
    return counts;
}

}  // namespace smpscope
