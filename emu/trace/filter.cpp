#include "emu/trace/filter.h"

namespace smpscope {

Filter::Filter(const Catalog& catalog, Selection selection, EventSink& next, Context context)
    : selection_(std::move(selection)),
      subjects_(catalog, selection_),
      next_(next),
      with_context_(context == Context::Keep),
      by_subject_(selection_.has_subjects()) {}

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
    const bool in_time = selection_.cycles.contains(event.cycle);
    pass(event, in_time && (!by_subject_ || subjects_.concern(event)) && selection_.has_cpu(event.cpu));
}

void Filter::on_release(const LineRelease& event) {
    if (!selection_.cycles.contains(event.cycle) || (!with_context_ && !selection_.has_cpu(event.cpu))) return;
    if (!by_subject_) return next_.put(event);
    const bool access_follows = event.cause != ReleaseCause::StillHeld && event.cause != ReleaseCause::Dma;
    undecided_.push_back(event);
    if (!access_follows) settle_releases();
}

void Filter::on_lock(const LockEvent& event) {
    pass(event, wanted(event.cycle, event.cpu) && (!by_subject_ || subjects_.concern(event)));
}

void Filter::on_thread(const ThreadEvent& event) {
    const bool is_context = with_context_ && event.op == ThreadOp::Switch;
    pass(event, wanted(event.cycle, event.cpu) && (!by_subject_ || is_context || subjects_.concern_stack(event.stack)));
}

void Filter::on_object(const ObjectEvent& event) {
    if (by_subject_) subjects_.update(event);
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
    pass(event, selection_.cycles.contains(event.cycle) && (with_context_ || (!by_subject_ && selection_.cpus == 0)));
}

void Filter::on_command(const CommandEvent& event) {
    pass(event, with_context_ || selection_.cycles.contains(event.cycle));
}

void Filter::on_end(Cycle cycle) {
    settle_releases();
    next_.on_end(cycle);
}

}  // namespace smpscope
