#include "emu/view/app/live_view.h"

#include "emu/base/signals.h"
#include "emu/record/recorder.h"
#include "emu/run/session.h"

namespace smpscope::view {

using namespace std::chrono_literals;

void LiveView::before_run(Session& session, bool takes_input) {
    machine_ = &session.machine();
    const bool is_scripted = !machine_->options().exec.empty();
    recording_.emplace(session.recorder().catalog(), is_scripted ? never : 0);
    session.recorder().add_sink(*recording_);

    viewer_.emplace(*recording_);
    viewer_->player().set_live(true);
    viewer_->set_takes_typing(takes_input);
    if (!takes_input) return;
    machine_->set_input_open(true);
    viewer_->show_page(ViewPage::Console);
}

void LiveView::rank() {
    recording_->rank();
    if (recording_->lines().empty() || viewer_->user_has_chosen() || !viewer_->player().is_following()) return;
    viewer_->player().choose_line(recording_->lines().front());
}

void LiveView::refresh() {
    Player& player = viewer_->player();
    recording_->reach(machine_->now());
    if (recording_->log().size() > most_events_) {
        while (recording_->log().size() > most_events_) recording_->forget_older_half();
        player.rebuild();
    }
    // However long a ranking takes, it gets no more than a tenth of the time.
    if (const auto start = Window::Clock::now(); start >= next_ranking_) {
        rank();
        next_ranking_ = start + 500ms + 10 * (Window::Clock::now() - start);
    }
    player.catch_up();

    const std::string screen = machine_->screen_text();
    viewer_->set_guest_screen(screen);
    if (!screen.empty() && machine_->console().empty() && !std::exchange(has_offered_screen_, true))
        viewer_->show_page(ViewPage::Screen);
    window_.invalidate();
}

void LiveView::between_turns() {
    Player& player = viewer_->player();
    if (const auto now = Window::Clock::now(); now >= next_refresh_) {
        refresh();
        next_refresh_ = now + 60ms;
    }
    viewer_->set_status("following the machine");
    is_open_ = window_.serve(*viewer_, 0ms);
    if (is_open_ && !player.is_following()) {
        next_ranking_ = {};
        refresh();
        viewer_->set_status("the machine is paused: End resumes it");
        while (is_open_ && !player.is_following()) is_open_ = window_.serve(*viewer_);
    }
    if (const std::string typed = viewer_->take_typing(); !typed.empty()) machine_->type(typed);
    // The session ends the run for a signal, with the status that goes with it.
    if (!is_open_ && stop_signal() == 0) machine_->end({StopReason::Requested, ExitStatus::Done});
}

void LiveView::after_run() {
    if (!is_open_ || stop_signal() != 0) return;
    Player& player = viewer_->player();
    next_ranking_ = {};
    refresh();
    player.set_live(false);
    player.history() != nullptr ? player.go_to_busiest() : player.choose_hottest();
    viewer_->set_takes_typing(false);
    viewer_->set_status(fmt::format("the run has ended: {}", name_of(machine_->ending()->reason)));
    tell_user("the run has ended; close the viewer to finish");
    while (window_.serve(*viewer_)) continue;
}

}  // namespace smpscope::view
