// Follows a machine's markers from the start of its run, and keeps a GuestState. It costs less than a trace, as it
// takes no samples and no cache events.
#pragma once

#include "emu/diagnose/guest_state.h"
#include "emu/record/recorder.h"

namespace smpscope {

class Witness final : public MachineObserver {
public:
    Witness(const Topology& topology, GuestFiles files) : recorder_(run_of(topology), std::move(files)) {
        recorder_.add_sink(sinks_);
        recorder_.add_sink(state_);
    }

    [[nodiscard]] const GuestState& state() const { return state_; }
    // A sink gets each event before the state takes it in.
    void add_sink(EventSink& sink) { sinks_.add(sink); }
    // Puts an access among the events, in its place.
    void include(const Access& access) { recorder_.on_access(access); }

    void on_start(Engine& engine) override { recorder_.on_start(engine); }
    void on_window_end() override { recorder_.on_window_end(); }
    void on_events_end() override { recorder_.on_events_end(); }
    void on_control(const ControlEvent& event) override { recorder_.on_control(event); }
    void on_ipi(const IpiEvent& event) override { recorder_.on_ipi(event); }
    [[nodiscard]] bool wants_probe(const CodeSite& site) const override { return recorder_.wants_probe(site); }
    void on_probe(const Core& core, const CodeSite& site) override { recorder_.on_probe(core, site); }
    [[nodiscard]] bool follows_calls() const override { return recorder_.follows_calls(); }
    void on_call(const Core& core, VirtAddr slot, VirtAddr return_address) override {
        recorder_.on_call(core, slot, return_address);
    }
    [[nodiscard]] bool wants_return(VirtAddr slot) const override { return recorder_.wants_return(slot); }
    void on_return(const Core& core, const CodeSite& site) override { recorder_.on_return(core, site); }
    void on_user_code_page(const Core& core, VirtAddr page, std::span<const u8, page_size> bytes) override {
        recorder_.on_user_code_page(core, page, bytes);
    }

private:
    static RunInfo run_of(const Topology& topology) {
        RunInfo run;
        run.topology = topology;
        return run;
    }

    Recorder recorder_;
    Broadcast sinks_;
    GuestState state_{recorder_.catalog()};
};

}  // namespace smpscope
