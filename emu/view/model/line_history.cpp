#include <algorithm>

#include "emu/view/model/history.h"

namespace smpscope::view {
namespace {

bool is_for_a_peer(const LineRelease& release) {
    return release.cause == ReleaseCause::PeerRead || release.cause == ReleaseCause::PeerWrite;
}

}  // namespace

LineHistory::LineHistory(const Recording& recording, LineAddr line) : History(recording), line_(line) { catch_up(); }

void LineHistory::catch_up() {
    const EventLog& log = recording_.log();
    log.scan_line(line_, scanned_, [this](std::size_t position, const auto& event) { take(position, event); });
    scanned_ = log.size();

    for (; objects_scanned_ < recording_.objects().size(); ++objects_scanned_) {
        const ObjectEvent& object = recording_.objects()[objects_scanned_];
        if (object.physical < base_of(line_) + line_size && base_of(line_) < object.physical + object.size)
            objects_.push_back(object);
    }
}

void LineHistory::take(std::size_t position, const AccessEvent& access) {
    lanes_[access.cpu].assume(static_cast<LaneState>(access.before));
    lanes_[access.cpu].set(access.cycle, static_cast<LaneState>(access.after));
    steps_.push_back(static_cast<u32>(position));
}

void LineHistory::take(std::size_t position, const LineRelease& release) {
    lanes_[release.cpu].assume(static_cast<LaneState>(release.before));
    lanes_[release.cpu].set(release.cycle, static_cast<LaneState>(release.after));
    if (release.cause == ReleaseCause::StillHeld) {
        still_held_.push_back(release);
    } else if (!is_for_a_peer(release)) {
        steps_.push_back(static_cast<u32>(position));
    }
}

std::vector<LineRelease> LineHistory::releases(std::size_t step) const {
    const EventLog& log = recording_.log();
    const Event cause = event(step);
    const auto* access = std::get_if<AccessEvent>(&cause);
    std::vector<LineRelease> found;
    if (access == nullptr) return found;

    // They come just before the access, with at most the evictions that make room for it in between.
    const std::size_t reach = std::min<std::size_t>(steps_[step], 4 * max_cpus);
    const std::size_t first = std::max<std::size_t>(steps_[step] - reach, step == 0 ? 0 : steps_[step - 1]);
    for (std::size_t end = steps_[step]; end > first && log.cycle_at(end - 1) == access->cycle; --end) {
        const Event earlier = log.at(end - 1);
        const auto* release = std::get_if<LineRelease>(&earlier);
        if (release != nullptr && release->line == line_ && is_for_a_peer(*release) && release->by == access->cpu)
            found.push_back(*release);
    }
    std::ranges::reverse(found);
    return found;
}

std::optional<Transfer> LineHistory::transfer(std::size_t step) const {
    const Event cause = event(step);
    const auto* access = std::get_if<AccessEvent>(&cause);
    if (access == nullptr || !access->is_transaction()) return std::nullopt;
    Transfer move{access->peer, access->cpu, access->cycle, std::max(access->cycle, access->issued + access->latency)};
    for (const LineRelease& release : releases(step)) {
        if (release.after == Mesi::Invalid) move.invalidated |= only(release.cpu);
    }
    return move;
}

DataAddress LineHistory::place(std::size_t step) const {
    // A release has no virtual address, but it follows an access.
    const std::size_t first = step - std::min<std::size_t>(step, max_cpus);
    while (step > first && !std::holds_alternative<AccessEvent>(event(step))) --step;
    const Event latest = event(step);
    const auto* access = std::get_if<AccessEvent>(&latest);
    if (access == nullptr || access->kind == AccessKind::PageWalk) return {base_of(line_)};

    // One line holds few objects, so the last few announcements decide.
    const auto end = std::ranges::upper_bound(objects_, access->cycle, {}, &ObjectEvent::cycle);
    ObjectMap objects;
    for (auto object = end - std::min<std::ptrdiff_t>(end - objects_.begin(), line_size); object != end; ++object)
        objects.update(*object);
    DataAddress place = objects.locate(*access);
    place.address -= offset_in_line(access->physical);
    return place;
}

LineStats LineHistory::stats_near(std::size_t step) const {
    const std::size_t reach = std::max<std::size_t>(8, 2 * lanes_.size());
    const std::size_t end = std::min(steps(), step + reach + 1);
    LineAnalysis::Record record;
    record.line = line_;
    record.place = place(step);
    for (std::size_t near = step - std::min(step, reach); near < end; ++near) {
        for (const LineRelease& release : releases(near)) record.sharing.on_release(release);
        const Event next = event(near);
        if (const auto* release = std::get_if<LineRelease>(&next)) record.sharing.on_release(*release);
        if (const auto* access = std::get_if<AccessEvent>(&next); access != nullptr && access->is_transaction())
            record.sharing.on_transaction(*access);
    }
    if (end == steps()) {
        for (const LineRelease& release : still_held_) record.sharing.on_release(release);
    }
    return describe_line(recording_.catalog(), record);
}

}  // namespace smpscope::view
