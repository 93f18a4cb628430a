#include "emu/validate/cache_sizes.h"

#include <algorithm>
#include <bit>
#include <map>

#include "emu/validate/probes.h"

namespace smpscope::validate {
namespace {

constexpr u64 smallest_footprint = 2 << 10, largest_footprint = 256 << 20;

u64 next_footprint(u64 bytes) {
    const u64 step = std::bit_floor(bytes) / 2;
    return (bytes / step + 1) * step;
}

class Staircase {
public:
    explicit Staircase(Hardware& hardware) : hardware_(hardware) {}

    // Other work can only push lines out, so the best run is the truest.
    double latency(const Job& job) {
        constexpr int runs = 3;
        std::vector<double> medians(runs);
        for (double& median : medians) median = quantile(hardware_.run(job, Distance::Local), 0.5);
        return std::ranges::min(medians);
    }
    double latency(u64 bytes) {
        const auto [known, is_new] = latencies_.try_emplace(bytes);
        if (is_new) known->second = latency(footprint_probe(bytes));
        return known->second;
    }

    // The last footprint, from `bytes` on, whose latency is under the limit. One stray result does not end a step.
    u64 end_of_step(u64 bytes, double limit) {
        const auto is_within = [&](u64 size) { return size <= largest_footprint && latency(size) < limit; };
        while (is_within(next_footprint(bytes)) || is_within(next_footprint(next_footprint(bytes)))) {
            bytes = next_footprint(bytes);
        }
        return bytes;
    }

private:
    Hardware& hardware_;
    std::map<u64, double> latencies_;
};

}  // namespace

// Each level is more than twice as slow as the one before, while a miss in the TLB adds less than that.
CacheSizes measure_cache_sizes(Hardware& hardware) {
    Staircase stairs(hardware);
    CacheSizes sizes;
    sizes.l1 = std::min<u64>(stairs.end_of_step(smallest_footprint, 2 * stairs.latency(smallest_footprint)), 1 << 20);
    sizes.l2 = std::min<u64>(stairs.end_of_step(sizes.within_l2(), 2.25 * stairs.latency(sizes.within_l2())), 32 << 20);

    CacheConfig caches;
    caches.l1d.size = sizes.l1;
    caches.l2.size = sizes.l2;
    const double l3 = stairs.latency(LineProbe{.level = Level::L3, .others = 0}.job(caches));
    const double memory = stairs.latency(LineProbe{.state = Walk::State::Uncached, .others = 0}.job(caches));
    sizes.l3 = stairs.end_of_step(2 * sizes.l2, (l3 + memory) / 2);
    return sizes;
}

}  // namespace smpscope::validate
