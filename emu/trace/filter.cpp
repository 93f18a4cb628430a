#include "emu/trace/filter.h"

#include <algorithm>
#include <utility>

namespace smpscope {

Filter::Filter(const Catalog& catalog, Selection selection, EventSink& next, Context context)
    : catalog_(catalog),
      selection_(std::move(selection)),
      subjects_(catalog, selection_),
      next_(next),
      with_context_(context != Context::Drop),
      by_subject_(selection_.has_subjects()) {
    if (context == Context::Keep) ledger_.emplace(catalog);
}

// Events come nearly in order, so the search goes on from where it stopped. The region may grow meanwhile.
bool Filter::in_time(Cycle cycle) {
    if (!selection_.cycles.contains(cycle)) return false;
    if (!selection_.in_region) return true;
    const std::deque<RegionEdge>& edges = catalog_.region;
    while (edges_before_ < edges.size() && edges[edges_before_].cycle <= cycle) ++edges_before_;
    while (edges_before_ > 0 && edges[edges_before_ - 1].cycle > cycle) --edges_before_;
    return edges_before_ % 2 == 1;
}

void Filter::pass(const auto& event, bool is_wanted) {
    if (!undecided_.empty()) settle_releases();
    if (is_wanted) next_.put(event);
}

void Filter::settle_releases() {
    for (const LineRelease& release : undecided_) {
        if (subjects_.concern_line(release.line)) next_.put(release);
    }
    undecided_.clear();
}

void Filter::on_access(const AccessEvent& event) {
    pass(event, in_time(event.cycle) && (!by_subject_ || subjects_.concern(event)) && selection_.has_cpu(event.cpu));
}

void Filter::on_release(const LineRelease& given) {
    if (!selection_.cycles.contains(given.cycle) || (!with_context_ && !wanted(given.cycle, given.cpu))) return;
    // Whether a line's last transfers were false shows only when it is given up, which may be after the region.
    LineRelease event = given;
    if (!in_time(event.cycle)) {
        if (edges_before_ == 0) return;
        event = {event.cycle, event.line,   event.touched, event.cpu,
                 no_cpu,      event.before, event.before,  ReleaseCause::StillHeld};
    }
    if (!by_subject_) return next_.put(event);
    const bool access_follows = event.cause != ReleaseCause::StillHeld && event.cause != ReleaseCause::Dma;
    undecided_.push_back(event);
    if (!access_follows) settle_releases();
}

void Filter::on_lock(const LockEvent& event) {
    if (!ledger_) return pass(event, wanted(event.cycle, event.cpu) && (!by_subject_ || subjects_.concern(event)));
    finish_stretches(event.cycle);
    pass_lock(ledger_->follow(event));
}

// An unfinished event stands just after the cycles that it is about.
void Filter::pass_lock(LockEvent event) {
    if (!wanted(event.cycle - (event.unfinished ? 1 : 0), event.cpu) || (by_subject_ && !subjects_.concern(event)))
        return;
    const Cycle begin =
        std::max(selection_.cycles.begin, selection_.in_region ? catalog_.region[edges_before_ - 1].cycle : 0);
    event.duration = std::min(event.duration, event.cycle - begin);
    event.asleep = std::min(event.asleep, event.duration);
    pass(event, true);
}

// Before the ledger learns of anything at `now`.
void Filter::finish_stretches(Cycle now) {
    const std::deque<RegionEdge>& edges = catalog_.region;
    for (; selection_.in_region && edges_finished_ < edges.size() && edges[edges_finished_].cycle <= now;
         ++edges_finished_) {
        const Cycle edge = edges[edges_finished_].cycle;
        if (edges_finished_ % 2 == 1 && edge < selection_.cycles.end) finish_claims(edge);
    }
    if (now >= selection_.cycles.end && !std::exchange(has_finished_, true)) finish_claims(selection_.cycles.end);
}

// A recording that has left out a CPU or a function may lack the end of a claim.
void Filter::finish_claims(Cycle end) {
    const auto drops_ends = [](const Setting& setting) {
        return setting.name == "trace-filter" &&
               (setting.value.starts_with("cpu") || setting.value.starts_with("symbol"));
    };
    if (std::ranges::any_of(catalog_.run.settings, drops_ends)) return;
    for (const LockEvent& event : ledger_->unfinished_at(end)) pass_lock(event);
}

void Filter::on_thread(const ThreadEvent& event) {
    if (ledger_) {
        finish_stretches(event.cycle);
        ledger_->follow(event);
    }
    const bool is_context = with_context_ && event.op == ThreadOp::Switch;
    pass(event, wanted(event.cycle, event.cpu) && (!by_subject_ || is_context || subjects_.concern_stack(event.stack)));
}

void Filter::on_object(const ObjectEvent& event) {
    if (by_subject_) subjects_.update(event);
    if (ledger_) {
        finish_stretches(event.cycle);
        ledger_->follow(event);
    }
    pass(event, with_context_ || (wanted(event.cycle, event.cpu) && !by_subject_));
}

void Filter::on_control(const ControlEvent& event) { pass(event, wanted(event.cycle, event.cpu) && !by_subject_); }

void Filter::on_ipi(const IpiEvent& event) {
    pass(event, (wanted(event.cycle, event.from) || wanted(event.cycle, event.to)) && !by_subject_);
}

// A sample describes the cycles before its own.
void Filter::on_sample(const Sample& event) {
    pass(event,
         wanted(event.cycle - 1, event.cpu) && (!by_subject_ || with_context_ || subjects_.concern_stack(event.stack)));
}

void Filter::on_console(const ConsoleEvent& event) {
    pass(event, in_time(event.cycle) && (with_context_ || (!by_subject_ && selection_.cpus == 0)));
}

void Filter::on_command(const CommandEvent& event) {
    pass(event, with_context_ || selection_.cycles.contains(event.cycle));
}

// Like a sample, these two describe the cycles before their own.
void Filter::on_cycles(const CyclesEvent& event) {
    pass(event, wanted(event.cycle - 1, event.cpu) && (!by_subject_ || with_context_));
}

void Filter::on_stall(const StallEvent& event) {
    const auto is_chosen = [&] {
        AccessEvent access{{.pc = event.code.pc,
                            .address = event.address,
                            .physical = event.physical,
                            .kind = event.kind,
                            .user = true},
                           event.code.image};
        return subjects_.concern(access);
    };
    pass(event, wanted(event.cycle - 1, event.cpu) && (!by_subject_ || is_chosen()));
}

void Filter::on_end(Cycle cycle) {
    if (ledger_) {
        // A region that is open at the end, or ends just there, has not been finished yet.
        finish_stretches(cycle - 1);
        if (!std::exchange(has_finished_, true)) finish_claims(cycle);
    }
    settle_releases();
    next_.on_end(cycle);
}

}  // namespace smpscope
