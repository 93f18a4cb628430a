// Which core sends lines to which, and how often each MESI transition happens.
#pragma once

#include <array>

#include "emu/trace/catalog.h"
#include "emu/trace/selection.h"
#include "emu/trace/sink.h"

namespace smpscope {

struct TrafficLink {
    u64 lines = 0;          // that the first CPU held Exclusive or Modified when the second asked
    u64 hitm = 0;           // those that were Modified
    u64 invalidations = 0;  // copies that the first CPU lost to the second's writes
};

struct TrafficReport {
    std::vector<std::vector<TrafficLink>> links;      // by the CPU that gave, then the one that took
    std::array<std::array<u64, 4>, 4> transitions{};  // by Mesi, before and after
    u64 evictions = 0;
    u64 ipis = 0;
};

class TrafficAnalysis final : public EventSink {
public:
    // A Filter passes other CPUs' releases, so this has to know which CPUs were chosen.
    explicit TrafficAnalysis(const Catalog& catalog, Selection selection = {});

    void on_access(const AccessEvent& access) override;
    void on_release(const LineRelease& release) override;
    void on_ipi(const IpiEvent& /*event*/) override { ++report_.ipis; }

    [[nodiscard]] const TrafficReport& report() const { return report_; }

private:
    void count_transition(Mesi before, Mesi after);

    Selection selection_;
    TrafficReport report_;
};

}  // namespace smpscope
