#include "emu/analysis/difference.h"

#include <fmt/core.h>

#include "emu/analysis/ranking.h"

namespace smpscope {
namespace {

std::vector<Change> ranked_changes(std::map<std::string, Change>& changes) {
    std::vector<Change> result;
    result.reserve(changes.size());
    for (auto& [key, change] : changes) result.push_back(std::move(change));
    rank_by(result, &Change::size);
    return result;
}

}  // namespace

Difference compare(const Overview& first, const Overview& second) {
    std::map<std::string, Change> locks;
    std::map<std::string, Change> lines;
    for (const std::size_t side : {0U, 1U}) {
        const Overview& run = side == 0 ? first : second;
        for (const LockStats& lock : run.locks.locks) {
            Change& change = locks[lock.name];
            change.name = lock.name;
            change.present[side] = true;
            change.cycles[side] += lock.wait.total();
            change.count[side] += lock.acquisitions;
            change.contentions[side] += lock.contentions();
            change.hold[side] += lock.hold.total();
        }
        // A line goes by its first busy field, which padding leaves in place. Heap objects of one type add up.
        for (const LineStats& line : run.lines.lines) {
            const std::vector<std::string> symbols = line.symbols();
            Change& change = lines[symbols.empty() ? fmt::format("{:#x}", line.address) : symbols.front()];
            if (change.name.empty()) change.name = contents_of_line(line);
            if (!std::exchange(change.present[side], true)) change.sharing[side] = line.sharing;
            change.cycles[side] += line.stall;
            change.count[side] += line.transfers;
        }
    }
    return {ranked_changes(locks), ranked_changes(lines)};
}

}  // namespace smpscope
