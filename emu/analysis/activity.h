// The totals that other figures are measured against.
#pragma once

#include "emu/trace/catalog.h"
#include "emu/trace/sink.h"

namespace smpscope {

// Summed over the CPUs. Over a whole run these equal the machine's own counts.
struct ActivityReport {
    Cycle busy = 0;
    Cycle stalled = 0;
    Cycle sampled_stalled = 0;  // as the machine counts it, in fractions of a cycle; exact only from sample to sample
    u64 instructions = 0;
    u64 transactions = 0;
    u64 hitm_local = 0;
    u64 hitm_remote = 0;
    CycleSplit parts;  // these two are empty for a trace without stalls
    std::vector<CycleSplit> cpu_parts;
    std::string panic;  // the first message, if the guest gave one
};

class ActivityAnalysis final : public EventSink {
public:
    explicit ActivityAnalysis(const Catalog& catalog) : catalog_(catalog) {
        if (catalog.run.has_stalls) report_.cpu_parts.resize(catalog.run.topology.cpus);
    }

    void on_sample(const Sample& sample) override {
        report_.sampled_stalled += sample.stalled;
        if (catalog_.run.has_stalls) return;
        report_.busy += sample.busy;
        report_.stalled += sample.stalled;
        report_.instructions += sample.instructions;
    }

    void on_cycles(const CyclesEvent& event) override {
        if (!catalog_.run.has_stalls) return;
        report_.busy += event.parts.total();
        report_.stalled += event.stalled;
        report_.instructions += event.instructions;
        report_.parts += event.parts;
        report_.cpu_parts[event.cpu] += event.parts;
    }

    void on_access(const AccessEvent& access) override {
        if (access.is_transaction()) ++report_.transactions;
        if (access.is_hitm()) ++(access.is_remote() ? report_.hitm_remote : report_.hitm_local);
    }

    void on_thread(const ThreadEvent& event) override {
        if (event.op == ThreadOp::Panic && report_.panic.empty()) report_.panic = catalog_.strings[event.text];
    }

    [[nodiscard]] const ActivityReport& report() const { return report_; }

private:
    const Catalog& catalog_;
    ActivityReport report_;
};

}  // namespace smpscope
