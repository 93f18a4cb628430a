#include "emu/validate/trials.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "emu/ground/types.h"

namespace smpscope::validate {

std::vector<double> times_in(const workloads::Arena& arena) {
    if (arena.wrong.value != 0) throw std::logic_error("a workload got a wrong result");
    const Job& job = arena.job;
    std::vector<double> times;
    for (u32 trial = job.trials > 1 ? 1 : 0; trial < job.trials; ++trial) {
        auto [start, end] = arena.intervals[0][trial];
        for (u32 thread = 1; thread < job.threads; ++thread) {
            const workloads::Interval& interval = arena.intervals[thread][trial];
            if (interval.end == 0) continue;
            start = std::min(start, interval.start);
            end = std::max(end, interval.end);
        }
        times.push_back(static_cast<double>(end - start) / job.operations);
    }
    return times;
}

double quantile(std::vector<double> values, double share) {
    std::ranges::sort(values);
    const double position = share * static_cast<double>(values.size() - 1);
    const auto below = static_cast<std::size_t>(position);
    return std::lerp(values[below], values[std::min(below + 1, values.size() - 1)], position - std::floor(position));
}

}  // namespace smpscope::validate
