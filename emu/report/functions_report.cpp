// `report functions`.
#include "emu/analysis/functions.h"
#include "emu/base/text.h"
#include "emu/report/csv.h"
#include "emu/report/rendering.h"

namespace smpscope {
namespace {

using enum Column::Kind;
using enum Column::Need;

Json function_json(const Catalog& catalog, const FunctionStats& function) {
    return Json::object({{"name", function.name},
                         {"image", catalog.symbols.image(function.image).name},
                         {"self_cycles", function.self_cycles},
                         {"total_cycles", function.total_cycles},
                         {"stall_cycles", function.stall},
                         {"misses", function.misses},
                         {"hitm", function.hitm},
                         {"worst_site", function.worst.empty() ? Json() : path_json(function.worst)}});
}

}  // namespace

std::string report_functions(const Reading& reading, const ReportRequest& request) {
    const Catalog& catalog = reading.catalog();
    FunctionAnalysis analysis(catalog);
    reading.stream(analysis);
    const FunctionReport report = analysis.report();
    const std::span<const FunctionStats> functions = first_of(report.functions, request.limit(18));

    if (request.form == Form::Folded) {
        std::string text;
        for (const auto& [stack, cycles] : report.folded) text += fmt::format("{} {}\n", printable(stack), cycles);
        return text;
    }
    if (request.form != Form::Text) {
        const Json list =
            list_json(functions, [&](const FunctionStats& function) { return function_json(catalog, function); });
        if (request.form == Form::Csv)
            return csv_table(list, {"name", "image", "self_cycles", "total_cycles", "stall_cycles", "misses", "hitm"});
        return start_json(reading, "functions").set("busy_cycles", report.cycles).set("functions", list).dump();
    }

    Page page = start_page(reading, request);
    page.heading("Functions, by their own cycles");
    Table table{{{"self"},
                 {"cycles", Number, Useful},
                 {"with\ncallees"},
                 {"stall\ncycles"},
                 {"misses", Number, Extra},
                 {"HITM", Number, Useful},
                 {"function", Name},
                 {"in", Name, Extra},
                 {"stalls\nmost at", Name, Extra}}};
    for (const FunctionStats& function : functions) {
        table.rows.push_back({percent(ratio(function.self_cycles, report.cycles)), brief(function.self_cycles),
                              percent(ratio(function.total_cycles, report.cycles)), brief(function.stall),
                              brief(function.misses), brief(function.hitm), function.name,
                              catalog.symbols.image(function.image).name,
                              function.worst.empty() ? "" : function.worst.front().place()});
    }
    page.table(std::move(table));
    note_remainder(page, functions.size(), report.functions.size());
    page.note(catalog.run.has_stalls
                  ? "Callers come from samples; the rest is exact. --folded gives stacks for a flame graph."
                  : "Cycles are sampled; misses are exact. --folded gives stacks for a flame graph.");
    return page.text();
}

}  // namespace smpscope
