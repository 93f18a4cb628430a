// Finds the sizes of the caches from the steps in the latency of ever larger pointer chases.
#pragma once

#include "emu/validate/hardware.h"

namespace smpscope::validate {

struct CacheSizes {
    u64 l1 = 0, l2 = 0, l3 = 0;

    // Footprints that overflow the level before and lie well within this one.
    [[nodiscard]] u64 within_l1() const { return l1 / 2; }
    [[nodiscard]] u64 within_l2() const { return 2 * l1; }
};

// Each is a power of two or one and a half times one: as much as this thread can use while others use the rest.
CacheSizes measure_cache_sizes(Hardware& hardware);

}  // namespace smpscope::validate
