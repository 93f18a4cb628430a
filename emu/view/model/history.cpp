#include "emu/view/model/history.h"

#include <algorithm>

namespace smpscope::view {
namespace {

CpuId cpu_of_step(const Event& event) {
    if (const auto* access = std::get_if<AccessEvent>(&event)) return access->cpu;
    if (const auto* release = std::get_if<LineRelease>(&event)) return release->cpu;
    if (const auto* lock = std::get_if<LockEvent>(&event)) return lock->cpu;
    return std::get<ThreadEvent>(event).cpu;
}

}  // namespace

// Room is reserved since, under a hypervisor, remapped pages can fault again when the timeline first reads them.
History::History(const Recording& recording) : recording_(recording) {
    steps_.reserve(recording.log().size());
    pool_.reserve(recording.log().size() / Lane::changes_per_block + recording.cpus());
    lanes_.reserve(recording.cpus());
    while (lanes_.size() < recording.cpus()) lanes_.emplace_back(pool_);
}

std::size_t History::steps_before(Cycle cycle) const {
    const auto is_before = [&](u32 position) { return recording_.log().cycle_at(position) < cycle; };
    return static_cast<std::size_t>(std::ranges::partition_point(steps_, is_before) - steps_.begin());
}

std::optional<std::size_t> History::last_step_at(Cycle cycle) const {
    const std::size_t count = steps_before(cycle + 1);
    return count == 0 ? std::nullopt : std::optional(count - 1);
}

std::size_t History::busiest_step() const {
    std::size_t first = steps_before(recording_.ranked().begin);
    std::size_t end = steps_before(recording_.ranked().end);
    if (first == end) {
        first = 0;
        end = steps();
    }

    // The twentieth of the steps that takes the least time, or enough for each CPU to have a few.
    const std::size_t count = end - first;
    const std::size_t length = std::min(count - 1, std::max(count / 20, 6 * lanes_.size()));
    std::size_t best = first;
    for (std::size_t start = first; start + length < end; start += 1 + length / 16) {
        if (cycle(start + length) - cycle(start) < cycle(best + length) - cycle(best)) best = start;
    }

    // The transfer that tells most goes from one CPU to another, or takes many copies away.
    const auto interest = [&](std::size_t step) {
        const std::optional<Transfer> move = transfer(step);
        return move ? 1 + 2 * std::popcount(move->invalidated) + (move->from != no_cpu ? 3 : 0) : 0;
    };
    const std::size_t middle = best + length / 2;
    best = middle;
    for (std::size_t step = middle; step < std::min(end, middle + 4 * lanes_.size()); ++step) {
        if (interest(step) > interest(best)) best = step;
    }
    return best;
}

CpuSet History::cpus_near(std::size_t step) const {
    const std::size_t reach = 3 * lanes_.size();
    CpuSet cpus = 0;
    for (std::size_t near = step - std::min(step, reach); near < std::min(steps(), step + reach); ++near)
        cpus |= only(cpu_of_step(event(near)));
    return cpus;
}

}  // namespace smpscope::view
