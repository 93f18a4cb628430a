#include "emu/analysis/latency.h"

namespace smpscope {

void LatencyAnalysis::on_access(const AccessEvent& access) {
    const std::size_t route =
        static_cast<std::size_t>(access.source) * distances + static_cast<std::size_t>(access.distance);
    LatencyClass& kind = classes_[2 * route + (access.is_hitm() ? 1 : 0)];
    kind.source = access.source;
    kind.distance = access.distance;
    kind.hitm = access.is_hitm();
    kind.service.add(access.latency - std::min(access.queued, access.latency));
    kind.queued.add(access.queued);
    kind.latency.add(access.latency);
    all_.add(access.latency);
}

LatencyReport LatencyAnalysis::report() const {
    LatencyReport report{{}, all_};
    for (const LatencyClass& kind : classes_) {
        if (kind.latency.count() != 0) report.classes.push_back(kind);
    }
    return report;
}

}  // namespace smpscope
