#include "emu/validate/findings.h"

#include <algorithm>
#include <cmath>

namespace smpscope::validate {
namespace {

constexpr int findings_format = 1;
constexpr Column::Kind text_column = Column::Kind::Text;

std::string signed_percent(double share) {
    const long rounded = std::lround(100 * share);
    return rounded == 0 ? "0%" : fmt::format("{:+}%", rounded);
}

const char* mark(bool holds) { return holds ? "" : "MISS"; }

void describe_section(const Section& section, Page& page) {
    page.heading(fmt::format("{}: {} ({})", section.role == Role::Calibration ? "Calibration" : "Validation",
                             section.title, section.unit));
    Table table{{{"what", text_column},
                 {"machine", text_column},
                 {"model"},
                 {"reference"},
                 {"error"},
                 {"limit"},
                 {"", text_column}}};
    for (const Comparison& row : section.rows) {
        table.rows.push_back(
            {row.what, row.machine, fmt::format("{:.1f}", row.model),
             row.low == row.high ? fmt::format("{}", row.low) : fmt::format("{}-{}", row.low, row.high),
             signed_percent(row.error()), fmt::format("{:.0f}%", 100 * row.tolerance), mark(row.holds())});
    }
    page.table(std::move(table));
    page.note("Source: " + section.source);
    page.blank_line();
}

void describe_locks(const LockShapes& locks, Page& page) {
    page.heading("Validation: Lock hand-off on one socket of haswell-ep (cycles)");
    Table table{{{"threads"}, {"ticket"}, {"MCS"}}};
    for (const auto& [threads, ticket, mcs] : locks.hand_offs) {
        table.rows.push_back({std::to_string(threads), fmt::format("{:.0f}", ticket), fmt::format("{:.0f}", mcs)});
    }
    page.table(std::move(table));
    for (const Claim& claim : locks.claims) page.paragraph((claim.holds ? "" : "MISS: ") + claim.text, 0, 2);
    page.note("Source: Boyd-Wickizer et al., \"Non-scalable locks are dangerous\"");
    page.blank_line();
}

void describe_litmus(const std::vector<LitmusResult>& results, Page& page) {
    page.heading(fmt::format("Validation: Litmus tests ({} tries under each of {} seeds)",
                             PublishedFindings::litmus_tries, PublishedFindings::litmus_seeds));
    Table table{{{"test", text_column}, {"x86-TSO", text_column}, {"seen"}, {"", text_column}}};
    for (const LitmusResult& result : results) {
        table.rows.push_back({result.name, result.allowed ? "allowed" : "forbidden", std::to_string(result.seen),
                              mark(result.agrees())});
    }
    page.table(std::move(table));
    page.note("Source: the x86-64 catalogue of herdtools7, and the Intel manual");
    page.blank_line();
}

}  // namespace

bool PublishedFindings::holds() const {
    const auto section_holds = [](const Section& section) {
        return std::ranges::all_of(section.rows, &Comparison::holds);
    };
    return std::ranges::all_of(sections, section_holds) && std::ranges::all_of(locks.claims, &Claim::holds) &&
           std::ranges::all_of(litmus, &LitmusResult::agrees);
}

void PublishedFindings::describe(Page& page) const {
    page.paragraph("Calibration: figures that the machine files were given. Validation: figures that they were not.");
    page.blank_line();
    for (const Section& section : sections) describe_section(section, page);
    describe_locks(locks, page);
    describe_litmus(litmus, page);
    page.emphasis(holds() ? "Everything is within its limit." : "What is marked MISS is outside its limit.");
}

Json PublishedFindings::json() const {
    Json figures = Json::array(), hand_offs = Json::array(), claims = Json::array(), tests = Json::array();
    for (const Section& section : sections) {
        for (const Comparison& row : section.rows) {
            figures.push(Json::object({{"role", section.role == Role::Calibration ? "calibration" : "validation"},
                                       {"what", row.what},
                                       {"machine", row.machine},
                                       {"unit", section.unit},
                                       {"model", row.model},
                                       {"reference_low", row.low},
                                       {"reference_high", row.high},
                                       {"error", row.error()},
                                       {"limit", row.tolerance},
                                       {"holds", row.holds()}}));
        }
    }
    for (const auto& [threads, ticket, mcs] : locks.hand_offs) {
        hand_offs.push(Json::object({{"threads", threads}, {"ticket", ticket}, {"mcs", mcs}}));
    }
    for (const Claim& claim : locks.claims) claims.push(Json::object({{"text", claim.text}, {"holds", claim.holds}}));
    for (const LitmusResult& test : litmus) {
        tests.push(Json::object({{"name", test.name}, {"allowed", test.allowed}, {"seen", test.seen}}));
    }
    return Json::object({{"format", findings_format},
                         {"holds", holds()},
                         {"figures", figures},
                         {"hand_offs", hand_offs},
                         {"lock_claims", claims},
                         {"litmus", tests}});
}

void HostFindings::describe(Page& page) const {
    page.heading(fmt::format("Validation: {} against {} (ns)", machine, host));
    Table table{{{"program", text_column}, {"for each", text_column}, {"model"}, {"host"}, {"noise"}, {"error"}}};
    for (const ProgramResult& program : comparison.programs) {
        table.rows.push_back({program.name, program.operation, fmt::format("{:.2f}", program.model),
                              fmt::format("{:.2f}", program.hardware.nanoseconds),
                              fmt::format("{:.0f}%", 100 * program.hardware.noise), signed_percent(program.error())});
    }
    page.table(std::move(table));
    page.note("Both ran the same machine code. Calibration runs none of these programs.");
    page.blank_line();
    page.emphasis(fmt::format("Median error: {:.0f}% (the target is under {:.0f}%).", 100 * comparison.median_error(),
                              100 * HostComparison::target_error));
    const std::vector<HostComparison::Pair> pairs = comparison.ordered_pairs();
    page.emphasis(fmt::format("Order: the model keeps {} of the {} pairs that the host tells apart.",
                              std::ranges::count_if(pairs, &HostComparison::Pair::is_kept), pairs.size()));
    for (const HostComparison::Pair& pair : pairs) {
        if (!pair.is_kept())
            page.paragraph(
                fmt::format("MISS: on the host, \"{}\" is faster than \"{}\"", pair.faster->name, pair.slower->name), 2,
                2);
    }
}

Json HostFindings::json() const {
    Json programs = Json::array(), pairs = Json::array();
    for (const ProgramResult& program : comparison.programs) {
        programs.push(Json::object({{"name", program.name},
                                    {"model_ns", program.model},
                                    {"host_ns", program.hardware.nanoseconds},
                                    {"noise", program.hardware.noise},
                                    {"error", program.error()}}));
    }
    for (const HostComparison::Pair& pair : comparison.ordered_pairs()) {
        pairs.push(
            Json::object({{"faster", pair.faster->name}, {"slower", pair.slower->name}, {"kept", pair.is_kept()}}));
    }
    return Json::object({{"format", findings_format},
                         {"holds", holds()},
                         {"host", host},
                         {"machine", machine},
                         {"median_error", comparison.median_error()},
                         {"programs", programs},
                         {"pairs", pairs}});
}

}  // namespace smpscope::validate
