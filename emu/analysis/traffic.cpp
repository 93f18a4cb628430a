#include "emu/analysis/traffic.h"

namespace smpscope {

TrafficAnalysis::TrafficAnalysis(const Catalog& catalog, Selection selection) : selection_(std::move(selection)) {
    const unsigned cpus = catalog.run.topology.cpus;
    report_.links.assign(cpus, std::vector<TrafficLink>(cpus));
}

void TrafficAnalysis::count_transition(Mesi before, Mesi after) {
    if (before != after) ++report_.transitions[static_cast<std::size_t>(before)][static_cast<std::size_t>(after)];
}

void TrafficAnalysis::on_access(const AccessEvent& access) {
    count_transition(access.before, access.after);
    if (access.peer == no_cpu) return;
    TrafficLink& link = report_.links[access.peer][access.cpu];
    ++link.lines;
    if (access.is_hitm()) ++link.hitm;
}

void TrafficAnalysis::on_release(const LineRelease& release) {
    if (release.cause == ReleaseCause::PeerWrite && release.by != no_cpu && selection_.has_cpu(release.by)) {
        ++report_.links[release.cpu][release.by].invalidations;
    }
    if (!selection_.has_cpu(release.cpu)) return;
    count_transition(release.before, release.after);
    if (release.cause == ReleaseCause::Eviction) ++report_.evictions;
}

}  // namespace smpscope
