#include "emu/check/suppressions.h"

#include <algorithm>

#include "emu/base/text.h"
#include "emu/trace/selection.h"

namespace smpscope {
namespace {

constexpr u64 suppression_format = 1;

std::string pattern_of(const TomlNode& entry, std::string_view key) {
    const TomlNode* value = entry.find(key);
    if (value != nullptr && value->as_string().empty()) value->fail("is empty: leave the key out to match anything");
    return value != nullptr ? value->as_string() : "";
}

bool fits(const std::string& pattern, const std::string& text) {
    return pattern.empty() || matches_pattern(pattern, text);
}

}  // namespace

void Suppressions::add(const TomlNode& document) {
    const std::vector<std::string> kinds{"race",      "deadlock",    "lock-order", "irq-unsafe", "sleep-with-lock",
                                         "exclusion", "bad-release", "lost-wakeup"};
    const TomlNode& format = document.at("format");
    if (format.as_count() != suppression_format) format.fail("this smpscope reads format 1");
    document.check_keys({"format", "suppress"});
    const TomlNode* list = document.find("suppress");
    for (const TomlNode& node : list != nullptr ? list->as_list() : std::span<const TomlNode>()) {
        node.check_keys({"kind", "name", "function", "file", "reason"});
        const Entry entry{node.place, pattern_of(node, "kind"), pattern_of(node, "name"), pattern_of(node, "function"),
                          pattern_of(node, "file")};
        if (!entry.kind.empty() && std::ranges::count(kinds, entry.kind) == 0)
            node.at("kind").fail(suggest(entry.kind, kinds));
        if ((entry.kind + entry.name + entry.function + entry.file).empty())
            node.fail("would hide every finding: give a kind, name, function or file");
        entries_.push_back(entry);
    }
}

bool Suppressions::covers(const Finding& finding) {
    for (Entry& entry : entries_) {
        const auto has_name = [&](const std::string& subject) { return fits(entry.name, subject); };
        const auto has_frame = [&](const Passage& passage) {
            return std::ranges::any_of(passage.stack, [&](const StackLine& line) {
                return fits(entry.function, line.function) && fits(entry.file, line.file);
            });
        };
        if (!fits(entry.kind, finding.kind) || std::ranges::none_of(finding.subjects, has_name)) continue;
        if (std::ranges::any_of(finding.passages, has_frame)) return entry.is_used = true;
    }
    return false;
}

std::vector<std::string> Suppressions::unused() const {
    std::vector<std::string> places;
    for (const Entry& entry : entries_)
        if (!entry.is_used) places.push_back(entry.place);
    return places;
}

}  // namespace smpscope
