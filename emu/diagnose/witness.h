// Follows a machine's locks, threads and calls from the start of its run, and keeps a GuestState. It costs less than a
// trace, as it takes no samples and no cache events.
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
    [[nodiscard]] const Recorder& recorder() const { return recorder_; }
    // A sink gets each event before the state takes it in.
    void add_sink(EventSink& sink) { sinks_.add(sink); }
    // Puts an access among the events, in its place.
    void include(const Access& access) { recorder_.include(access); }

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
    void on_fast_system_call(const Core& core, VirtAddr return_address) override {
        recorder_.on_fast_system_call(core, return_address);
    }
    bool before_return(const Core& core, VirtAddr slot) override { return recorder_.before_return(core, slot); }
    [[nodiscard]] bool wants_atomics(bool user) const override { return recorder_.wants_atomics(user); }
    void on_atomic(const Core& core, const LockedUpdate& update) override { recorder_.on_atomic(core, update); }
    void on_watched_store(CpuId cpu, const Reference& store, Cycle cycle) override {
        recorder_.on_watched_store(cpu, store, cycle);
    }
    void on_access(const Access& access) override { recorder_.look_at(access); }
    [[nodiscard]] Cycle tick_interval() const override { return 200'003; }
    void on_tick(Cycle cycle) override { recorder_.end_stale_waits(cycle); }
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
