// `smpscope run --view`: the viewer on a running machine. The two take turns on one thread, and the viewer only reads.
#pragma once

#include "emu/run/console_run.h"
#include "emu/view/app/window.h"

namespace smpscope {
class Machine;
}

namespace smpscope::view {

class LiveView final : public RunWatcher {
public:
    // Beyond so many events, which take about 300 MB, the older half is dropped.
    explicit LiveView(std::size_t most_events = 10'000'000) : most_events_(most_events) {}

    void before_run(Session& session, bool takes_input) override;
    void between_turns() override;
    void after_run() override;

    [[nodiscard]] Viewer& viewer() { return *viewer_; }

private:
    void refresh();
    void rank();

    std::size_t most_events_;
    Window window_{"smpscope"};
    Machine* machine_ = nullptr;
    std::optional<Recording> recording_;
    std::optional<Viewer> viewer_;

    Window::Clock::time_point next_refresh_, next_ranking_;
    bool is_open_ = true;
    bool has_offered_screen_ = false;
};

}  // namespace smpscope::view
