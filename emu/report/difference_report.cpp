// `diff`.
#include "emu/analysis/difference.h"
#include "emu/report/csv.h"
#include "emu/report/rendering.h"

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

std::string verdict_text(const char* subject, const Change& change, const char* cost) {
    return fmt::format("{} {}: {} {} from {} to {} cycles ({}).", subject, change.name, cost,
                       change.cycles[1] < change.cycles[0] ? "fell" : "rose", brief(change.cycles[0]),
                       brief(change.cycles[1]), change_text(change.cycles));
}

Json& set_pair(Json& object, const std::string& key, const Pair& figures) {
    return object.set(key + "_a", figures[0]).set(key + "_b", figures[1]);
}

Json lock_change_json(const Change& change) {
    Json object = Json::object({{"name", change.name}});
    set_pair(object, "wait_total", change.cycles);
    set_pair(object, "acquisitions", change.count);
    set_pair(object, "contentions", change.contentions);
    return set_pair(object, "hold_total", change.hold);
}

std::string sharing_text(const Change& change, std::size_t side) {
    return std::string(change.present[side] ? word_for(change.sharing[side]) : "none");
}

Json line_change_json(const Change& change) {
    Json object = Json::object({{"name", change.name}});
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
                 {"contended\nA", Number, Useful},
                 {"\nB", Number, Useful},
                 {"acquired\nA", Number, Extra},
                 {"\nB", Number, Extra}}};
    for (const Change& change : changes) {
        table.rows.push_back({change.name, brief(change.cycles[0]), brief(change.cycles[1]), change_text(change.cycles),
                              brief(change.contentions[0]), brief(change.contentions[1]), brief(change.count[0]),
                              brief(change.count[1])});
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
        table.rows.push_back({change.name, brief(change.cycles[0]), brief(change.cycles[1]), change_text(change.cycles),
                              sharing_text(change, 0) + ", " + sharing_text(change, 1),
                              brief(change.count[0]) + " / " + brief(change.count[1])});
    }
    page.blank_line();
    page.table(std::move(table));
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
    const std::vector<std::pair<std::string, Pair>> totals{
        {"cycles", {first.cycles().length(), second.cycles().length()}},
        {"instructions", {a.instructions, b.instructions}},
        {"transactions", {a.transactions, b.transactions}},
        {"hitm", {a.hitm_local + a.hitm_remote, b.hitm_local + b.hitm_remote}}};

    if (request.form == Form::Csv) return difference_csv(locks, lines);
    if (request.form == Form::Json) {
        Json total = Json::object();
        for (const auto& [name, figures] : totals) set_pair(total, name, figures);
        return Json::object({{"format", 1},
                             {"report", "diff"},
                             {"a", run_json(first)},
                             {"b", run_json(second)},
                             {"total", total},
                             {"locks", list_json(locks, lock_change_json)},
                             {"lines", list_json(lines, line_change_json)}})
            .dump();
    }

    Page page(request.style);
    const Cycle lock_change = locks.empty() ? 0 : locks.front().size();
    const Cycle line_change = lines.empty() ? 0 : lines.front().size();
    // A lock's line stalls mostly because of the lock, so a line leads only if it clearly matters more.
    if (line_change / 2 > lock_change) {
        page.emphasis(verdict_text("The line of", lines.front(), "stall"));
    } else {
        page.emphasis(lock_change != 0 ? verdict_text("Lock", locks.front(), "waiting")
                                       : "No lock's waiting and no line's stall changed.");
    }
    page.note(fmt::format("A: {}, {}", first.trace().path(), describe_run(first.catalog().run)));
    page.note(fmt::format("B: {}, {}", second.trace().path(), describe_run(second.catalog().run)));
    add_lock_changes(page, changed_only(locks));
    add_line_changes(page, changed_only(lines));

    Table table{{{"in all", Text}, {"A"}, {"B"}, {"change"}}};
    for (const auto& [name, figures] : totals)
        table.rows.push_back(
            {name == "hitm" ? "HITM" : name, brief(figures[0]), brief(figures[1]), change_text(figures)});
    page.blank_line();
    page.table(std::move(table));
    return page.text();
}

}  // namespace smpscope
