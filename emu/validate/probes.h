// The jobs that isolate one number of a machine each. They are the same for the model and for the host.
#pragma once

#include "cache/config.h"
#include "emu/validate/trials.h"

namespace smpscope::validate {

Job instruction_probe(Kind kind);

// From the times of the two probes of branches: half of the random ones are mispredicted.
inline double misprediction_cost(double random, double steady) { return 2 * (random - steady); }

enum class Level : u8 { L1, L2, L3 };

// Accesses to lines that were last used by `others` other threads, and that lie at `level` of their caches. With no
// other thread the lines are the walker's own.
struct LineProbe {
    Walk::State state = Walk::State::Modified;
    Walk::Access access = Walk::Access::Load;
    Level level = Level::L1;
    unsigned others = 1;

    [[nodiscard]] Job job(const CacheConfig& caches) const;
};

// Laps of a random circle through `bytes` of memory.
Job footprint_probe(u64 bytes);

Job ping_pong_probe();
Job increment_probe(unsigned threads);

}  // namespace smpscope::validate
