#include "emu/validate/probes.h"

#include <algorithm>

namespace smpscope::validate {

// Long enough that reading the clock does not count, and short enough that a host is seldom interrupted.
Job instruction_probe(Kind kind) {
    const bool is_slow = kind >= Kind::Divide32 && kind <= Kind::Cpuid;
    return {.kind = kind, .operations = kind == Kind::Cpuid ? 64U : is_slow ? 1024U : 16384U, .trials = 3};
}

// The lines fill half of the L1, and are an odd number of lines apart so that they spread over its sets.
Job LineProbe::job(const CacheConfig& caches) const {
    const auto lines = static_cast<u32>(std::clamp<u64>(caches.l1d.size / line_size / 8 * 4, 4, 256));
    const u64 pushed_by = level == Level::L1 ? 0 : 2 * (level == Level::L2 ? caches.l1d.size : caches.l2.size);
    const bool stays_put = others == 0 && level == Level::L1 && state != Walk::State::Uncached;
    return {.kind = Kind::Walk,
            .threads = 1 + others,
            .operations = stays_put ? 16 * lines : lines,
            .trials = 4,
            .walk = {lines, 3 * line_size, state, access, static_cast<u32>(pushed_by)}};
}

Job footprint_probe(u64 bytes) {
    return {.kind = Kind::Walk, .operations = 2048, .trials = 4, .walk = {static_cast<u32>(bytes / line_size)}};
}

Job ping_pong_probe() { return {.kind = Kind::PingPong, .threads = 2, .operations = 400, .trials = 3}; }

Job increment_probe(unsigned threads) {
    return {.kind = Kind::Increment, .threads = threads, .operations = 400 * threads, .trials = 3};
}

}  // namespace smpscope::validate
