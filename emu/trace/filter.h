// Passes on the events that a Selection asks for.
#pragma once

#include "emu/trace/lock_ledger.h"
#include "emu/trace/sink.h"
#include "emu/trace/subjects.h"

namespace smpscope {

class Filter final : public EventSink {
public:
    // Analyses need some events around the chosen ones: what other CPUs did with a chosen line, the heap's objects,
    // thread switches, commands, and the samples that say how busy the CPUs were. They also
    // need waits and holds cut to the chosen cycles, so that one which is still open at their end counts too.
    // A trace that is being recorded gets the events around the chosen ones, but as they are.
    enum class Context : u8 { Keep, Record, Drop };

    Filter(const Catalog& catalog, Selection selection, EventSink& next, Context context = Context::Keep);

    // For a running machine, where the first cycle is known only when it comes.
    void start_at(Cycle cycle) { selection_.cycles.begin = cycle; }

    void on_access(const AccessEvent& event) override;
    void on_release(const LineRelease& event) override;
    void on_lock(const LockEvent& event) override;
    void on_thread(const ThreadEvent& event) override;
    void on_object(const ObjectEvent& event) override;
    void on_control(const ControlEvent& event) override;
    void on_ipi(const IpiEvent& event) override;
    void on_sample(const Sample& event) override;
    void on_console(const ConsoleEvent& event) override;
    void on_command(const CommandEvent& event) override;
    void on_cycles(const CyclesEvent& event) override;
    void on_stall(const StallEvent& event) override;
    void on_end(Cycle cycle) override;

private:
    [[nodiscard]] bool in_time(Cycle cycle);
    [[nodiscard]] bool wanted(Cycle cycle, CpuId cpu) { return in_time(cycle) && selection_.has_cpu(cpu); }
    void pass_lock(LockEvent event);
    void finish_stretches(Cycle now);
    void finish_claims(Cycle end);
    void pass(const auto& event, bool is_wanted);
    void settle_releases();

    const Catalog& catalog_;
    Selection selection_;
    Subjects subjects_;
    EventSink& next_;
    bool with_context_;
    bool by_subject_;
    std::optional<LockLedger> ledger_;  // with Context::Keep
    std::size_t edges_before_ = 0;      // of the region's, those up to the cycle that in_time() was last asked about
    std::size_t edges_finished_ = 0;
    bool has_finished_ = false;
    // A release comes before the access that shows whether its line is wanted.
    std::vector<LineRelease> undecided_;
};

}  // namespace smpscope
