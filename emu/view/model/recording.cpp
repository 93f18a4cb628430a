#include "emu/view/model/recording.h"

#include <algorithm>

#include "emu/trace/filter.h"
#include "emu/trace/reader.h"

namespace smpscope::view {
namespace {

constexpr std::size_t most_listed_lines = 500;

}  // namespace

Recording::Recording(const Catalog& catalog, Cycle ranked_from) : catalog_(catalog) {
    cycles_.end = 0;
    Selection selection;
    selection.cycles.begin = ranked_from;
    start_ranking(selection);
}

Recording::Recording(const TraceReader& trace, Interval cycles, const SpanChoice& span)
    : catalog_(trace.catalog()), awaits_region_(false) {
    Selection selection;
    selection.cycles = cycles;
    Filter filter(catalog_, selection, *this, Filter::Context::Record);
    choose_span(selection, catalog_, span);
    start_ranking(selection);

    EventSink& sink = cycles == Interval{} ? static_cast<EventSink&>(*this) : filter;
    for (std::size_t index = 0; index < trace.chunks().size(); ++index) {
        if (trace.chunks()[index].first_cycle <= cycles.end) trace.read_chunk(index, sink);
    }
    cycles_.end = std::min({cycles.end, catalog_.run.to, trace.end_cycle()});
    cycles_.begin = std::min(std::max(cycles.begin, catalog_.run.from), cycles_.end);
    ranking().on_end(cycles_.end);
    rank();

    if (selection.in_region) caveat_ = ranked_in_region;
    if (!catalog_.run.has_stalls) caveat_ = "an old trace: ranked by latency";
    if (std::ranges::count(catalog_.run.settings, "trace-filter", &Setting::name) != 0)
        caveat_ = "recorded with a filter";
    if (catalog_.totals && std::ranges::any_of(catalog_.totals->commands, &CommandResult::has_failed))
        caveat_ = "a command failed";
    if (!catalog_.totals) caveat_ = "the trace was cut short";
}

void Recording::start_ranking(const Selection& selection) {
    ranking_ = std::make_unique<Ranking>(catalog_, selection);
    for (const ObjectEvent& object : objects_) ranking_->filter.put(object);
}

EventSink& Recording::ranking() {
    if (awaits_region_ && !catalog_.region.empty()) {
        awaits_region_ = false;
        Selection selection;
        selection.in_region = true;
        start_ranking(selection);
    }
    return ranking_->filter;
}

Interval Recording::ranked() const {
    const std::vector<Interval> stretches = stretches_of(catalog_, ranking_->selection, never);
    return stretches.empty() ? Interval{never, never} : Interval{stretches.front().begin, stretches.back().end};
}

void Recording::on_access(const AccessEvent& access) {
    if (access.is_transaction() || access.before != access.after) log_.add(access);
    ranking().put(access);
}

void Recording::on_release(const LineRelease& release) {
    log_.add(release);
    ranking().put(release);
}

void Recording::on_lock(const LockEvent& event) {
    log_.add(event);
    ranking().put(event);
}

void Recording::on_thread(const ThreadEvent& event) {
    if (event.op == ThreadOp::Switch || event.op == ThreadOp::Sleep) log_.add(event);
    ranking().put(event);
}

void Recording::on_object(const ObjectEvent& event) {
    ranking().put(event);
    objects_.push_back(event);
}

void Recording::on_command(const CommandEvent& event) {
    Cycle& first = ranking_->selection.cycles.begin;
    if (first == never) ranking_->filter.start_at(first = event.cycle);
}

void Recording::on_end(Cycle cycle) {
    reach(cycle);
    ranking().on_end(cycle);
}

void Recording::rank() {
    lines_ = ranking_->lines.report(most_listed_lines).lines;
    locks_ = ranking_->locks.report().locks;
    ++rankings_;
}

void Recording::forget_older_half() {
    if (log_.size() < 2) return;
    log_.forget_first(log_.size() / 2);
    cycles_.begin = log_.cycle_at(0);
    caveat_ = "the oldest events were dropped";

    // Of the earlier announcements, only the last for each address can still name anything.
    std::map<PhysAddr, Cycle> latest;
    for (const ObjectEvent& object : objects_) {
        if (object.cycle < cycles_.begin) latest[object.physical] = object.cycle;
    }
    std::erase_if(objects_, [&](const ObjectEvent& object) {
        return object.cycle < cycles_.begin && object.cycle != latest[object.physical];
    });
}

}  // namespace smpscope::view
