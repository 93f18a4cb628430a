// `diff`.
#include <cmath>

#include "emu/analysis/difference.h"
#include "emu/report/csv.h"
#include "emu/report/rendering.h"
#include "emu/trace/words.h"

namespace smpscope {
namespace {

using enum Column::Kind;
using enum Column::Need;
using Pair = std::array<u64, 2>;

Overview overview_of(const Reading& reading) {
    OverviewAnalysis analysis(reading.catalog());
    reading.stream(analysis);
    return analysis.report(~std::size_t{0});
}

// "-12%", or a factor where that says more.
std::string change_text(const Pair& figures) {
    const auto [before, after] = figures;
    if (before == after) return "same";
    if (before == 0 || after == 0) return before == 0 ? "new" : "gone";
    if (after >= 2 * before) return brief(ratio(after, before)) + "x more";
    if (before >= 2 * after) return brief(ratio(before, after)) + "x less";
    return after > before ? "+" + percent(ratio(after - before, before)) : "-" + percent(ratio(before - after, before));
}

std::string change_text(const Change& change) { return change.is_unpaired() ? "unpaired" : change_text(change.cycles); }

// Two runs that did different amounts of work are compared by their cost for each unit of it.
struct Work {
    Pair amounts{};
    const char* unit = "";

    [[nodiscard]] bool is_known() const { return amounts[0] != 0 && amounts[1] != 0; }
    [[nodiscard]] bool differs() const {
        return is_known() && 50 * (std::ranges::max(amounts) - std::ranges::min(amounts)) > amounts[0];
    }
    // In thousandths, so that small costs keep their digits.
    [[nodiscard]] Pair cost_of(const Pair& cycles) const {
        return {1000 * cycles[0] / amounts[0], 1000 * cycles[1] / amounts[1]};
    }
};

std::string thousandths_text(u64 value) { return brief(static_cast<double>(value) / 1000); }

std::string verdict_text(const std::string& subject, const Change& change, const char* cost, const Work& work) {
    const Pair figures = work.differs() ? work.cost_of(change.cycles) : change.cycles;
    const auto text = [&](u64 figure) { return work.differs() ? thousandths_text(figure) : brief(figure); };
    return fmt::format("{}: {} {} from {} to {} cycles{} ({}).", subject, cost,
                       figures[1] < figures[0] ? "fell" : "rose", text(figures[0]), text(figures[1]),
                       work.differs() ? fmt::format(" for each {}", work.unit) : "", change_text(figures));
}

// The change that matters most, if it is more than 1% of the busy time and more than runs differ by chance.
std::string headline_of(const Difference& difference, const ActivityReport& a, const ActivityReport& b,
                        const Work& work) {
    const Pair busy{a.busy, b.busy};
    const auto size_of = [&](const Change& change) -> double {
        const double scale = work.differs() ? ratio(work.amounts[0], work.amounts[1]) : 1;
        const auto before = static_cast<double>(change.cycles[0]);
        const double after = static_cast<double>(change.cycles[1]) * scale;
        const double size = std::abs(after - before);
        return change.is_unpaired() || 100 * size < static_cast<double>(busy[0]) || 10 * size < before ? 0 : size;
    };
    const auto lock = std::ranges::max_element(difference.locks, {}, size_of);
    const auto line = std::ranges::max_element(difference.lines, {}, size_of);
    const double lock_change = lock == difference.locks.end() ? 0 : size_of(*lock);
    const double line_change = line == difference.lines.end() ? 0 : size_of(*line);
    // The other two parts are those of the locks and the lines.
    Change part;
    for (std::size_t index = 0; index < busy_parts; ++index) {
        const CyclePart which{static_cast<u8>(index)};
        const Change change{.name = std::string(word_for(which)), .cycles = {a.parts[which], b.parts[which]}};
        if (which != CyclePart::Spinning && which != CyclePart::OtherCore && size_of(change) > size_of(part))
            part = change;
    }
    const bool has_parts = !a.cpu_parts.empty() && !b.cpu_parts.empty();
    if (has_parts && size_of(part) > std::max({lock_change, line_change, static_cast<double>(busy[0]) / 10}))
        return verdict_text("The part " + part.name, part, "busy time", work);
    // A lock's line stalls mostly because of the lock, so a line leads only if it clearly matters more.
    if (line_change / 2 > lock_change) return verdict_text("The line of " + line->name, *line, "stall", work);
    if (lock_change != 0)
        return verdict_text("Lock " + lock->name, *lock, "waiting",
                            work.is_known() ? work : Work{lock->count, "acquisition"});
    const auto is_big_stray = [&](const Change& change) {
        return change.is_unpaired() && 100 * change.size() >= busy[0];
    };
    if (std::ranges::any_of(difference.lines, is_big_stray) || std::ranges::any_of(difference.locks, is_big_stray))
        return "Nothing changed much among the locks and lines that could be paired, but a costly one could not be.";
    return "No lock's waiting and no line's stall changed much.";
}

Json& set_pair(Json& object, const std::string& key, const Pair& figures) {
    return object.set(key + "_a", figures[0]).set(key + "_b", figures[1]);
}

Json lock_change_json(const Change& change) {
    Json object = Json::object({{"name", change.name}, {"paired", !change.is_unpaired()}});
    set_pair(object, "wait_total", change.cycles);
    set_pair(object, "acquisitions", change.count);
    set_pair(object, "contentions", change.contentions);
    return set_pair(object, "hold_total", change.hold);
}

std::string sharing_text(const Change& change, std::size_t side) {
    return std::string(change.present[side] ? word_for(change.sharing[side]) : "none");
}

Json line_change_json(const Change& change) {
    Json object = Json::object({{"name", change.name}, {"paired", !change.is_unpaired()}});
    set_pair(object, "stall_cycles", change.cycles);
    set_pair(object, "transfers", change.count);
    return object.set("sharing_a", sharing_text(change, 0)).set("sharing_b", sharing_text(change, 1));
}

std::string difference_csv(std::span<const Change> locks, std::span<const Change> lines) {
    Json rows = Json::array();
    for (const auto& [kind, changes] : {std::pair{"lock", locks}, {"line", lines}}) {
        for (const Change& change : changes) {
            Json row = Json::object({{"kind", kind}, {"name", change.name}});
            set_pair(row, "cycles", change.cycles);
            rows.push(set_pair(row, "count", change.count));
        }
    }
    return csv_table(rows, {"kind", "name", "cycles_a", "cycles_b", "count_a", "count_b"});
}

std::span<const Change> changed_only(std::span<const Change> changes) {
    return {changes.begin(), std::ranges::find(changes, 0U, &Change::size)};
}

void add_lock_changes(Page& page, std::span<const Change> changes) {
    if (changes.empty()) return;
    Table table{{{"lock", Name},
                 {"wait\nA"},
                 {"wait\nB"},
                 {"change"},
                 {"for each\nA", Number, Useful},
                 {"\nB", Number, Useful},
                 {"contended\nA", Number, Useful},
                 {"\nB", Number, Useful},
                 {"acquired\nA", Number, Extra},
                 {"\nB", Number, Extra}}};
    for (const Change& change : changes) {
        table.rows.push_back({change.name, brief(change.cycles[0]), brief(change.cycles[1]), change_text(change),
                              brief(ratio(change.cycles[0], change.count[0])),
                              brief(ratio(change.cycles[1], change.count[1])), brief(change.contentions[0]),
                              brief(change.contentions[1]), brief(change.count[0]), brief(change.count[1])});
    }
    page.blank_line();
    page.table(std::move(table));
}

void add_line_changes(Page& page, std::span<const Change> changes) {
    if (changes.empty()) return;
    Table table{{{"line", List},
                 {"stall\nA"},
                 {"stall\nB"},
                 {"change"},
                 {"sharing\nA, B", Text, Useful},
                 {"transfers\nA, B", Number, Extra}}};
    for (const Change& change : changes) {
        table.rows.push_back({change.name, brief(change.cycles[0]), brief(change.cycles[1]), change_text(change),
                              sharing_text(change, 0) + ", " + sharing_text(change, 1),
                              brief(change.count[0]) + " / " + brief(change.count[1])});
    }
    page.blank_line();
    page.table(std::move(table));
}

using NamedPairs = std::vector<std::pair<std::string, Pair>>;

NamedPairs all_parts(const ActivityReport& a, const ActivityReport& b) {
    NamedPairs parts;
    for (std::size_t part = 0; part < busy_parts && !a.cpu_parts.empty() && !b.cpu_parts.empty(); ++part)
        parts.emplace_back(word_for(static_cast<CyclePart>(part)), Pair{a.parts.counts[part], b.parts.counts[part]});
    return parts;
}

NamedPairs changed_parts(const ActivityReport& a, const ActivityReport& b) {
    NamedPairs parts = all_parts(a, b);
    std::erase_if(parts, [&](const auto& part) {
        return 50 * (std::ranges::max(part.second) - std::ranges::min(part.second)) < std::max(a.busy, b.busy);
    });
    return parts;
}

Json parts_json(const ActivityReport& a, const ActivityReport& b) {
    return list_json(all_parts(a, b), [](const auto& part) {
        Json object = Json::object({{"name", part.first}});
        return set_pair(object, "cycles", part.second);
    });
}

// Why the two may not be like for like.
std::vector<std::string> caveats_of(const Reading& first, const Reading& second) {
    std::vector<std::string> caveats;
    const std::vector<std::string> of_a = first.warnings(), of_b = second.warnings();
    caveats.reserve(of_a.size() + of_b.size());
    for (const std::string& warning : of_a)
        caveats.push_back((std::ranges::count(of_b, warning) != 0 ? "A and B: " : "A: ") + warning);
    for (const std::string& warning : of_b)
        if (std::ranges::count(of_a, warning) == 0) caveats.push_back("B: " + warning);
    if (first.selection().in_region != second.selection().in_region)
        caveats.emplace_back("Only one of the two has a measured region; --whole compares the whole commands.");
    if (first.catalog().run.has_stalls != second.catalog().run.has_stalls)
        caveats.emplace_back(
            "The lines of the two cannot be compared, since a latency is more than a stall. Record the older one "
            "again.");
    return caveats;
}

}  // namespace

std::string report_difference(const Reading& first, const Reading& second, const ReportRequest& request) {
    const Overview before = overview_of(first);
    const Overview after = overview_of(second);
    const Difference difference = compare(before, after);
    const std::span<const Change> locks = first_of(difference.locks, request.limit(5));
    const std::span<const Change> lines = first_of(difference.lines, request.limit(5));
    const ActivityReport& a = before.activity;
    const ActivityReport& b = after.activity;
    const Work work{{first.operations(), second.operations()}, "operation"};
    const Pair busy{a.busy, b.busy};
    std::vector<std::pair<std::string, Pair>> totals{
        {"cycles", {first.length(), second.length()}},
        {"busy_cycles", busy},
        {"instructions", {a.instructions, b.instructions}},
        {"transactions", {a.transactions, b.transactions}},
        {"hitm", {a.hitm_local + a.hitm_remote, b.hitm_local + b.hitm_remote}}};
    if (work.is_known()) totals.emplace_back("operations", work.amounts);

    if (request.form == Form::Csv) return difference_csv(locks, lines);
    if (request.form == Form::Json) {
        Json total = Json::object();
        for (const auto& [name, figures] : totals) set_pair(total, name, figures);
        return Json::object({{"format", 1},
                             {"report", "diff"},
                             {"a", run_json(first)},
                             {"b", run_json(second)},
                             {"total", total},
                             {"parts", parts_json(a, b)},
                             {"caveats", strings_json(caveats_of(first, second))},
                             {"locks", list_json(locks, lock_change_json)},
                             {"lines", list_json(lines, line_change_json)}})
            .dump();
    }

    Page page(request.style);
    for (const std::string& caveat : caveats_of(first, second)) page.emphasis(caveat);
    page.emphasis(headline_of(difference, a, b, work));
    page.note(
        fmt::format("A: {}, {}: {}", first.trace().path(), describe_run(first.catalog().run), describe_span(first)));
    page.note(
        fmt::format("B: {}, {}: {}", second.trace().path(), describe_run(second.catalog().run), describe_span(second)));
    add_lock_changes(page, changed_only(locks));
    add_line_changes(page, changed_only(lines));
    if (std::ranges::any_of(lines, &Change::is_unpaired) || std::ranges::any_of(locks, &Change::is_unpaired))
        page.note("Unpaired: it has no name, and the code that uses it in one run uses nothing like it in the other.");

    Table table{{{"in all", Text}, {"A"}, {"B"}, {"change"}}};
    for (const auto& [name, figures] : totals)
        table.rows.push_back({name == "hitm"          ? "HITM"
                              : name == "busy_cycles" ? "busy cycles"
                                                      : name,
                              brief(figures[0]), brief(figures[1]), change_text(figures)});
    if (work.is_known()) {
        const Pair cost = work.cost_of(busy);
        table.rows.push_back(
            {"busy cycles for each", thousandths_text(cost[0]), thousandths_text(cost[1]), change_text(cost)});
    }
    for (const auto& [name, figures] : changed_parts(a, b))
        table.rows.push_back({"busy: " + name, brief(figures[0]), brief(figures[1]), change_text(figures)});
    page.blank_line();
    page.table(std::move(table));
    return page.text();
}

}  // namespace smpscope
