#include "emu/view/model/lookup.h"

#include <algorithm>

#include "emu/base/error.h"
#include "emu/base/text.h"
#include "emu/trace/subjects.h"

namespace smpscope::view {
namespace {

// Of the lines with accesses that pass the test, the one with the most.
std::optional<LineAddr> most_accessed(const Recording& recording, auto passes) {
    std::unordered_map<LineAddr, u64> counts;
    std::optional<LineAddr> best;
    u64 most = 0;
    recording.log().scan<AccessEvent>(0, [&](std::size_t, const AccessEvent& access) {
        if (!passes(access)) return;
        const u64 count = ++counts[line_of(access.physical)];
        if (count <= most) return;
        most = count;
        best = line_of(access.physical);
    });
    return best;
}

bool has_field(const LineStats& line, const std::string& pattern) {
    return std::ranges::any_of(line.fields, [&](const LineField& field) {
        return matches_pattern(pattern, field.name) || matches_pattern(pattern + ".*", field.name) ||
               matches_pattern(pattern + "[*", field.name);
    });
}

}  // namespace

LineAddr find_line(const Recording& recording, const std::string& text) {
    const bool is_address = !text.empty() && text.front() >= '0' && text.front() <= '9';
    Selection selection;
    selection.add(is_address ? "address" : "symbol", text);
    const LineAddr numbered = line_of(is_address ? selection.addresses.front().begin : 0);
    for (const LineStats& line : recording.lines()) {
        if (is_address ? line.line == numbered || line_of(line.address) == numbered : has_field(line, text))
            return line.line;
    }

    Subjects subjects(recording.catalog(), selection);
    if (const auto line = most_accessed(recording, [&](const AccessEvent& access) { return subjects.concern(access); }))
        return *line;

    std::vector<std::string> names;
    for (const LineStats& line : recording.lines()) {
        for (const LineField& field : line.fields) names.push_back(field.name);
    }
    const std::optional<std::string> nearest = is_address ? std::nullopt : nearest_word(text, names);
    throw InputError(
        "the trace has no access to such a line; {}",
        nearest ? fmt::format("did you mean {}?", printable(*nearest)) : "`smpscope report lines` lists the hot ones");
}

const LockStats& find_lock(const Recording& recording, const std::string& pattern) {
    std::vector<std::string> names;
    for (const LockStats& lock : recording.locks()) {
        if (matches_pattern(pattern, lock.name)) return lock;
        names.push_back(lock.name);
    }
    if (std::ranges::count(recording.catalog().locks, pattern, &LockInfo::name) != 0)
        throw InputError("that lock is not used in the cycles that are ranked; try --boot");
    throw InputError("the trace has no such lock; {}",
                     names.empty() ? "it has none" : printable(suggest(pattern, names)));
}

std::optional<LineAddr> hottest_line(const Recording& recording) {
    if (!recording.lines().empty()) return recording.lines().front().line;
    const auto is_variable = [&](const AccessEvent& access) {
        return access.kind <= AccessKind::Atomic &&
               recording.catalog().symbols.image(access.code().image).variable_at(access.address) != nullptr;
    };
    if (const auto line = most_accessed(recording, is_variable)) return line;
    return most_accessed(recording, [](const AccessEvent&) { return true; });
}

}  // namespace smpscope::view
