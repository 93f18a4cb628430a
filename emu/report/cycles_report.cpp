// `report cycles`.
#include "emu/analysis/activity.h"
#include "emu/analysis/functions.h"
#include "emu/analysis/ranking.h"
#include "emu/report/csv.h"
#include "emu/report/rendering.h"
#include "emu/trace/words.h"

namespace smpscope {
namespace {

using enum Column::Kind;

struct PartText {
    const char* title;  // of a column
    const char* meaning;
};

// By CyclePart.
constexpr std::array<PartText, busy_parts> part_texts{{
    {"exe-\ncuting", "instructions that hit in the L1"},
    {"mispre-\ndicted", "mispredicted branches"},
    {"spin-\nning", "waiting for a lock that another has"},
    {"poll-\ning", "other loops with pause"},
    {"other\ncore", "waiting for another core's line"},
    {"L2,\nL3", "waiting for the L2 or an L3"},
    {"mem-\nory", "waiting for memory"},
    {"page\nwalks", "TLB misses"},
    {"atom-\nics", "fences and locked instructions"},
    {"dev-\nices", "ports, device memory and the APIC"},
    {"seed", "the pauses that --seed adds"},
}};

// The part of a seed is listed only if it has cycles.
std::vector<CyclePart> parts_of(const CycleSplit& total) {
    std::vector<CyclePart> parts(busy_parts);
    for (std::size_t part = 0; part < busy_parts; ++part) parts[part] = static_cast<CyclePart>(part);
    if (total[CyclePart::Seed] == 0) std::erase(parts, CyclePart::Seed);
    return parts;
}

Json& add_split(Json& object, const CycleSplit& split, std::span<const CyclePart> parts) {
    const auto part_json = [&](CyclePart part) {
        return Json::object({{"name", word_for(part)}, {"cycles", split[part]}});
    };
    return object.set("busy_cycles", split.total()).set("parts", list_json(parts, part_json));
}

// A trace of format 1 tells only how much of the busy time was stalled.
std::string report_without_stalls(const Reading& reading, const ReportRequest& request,
                                  const ActivityReport& activity) {
    const Cycle stalled = std::min(activity.stalled, activity.busy);
    const Json parts = Json::array({Json::object({{"name", "not-stalled"}, {"cycles", activity.busy - stalled}}),
                                    Json::object({{"name", "stalled"}, {"cycles", stalled}})});
    if (request.form == Form::Csv) return csv_table(parts, {"name", "cycles"});
    if (request.form == Form::Json)
        return start_json(reading, "cycles").set("busy_cycles", activity.busy).set("parts", parts).dump();
    Page page = start_page(reading, request);
    page.blank_line();
    page.paragraph(fmt::format("Of {} busy cycles, {} were stalled. The trace does not say for what.",
                               brief(activity.busy), percent(ratio(stalled, activity.busy))));
    return page.text();
}

// One row for each CPU or function. A part that is under 1% in every row gets no column.
Table split_table(const char* title, const std::vector<std::pair<std::string, CycleSplit>>& rows,
                  std::span<const CyclePart> parts) {
    Table table{{{title, Name}, {"busy\ncycles"}}};
    for (const auto& [name, split] : rows) table.rows.push_back({name, brief(split.total())});
    for (const CyclePart part : parts) {
        if (std::ranges::none_of(rows, [&](const auto& row) {
                return row.second[part] != 0 && 100 * row.second[part] >= row.second.total();
            }))
            continue;
        table.columns.push_back({part_texts[static_cast<std::size_t>(part)].title, Number,
                                 table.columns.size() < 6 ? Column::Need::Always : Column::Need::Extra});
        for (std::size_t row = 0; row < rows.size(); ++row) {
            const CycleSplit& split = rows[row].second;
            table.rows[row].push_back(split[part] == 0 ? "-" : percent(ratio(split[part], split.total())));
        }
    }
    return table;
}

}  // namespace

std::string report_cycles(const Reading& reading, const ReportRequest& request) {
    const Catalog& catalog = reading.catalog();
    ActivityAnalysis activity_analysis(catalog);
    FunctionAnalysis function_analysis(catalog);
    Broadcast both{&activity_analysis, &function_analysis};
    reading.stream(both);
    const ActivityReport& activity = activity_analysis.report();
    if (!catalog.run.has_stalls) return report_without_stalls(reading, request, activity);

    std::vector<FunctionStats> all_functions = function_analysis.report().functions;
    std::erase_if(all_functions, [](const FunctionStats& function) { return function.self_cycles == 0; });
    const std::span<const FunctionStats> functions = first_of(all_functions, request.limit(8));
    std::vector<CyclePart> parts = parts_of(activity.parts);
    std::vector<CpuId> cpus;
    for (CpuId cpu = 0; cpu < catalog.run.topology.cpus; ++cpu)
        if (reading.selection().has_cpu(cpu)) cpus.push_back(cpu);

    if (request.form != Form::Text) {
        Json document = start_json(reading, "cycles");
        add_split(document, activity.parts, parts);
        if (request.form == Form::Csv) return csv_table(document.at("parts"), {"name", "cycles"});
        document.set("cpus", list_json(cpus, [&](CpuId cpu) {
                         Json object = Json::object({{"cpu", cpu}});
                         return add_split(object, activity.cpu_parts[cpu], parts);
                     }));
        document.set("functions", list_json(functions, [&](const FunctionStats& function) {
                         Json object = Json::object(
                             {{"name", function.name}, {"image", catalog.symbols.image(function.image).name}});
                         return add_split(object, function.parts, parts);
                     }));
        return document.dump();
    }

    Page page = start_page(reading, request);
    page.heading(fmt::format("Where the {} busy cycles went", brief(activity.busy)));
    rank_by(parts, [&](CyclePart part) { return activity.parts[part]; });
    Table whole{{{"part", Text}, {"cycles"}, {"share"}, {"", Text, Column::Need::Useful}}};
    for (const CyclePart part : parts) {
        if (activity.parts[part] == 0) continue;
        whole.rows.push_back({std::string(word_for(part)), brief(activity.parts[part]),
                              percent(ratio(activity.parts[part], activity.busy)),
                              part_texts[static_cast<std::size_t>(part)].meaning});
    }
    page.table(std::move(whole));

    std::vector<std::pair<std::string, CycleSplit>> rows;
    for (const CpuId cpu : cpus)
        if (activity.cpu_parts[cpu].total() != 0) rows.emplace_back(std::to_string(cpu), activity.cpu_parts[cpu]);
    page.blank_line();
    page.table(split_table("CPU", rows, parts));
    rows.clear();
    for (const FunctionStats& function : functions) rows.emplace_back(function.name, function.parts);
    page.blank_line();
    page.table(split_table("function", rows, parts));
    note_remainder(page, functions.size(), all_functions.size());
    return page.text();
}

}  // namespace smpscope
