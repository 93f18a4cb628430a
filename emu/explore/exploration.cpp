// The result of a search, for people and for programs.
#include "emu/base/text.h"
#include "emu/explore/explorer.h"
#include "emu/report/page.h"

namespace smpscope {
namespace {

std::string indented(std::string_view lines, std::string_view margin) {
    std::string text;
    for (const std::string& line : split(lines.substr(0, lines.find_last_not_of('\n') + 1), '\n'))
        text += fmt::format("{}{}\n", margin, line);
    return text;
}

std::string seed_list(const std::vector<u64>& seeds) {
    constexpr std::size_t most_listed = 12;
    std::vector<std::string> words;
    for (const u64 seed : std::span(seeds).first(std::min(seeds.size(), most_listed)))
        words.push_back(std::to_string(seed));
    const std::string rest = seeds.size() > most_listed ? fmt::format(" and {} more", seeds.size() - most_listed) : "";
    return (seeds.size() == 1 ? "seed " : "seeds ") + join(words, ", ") + rest;
}

}  // namespace

std::string Exploration::to_text() const {
    std::string text, overview;
    u64 failed = 0;
    for (const auto& [first, seeds] : groups) {
        failed += seeds.size();
        text += fmt::format("seed {} fails:\n{}", first.run.seed, indented(first.explanation, "  "));
        if (!trim(first.console).empty()) text += "  the console ended with:\n" + indented(first.console, "      ");
        text += '\n';
        overview += fmt::format("  {}\n    {}; replay with\n    {}\n", printable(first.cause), seed_list(seeds),
                                first.run.command_line());
    }
    if (groups.empty()) return fmt::format("{}, and none failed\n", plural(runs, "run"));
    return text +
           fmt::format("{} of {} failed, from {}:\n", failed, plural(runs, "run"), plural(groups.size(), "cause")) +
           overview;
}

Json Exploration::to_json() const {
    Json causes = Json::array();
    for (const auto& [first, seeds] : groups) {
        causes.push(Json::object({{"kind", first.kind},
                                  {"cause", first.cause},
                                  {"status", static_cast<int>(first.status)},
                                  {"seeds", Json::array({seeds.begin(), seeds.end()})},
                                  {"replay", first.run.command_line()},
                                  {"explanation", first.explanation}}));
    }
    return Json::object({{"format", 1}, {"runs", runs}, {"max_cycles", max_cycles}, {"failures", causes}});
}

}  // namespace smpscope
