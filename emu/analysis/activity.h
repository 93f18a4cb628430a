// The totals that other figures are measured against.
#pragma once

#include "emu/trace/catalog.h"
#include "emu/trace/sink.h"

namespace smpscope {

// Summed over the CPUs. Over a whole run these equal the machine's own counts.
struct ActivityReport {
    Cycle busy = 0;
    Cycle stalled = 0;
    u64 instructions = 0;
    u64 transactions = 0;
    u64 hitm_local = 0;
    u64 hitm_remote = 0;
    std::string panic;  // the first message, if the guest gave one
};

class ActivityAnalysis final : public EventSink {
public:
    explicit ActivityAnalysis(const Catalog& catalog) : catalog_(catalog) {}

    void on_sample(const Sample& sample) override {
        report_.busy += sample.busy;
        report_.stalled += sample.stalled;
        report_.instructions += sample.instructions;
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
