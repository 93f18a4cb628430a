// Passes on the events that a Selection asks for.
#pragma once

#include "emu/trace/sink.h"
#include "emu/trace/subjects.h"

namespace smpscope {

class Filter final : public EventSink {
public:
    // Analyses need some events around the chosen ones: what other CPUs did with a chosen line, the heap's objects,
    // thread switches, commands, and the samples that say how busy the CPUs were.
    enum class Context : u8 { Keep, Drop };

    Filter(const Catalog& catalog, Selection selection, EventSink& next, Context context = Context::Keep);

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
    void on_end(Cycle cycle) override;

private:
    [[nodiscard]] bool wanted(Cycle cycle, CpuId cpu) const {
        return selection_.cycles.contains(cycle) && selection_.has_cpu(cpu);
    }
    void pass(const auto& event, bool is_wanted);
    void settle_releases();

    Selection selection_;
    Subjects subjects_;
    EventSink& next_;
    bool with_context_;
    bool by_subject_;
    // A release comes before the access that shows whether its line is wanted.
    std::vector<LineRelease> undecided_;
};

}  // namespace smpscope
