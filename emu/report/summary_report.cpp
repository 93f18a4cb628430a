// `report summary`: one screen, with the costliest findings first.
#include <cmath>

#include "emu/analysis/findings.h"
#include "emu/analysis/line_names.h"
#include "emu/base/text.h"
#include "emu/report/csv.h"
#include "emu/report/rendering.h"

namespace smpscope {
namespace {

constexpr std::size_t screen_rows = 23;  // and the next prompt
constexpr std::size_t most_lines = 4096;

// A share is rounded down, so that the shares never add up to more than 1.
Json finding_json(const CostFinding& finding, Cycle busy) {
    return Json::object({{"kind", word_for(finding.kind)},
                         {"subject", finding.subject},
                         {"cycles", finding.cycles},
                         {"share", std::floor(1000 * ratio(finding.cycles, busy)) / 1000},
                         {"asleep_cycles", finding.asleep},
                         {"headline", finding.headline},
                         {"detail", trim(finding.detail)}});
}

Json totals_json(const Reading& reading, const ActivityReport& activity) {
    return Json::object({{"cycles", reading.length()},
                         {"busy_cycles", activity.busy},
                         {"stall_cycles", reading.selection().in_region ? activity.stalled : activity.sampled_stalled},
                         {"instructions", activity.instructions},
                         {"transactions", activity.transactions},
                         {"hitm_local", activity.hitm_local},
                         {"hitm_remote", activity.hitm_remote},
                         {"events", reading.trace().events()}});
}

// Where most of the time is plain work, the first finding must not pass for the reason why the run is slow.
std::string plain_execution_text(const Overview& overview, std::span<const CostFinding> findings) {
    const Cycle executing = overview.activity.parts[CyclePart::Executing];
    const bool stands_out =
        !findings.empty() && (findings.front().kind == CostFinding::Kind::TwoHolders ||
                              5 * (findings.front().cycles + findings.front().asleep) >= overview.activity.busy);
    if (stands_out || 2 * executing <= overview.activity.busy) return "";
    const FunctionStats& busiest =
        *std::ranges::max_element(overview.functions.functions, {},
                                  [](const FunctionStats& function) { return function.parts[CyclePart::Executing]; });
    return fmt::format("Most of the busy time, {}, is plain execution, most of all in {}.",
                       percent(ratio(executing, overview.activity.busy)), busiest.name);
}

std::string cost_text(const CostFinding& finding, Cycle busy) {
    if (finding.kind == CostFinding::Kind::TwoHolders) return "";
    const std::string share = percent(ratio(finding.cycles, busy)) + " of busy time";
    if (finding.asleep == 0) return fmt::format(": {} cycles, {}", brief(finding.cycles), share);
    if (finding.cycles == 0) return fmt::format(": {} cycles asleep", brief(finding.asleep));
    return fmt::format(": {} cycles asleep, and {} awake, which is {}", brief(finding.asleep), brief(finding.cycles),
                       share);
}

void add_findings(Page& page, std::span<const CostFinding> findings, Cycle busy) {
    if (findings.empty())
        page.paragraph("No lock that smpscope can see, shared line, memory or device costs even 1% of the cycles.");
    unsigned rank = 0;
    for (const CostFinding& finding : findings) {
        page.emphasis(fmt::format("{}. {}{}.", ++rank, finding.headline, cost_text(finding, busy)), 0, 3);
        if (!trim(finding.detail).empty()) page.paragraph(trim(finding.detail), 3);
    }
}

std::string activity_text(const Reading& reading, const ActivityReport& activity) {
    const CpuSet chosen = reading.selection().cpus;
    const u64 cpus = chosen != 0 ? static_cast<u64>(std::popcount(chosen)) : reading.catalog().run.topology.cpus;
    return fmt::format(
        "The CPUs were busy {} of the time, and stalled for {} of that. {} instructions, {} coherence transactions, {} "
        "local and {} remote HITM.",
        percent(ratio(activity.busy, cpus * reading.length())), percent(ratio(activity.stalled, activity.busy)),
        brief(activity.instructions), brief(activity.transactions), brief(activity.hitm_local),
        brief(activity.hitm_remote));
}

Table top_locks_table(std::span<const LockStats> locks) {
    Table table{{{"lock", Column::Kind::Name}, {"acquired"}, {"contended"}, {"wait total"}, {"hold mean"}}};
    for (const LockStats& lock : locks) {
        table.rows.push_back({lock.label(), brief(lock.acquisitions), brief(lock.contentions()),
                              brief(lock.wait.total()),
                              lock.hold.count() == 0 ? "-" : brief(lock.hold.rounded_mean())});
    }
    return table;
}

Table top_lines_table(std::span<const LineStats> lines) {
    Table table{{{"line", Column::Kind::List}, {"transfers"}, {"stall"}, {"sharing", Column::Kind::Text}}};
    for (const LineStats& line : lines) {
        table.rows.push_back(
            {contents_of_line(line), brief(line.transfers), brief(line.stall), std::string(word_for(line.sharing))});
    }
    return table;
}

// As many of the top locks and lines as the screen has room for, beside a title and a gap each and the last two rows.
void add_top_tables(Page& page, const Overview& overview) {
    const auto used = static_cast<std::size_t>(std::ranges::count(page.text(), '\n'));
    const std::size_t tables = (overview.locks.locks.empty() ? 0 : 1) + (overview.lines.lines.empty() ? 0 : 1);
    if (tables == 0 || used + 3 * tables + 2 > screen_rows) return;
    const std::size_t rows = std::min<std::size_t>((screen_rows - 2 - used) / tables - 2, 4);
    for (Table table : {top_locks_table(first_of(overview.locks.locks, rows)),
                        top_lines_table(first_of(overview.lines.lines, rows))}) {
        page.blank_line();
        if (!table.rows.empty()) page.table(std::move(table));
    }
}

}  // namespace

std::string report_summary(const Reading& reading, const ReportRequest& request) {
    const Catalog& catalog = reading.catalog();
    OverviewAnalysis analysis(catalog);
    reading.stream(analysis);
    const Overview overview = analysis.report(most_lines);
    const ActivityReport& activity = overview.activity;
    const std::vector<CostFinding> findings =
        reading.has_run_nothing()
            ? std::vector<CostFinding>()
            : find_costs(catalog, overview, {reading.length(), reading.selection().has_subjects()});
    // Only in a trace without stalls can the findings overlap, and so add up to more than the busy time.
    Cycle blamed = 0;
    for (const CostFinding& finding : findings) blamed += finding.cycles;
    const Cycle whole = std::max(activity.busy, blamed);
    const std::span<const CostFinding> shown = first_of(findings, request.limit(3));

    CpuSet never_ran = 0;
    for (CpuId cpu = 0; catalog.totals && cpu < catalog.totals->cpus.size(); ++cpu) {
        if (catalog.totals->cpus[cpu].instructions == 0) never_ran |= only(cpu);
    }

    if (request.form != Form::Text) {
        const Json list = list_json(shown, [&](const CostFinding& finding) { return finding_json(finding, whole); });
        if (request.form == Form::Csv)
            return csv_table(list, {"kind", "subject", "cycles", "share", "headline", "detail", "asleep_cycles"});
        Json document = start_json(reading, "summary");
        document.set("findings", list)
            .set("total", totals_json(reading, activity))
            .set("never_started", cpus_json(never_ran));
        return document.set("panic", activity.panic.empty() ? Json() : Json(activity.panic)).dump();
    }

    Page page = start_page(reading, request);
    if (!activity.panic.empty()) page.emphasis("The guest panicked: " + activity.panic);
    if (never_ran != 0) page.emphasis(fmt::format("CPU {} never ran; see `report boot`.", format_cpu_set(never_ran)));
    if (reading.has_run_nothing()) {
        page.paragraph("So nothing ran, and there is nothing to report.");
        return page.text();
    }
    page.blank_line();
    if (const std::string text = plain_execution_text(overview, findings);
        !text.empty() && !reading.selection().has_subjects())
        page.paragraph(text);
    add_findings(page, shown, whole);
    page.blank_line();
    page.paragraph(activity_text(reading, activity));
    add_top_tables(page, overview);
    page.blank_line();
    page.note("More: smpscope report cycles|locks|lines|latency|traffic|functions|boot TRACE");
    return page.text();
}

}  // namespace smpscope
