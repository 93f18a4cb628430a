#include "emu/trace/selection.h"

#include <fnmatch.h>

#include "emu/base/error.h"
#include "emu/base/numbers.h"
#include "emu/base/text.h"

namespace smpscope {
namespace {

// Addresses are hexadecimal, with or without 0x, as debuggers and nm print them.
u64 parse_address(std::string_view text) {
    const std::string digits = lower_case(trim(text));
    return parse_count(digits.starts_with("0x") ? digits : "0x" + digits);
}

// ADDRESS, BEGIN-END or BEGIN+SIZE.
Interval parse_address_range(std::string_view text) {
    const std::size_t sign = text.find_first_of("-+");
    const u64 begin = parse_address(text.substr(0, sign));
    if (sign == std::string_view::npos) return {begin, begin + 1};
    const std::string_view rest = text.substr(sign + 1);
    const Interval range{begin, text[sign] == '+' ? begin + parse_size(rest) : parse_address(rest)};
    if (range.length() == 0) throw InputError("the range is empty; its end must come after its start");
    return range;
}

}  // namespace

void Selection::add(std::string_view key, const std::string& value) {
    if (value.empty()) throw InputError("the value is missing");
    if (key == "from") {
        cycles.begin = parse_count(value);
    } else if (key == "to") {
        cycles.end = parse_count(value);
    } else if (key == "cpu") {
        cpus |= parse_cpu_set(value);
    } else if (key == "symbol") {
        symbols.push_back(value);
    } else if (key == "address") {
        addresses.push_back(parse_address_range(value));
    } else if (key == "lock") {
        locks.push_back(value);
    } else {
        const std::vector<std::string> keys{"from", "to", "cpu", "symbol", "address", "lock"};
        throw InputError("unknown filter {}: {}", key, suggest(key, keys));
    }
    if (cycles.length() == 0) throw InputError("no cycles are left; `to` must come after `from`");
}

std::vector<Interval> stretches_of(const Catalog& catalog, const Selection& selection, Cycle end) {
    std::vector<Interval> stretches;
    const auto add = [&](Cycle from, Cycle to) {
        const Interval stretch{std::max({from, selection.cycles.begin, catalog.run.from}),
                               std::min({to, selection.cycles.end, catalog.run.to, end})};
        if (stretch.length() != 0) stretches.push_back(stretch);
    };
    if (!selection.in_region) add(0, never);
    const std::deque<RegionEdge>& edges = catalog.region;
    for (std::size_t edge = 0; selection.in_region && edge < edges.size(); edge += 2)
        add(edges[edge].cycle, edge + 1 < edges.size() ? edges[edge + 1].cycle : never);
    return stretches;
}

bool choose_span(Selection& selection, const Catalog& catalog, const SpanChoice& choice) {
    const std::deque<Cycle>& commands = catalog.command_cycles;
    Interval& cycles = selection.cycles;
    const bool has_own_start = choice.with_boot || cycles.begin != 0;
    const bool leaves_out_boot =
        !choice.command && !has_own_start && !commands.empty() && cycles.contains(commands.front());
    if (choice.command) {
        cycles.begin = std::max(cycles.begin, commands[*choice.command - 1]);
        if (*choice.command < commands.size()) cycles.end = std::min(cycles.end, commands[*choice.command]);
    }
    selection.in_region = !has_own_start && !choice.whole;
    if (stretches_of(catalog, selection, never).empty()) selection.in_region = false;
    if (leaves_out_boot && !selection.in_region) cycles.begin = commands.front();
    return leaves_out_boot && !selection.in_region;
}

CpuSet parse_cpu_set(std::string_view text) {
    CpuSet cpus = 0;
    for (const std::string& item : split(text, ',')) {
        const std::size_t dash = item.find('-');
        const u64 first = parse_count(item.substr(0, dash), 0, max_cpus - 1);
        const u64 last = dash == std::string::npos ? first : parse_count(item.substr(dash + 1), first, max_cpus - 1);
        for (u64 cpu = first; cpu <= last; ++cpu) cpus |= only(static_cast<CpuId>(cpu));
    }
    return cpus;
}

std::string format_cpu_set(CpuSet cpus) {
    std::vector<std::string> runs;
    while (cpus != 0) {
        const int first = std::countr_zero(cpus);
        const int count = std::countr_one(cpus >> first);
        runs.push_back(count == 1 ? std::to_string(first) : fmt::format("{}-{}", first, first + count - 1));
        cpus &= cpus + (CpuSet{1} << first);  // the carry clears the run
    }
    return join(runs, ",");
}

bool matches_pattern(std::string_view pattern, std::string_view text) {
    std::string escaped;
    for (const char character : pattern) {
        if (character == '[' || character == '\\') escaped += '\\';
        escaped += character;
    }
    return fnmatch(escaped.c_str(), std::string(text).c_str(), 0) == 0;
}

}  // namespace smpscope
