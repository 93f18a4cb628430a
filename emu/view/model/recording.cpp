#include "emu/view/model/recording.h"

#include <algorithm>

#include "emu/trace/filter.h"
#include "emu/trace/reader.h"

namespace smpscope::view {
namespace {

constexpr std::size_t most_listed_lines = 500;

Cycle first_ranked_cycle(const Catalog& catalog, Interval cycles, bool with_boot) {
    const auto& commands = catalog.command_cycles;
    if (with_boot || cycles.begin != 0 || commands.empty() || !cycles.contains(commands.front())) return cycles.begin;
    return commands.front();
}

}  // namespace

Recording::Recording(const Catalog& catalog, Cycle ranked_from) : catalog_(catalog), ranked_from_(ranked_from) {
    cycles_.end = 0;
}

Recording::Recording(const TraceReader& trace, Interval cycles, bool with_boot)
    : Recording(trace.catalog(), first_ranked_cycle(trace.catalog(), cycles, with_boot)) {
    Selection selection;
    selection.cycles = cycles;
    Filter filter(catalog_, selection, *this);
    EventSink& sink = cycles == Interval{} ? static_cast<EventSink&>(*this) : filter;
    for (std::size_t index = 0; index < trace.chunks().size(); ++index) {
        if (trace.chunks()[index].first_cycle <= cycles.end) trace.read_chunk(index, sink);
    }
    cycles_.end = std::min({cycles.end, catalog_.run.to, trace.end_cycle()});
    cycles_.begin = std::min(std::max(cycles.begin, catalog_.run.from), cycles_.end);
    rank();

    if (std::ranges::count(catalog_.run.settings, "trace-filter", &Setting::name) != 0)
        caveat_ = "recorded with a filter";
    if (!catalog_.totals) caveat_ = "the trace was cut short";
}

void Recording::on_access(const AccessEvent& access) {
    if (access.is_transaction() || access.before != access.after) log_.add(access);
    if (access.cycle < ranked_from_) return;
    line_analysis_.on_access(access);
    lock_analysis_.on_access(access);
    traffic_analysis_.on_access(access);
}

void Recording::on_release(const LineRelease& release) {
    log_.add(release);
    if (release.cycle < ranked_from_) return;
    line_analysis_.on_release(release);
    traffic_analysis_.on_release(release);
}

void Recording::on_lock(const LockEvent& event) {
    log_.add(event);
    if (event.cycle >= ranked_from_) lock_analysis_.on_lock(event);
}

void Recording::on_thread(const ThreadEvent& event) {
    if (event.op == ThreadOp::Switch || event.op == ThreadOp::Sleep) log_.add(event);
}

void Recording::on_object(const ObjectEvent& event) {
    objects_.push_back(event);
    line_analysis_.on_object(event);
    lock_analysis_.on_object(event);
}

void Recording::on_command(const CommandEvent& event) {
    if (ranked_from_ == never) ranked_from_ = event.cycle;
}

void Recording::rank() {
    lines_ = line_analysis_.report(most_listed_lines).lines;
    locks_ = lock_analysis_.report().locks;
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
