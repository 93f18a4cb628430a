#include "emu/analysis/difference.h"

#include <fmt/core.h>

#include <set>

#include "emu/analysis/line_names.h"
#include "emu/analysis/ranking.h"
#include "emu/symbols/names.h"

namespace smpscope {
namespace {

std::vector<Change> ranked_changes(std::map<std::string, Change>& changes) {
    std::vector<Change> result;
    result.reserve(changes.size());
    for (auto& [key, change] : changes) result.push_back(std::move(change));
    rank_by(result, &Change::size);
    return result;
}

// A lock without a name is called after its address, which may differ from run to run.
std::pair<std::string, bool> key_of(const LockStats& lock) {
    const std::vector<LockSite>& sites = lock.holding_sites.empty() ? lock.waiting_sites : lock.holding_sites;
    if (!lock.name.starts_with("0x") || sites.empty())
        return {lock.name, !lock.name.starts_with("0x") && !lock.name.starts_with('(')};
    const auto first = std::ranges::min(sites, {}, [](const LockSite& site) { return site.path.front().name(); });
    return {"the lock that " + first.path.front().name() + " takes", false};
}

// The functions that cause a tenth of the line's transfers or more.
std::set<std::string> users_of(const LineStats& line) {
    std::map<std::string, u64> transfers;
    for (const LineField& field : line.fields)
        for (const LineSite& site : field.sites) transfers[site.path.front().name()] += site.transfers;
    std::set<std::string> users;
    for (const auto& [function, count] : transfers)
        if (10 * count >= line.transfers) users.insert(function);
    return users;
}

// Lines without a name are put in groups over both runs. A line joins the first group with which it shares a user, and
// the costliest lines come first, so those decide what the groups are.
class UnnamedLines {
public:
    std::string key_of(const LineStats& line) {
        const std::set<std::string> users = users_of(line);
        const Frame* costliest = line.costliest_code();
        if (costliest == nullptr) return family_of(line);
        if (const auto known = group_of_.find(costliest->name()); known != group_of_.end()) return known->second;
        for (const std::string& user : users)
            if (const auto known = group_of_.find(user); known != group_of_.end()) return known->second;
        for (const std::string& user : users) group_of_[user] = family_of(line);
        return group_of_[costliest->name()] = family_of(line);
    }

private:
    std::map<std::string, std::string> group_of_;
};

}  // namespace

Difference compare(const Overview& first, const Overview& second) {
    std::map<std::string, Change> locks;
    std::vector<std::pair<const LineStats*, std::size_t>> all_lines;
    for (const std::size_t side : {0U, 1U}) {
        const Overview& run = side == 0 ? first : second;
        for (const LockStats& lock : run.locks.locks) {
            const auto [key, has_name] = key_of(lock);
            Change& change = locks[key];
            change.name = key;
            change.has_name = has_name;
            change.present[side] = true;
            change.cycles[side] += lock.wait.total();
            change.count[side] += lock.acquisitions;
            change.contentions[side] += lock.contentions();
            change.hold[side] += lock.hold.total();
        }
        for (const LineStats& line : run.lines.lines) all_lines.emplace_back(&line, side);
    }

    // A line goes by its first busy field, which padding leaves in place. Heap objects of one type add up, and so do
    // the elements of an array, which a shift of the array would put in other lines.
    rank_by(all_lines, [](const auto& entry) { return entry.first->stall; });
    std::map<std::string, Change> lines;
    UnnamedLines unnamed;
    for (const auto& [line, side] : all_lines) {
        const std::vector<std::string> symbols = line->symbols();
        const std::string key = symbols.empty()
                                    ? unnamed.key_of(*line)
                                    : without_indices(symbols.front().substr(0, symbols.front().find("+0x")));
        Change& change = lines[key];
        change.has_name = !symbols.empty();
        if (change.name.empty()) change.name = symbols.empty() ? key : contents_of_line(*line);
        if (!std::exchange(change.present[side], true)) change.sharing[side] = line->sharing;
        change.cycles[side] += line->stall;
        change.count[side] += line->transfers;
    }
    return {ranked_changes(locks), ranked_changes(lines)};
}

}  // namespace smpscope
