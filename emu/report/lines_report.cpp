// `report lines`.
#include "emu/analysis/advice.h"
#include "emu/analysis/line_names.h"
#include "emu/analysis/ranking.h"
#include "emu/report/csv.h"
#include "emu/report/rendering.h"
#include "emu/trace/words.h"

namespace smpscope {
namespace {

using enum Column::Kind;
using enum Column::Need;

constexpr std::size_t detailed_lines = 3;
constexpr std::size_t fields_in_text = 8;

Json& add_counts(Json& object, const LineCounts& counts) {
    object.set("stall_cycles", counts.stall).set("latency_cycles", counts.latency).set("transfers", counts.transfers);
    return object.set("hitm_local", counts.hitm_local).set("hitm_remote", counts.hitm_remote);
}

Json field_json(const LineField& field) {
    const auto site_json = [](const LineSite& site) {
        return path_json(site.path)
            .set("kind", word_for(site.kind))
            .set("transfers", site.transfers)
            .set("stall_cycles", site.stall);
    };
    return Json::object({{"offset", field.offset},
                         {"size", field.size},
                         {"name", field.name},
                         {"readers", cpus_json(field.readers)},
                         {"writers", cpus_json(field.writers)},
                         {"transfers", field.transfers},
                         {"stall_cycles", field.stall},
                         {"sites", list_json(field.sites, site_json)}});
}

Json line_json(const Catalog& catalog, const LineStats& line) {
    Json object = Json::object({{"address", address_json(line.address)},
                                {"physical", address_json(base_of(line.line))},
                                {"image", catalog.symbols.image(line.image).name},
                                {"symbols", strings_json(line.symbols())}});
    add_counts(object, line);
    object.set("sharing", word_for(line.sharing));
    object.set("true_transfers", line.true_transfers).set("false_transfers", line.false_transfers);
    object.set("cpus", cpus_json(line.cpus));
    object.set("separate", line.victims.empty()
                               ? Json::array()
                               : Json::array({strings_json(line.victims), strings_json(line.disturbers)}));
    return object.set("fields", list_json(line.fields, field_json));
}

std::string cpus_or_dash(CpuSet cpus) { return cpus == 0 ? "-" : format_cpu_set(cpus); }

Table fields_table(const LineStats& line) {
    std::vector<LineField> fields = line.fields;
    rank_by(fields, [](const LineField& field) { return std::pair(field.stall, field.uses); });
    fields.resize(std::min<std::size_t>(fields_in_text, std::ranges::count_if(fields, [](const LineField& field) {
                                            return field.busy || field.stall != 0;
                                        })));
    std::ranges::sort(fields, {}, &LineField::offset);

    std::vector<std::string> names;
    names.reserve(fields.size());
    for (const LineField& field : fields) names.push_back(field.name);
    const std::string parent = common_parent(names);

    Table table{{{"byte"},
                 {parent.empty() ? "field" : "field of\n" + parent.substr(0, parent.size() - 1), Name},
                 {"readers", List, Useful},
                 {"writers", List},
                 {"transfers", Number, Extra},
                 {"by", Text, Extra},
                 {"code", Name}}};
    for (const LineField& field : fields) {
        table.rows.push_back({std::to_string(field.offset), field.name.substr(parent.size()),
                              cpus_or_dash(field.readers), cpus_or_dash(field.writers)});
        for (const LineSite& site : first_of(field.sites, 3)) {
            if (&site != field.sites.data() && 20 * site.stall < field.stall) break;
            if (&site != field.sites.data()) table.rows.emplace_back(4);
            table.rows.back().insert(table.rows.back().end(), {brief(site.transfers), std::string(word_for(site.kind)),
                                                               site.path.front().text()});
        }
    }
    return table;
}

void add_line_details(Page& page, const Catalog& catalog, const LineStats& line, std::size_t rank) {
    const std::string owner = line.image == kernel_image ? "" : " of " + catalog.symbols.image(line.image).name;
    page.heading(fmt::format("{}. Line {:#x}{}: {} sharing; {} of its {} were false", rank, line.address, owner,
                             word_for(line.sharing), percent(ratio(line.false_transfers, line.transfers)),
                             plural(line.transfers, "transfer")));
    page.table(fields_table(line), 3);
    if (const Frame* code = line.costliest_code(); code != nullptr && !code->source().empty())
        page.paragraph(fmt::format("{}:  {}", code->place(), code->source()), 3, 4);
    if (const std::string advice = advice_for(line); !advice.empty()) page.emphasis(advice, 3);
}

Table lines_table(std::span<const LineStats> lines) {
    Table table{{{"#", Number, Extra},
                 {"address", Text, Extra},
                 {"stall\ncycles"},
                 {"trans-\nfers"},
                 {"local\nHITM", Number, Useful},
                 {"remote\nHITM", Number, Useful},
                 {"sharing", Text},
                 {"holds", List}}};
    for (const LineStats& line : lines) {
        table.rows.push_back({std::to_string(table.rows.size() + 1), fmt::format("{:#x}", line.address),
                              brief(line.stall), brief(line.transfers), brief(line.hitm_local), brief(line.hitm_remote),
                              std::string(word_for(line.sharing)), contents_of_line(line)});
    }
    return table;
}

}  // namespace

std::string report_lines(const Reading& reading, const ReportRequest& request) {
    const Catalog& catalog = reading.catalog();
    LineAnalysis analysis(catalog);
    reading.stream(analysis);
    const LineReport report = analysis.report(request.limit(12));

    if (request.form != Form::Text) {
        const Json lines = list_json(report.lines, [&](const LineStats& line) { return line_json(catalog, line); });
        if (request.form == Form::Csv) {
            return csv_table(lines,
                             {"address", "physical", "image", "symbols", "stall_cycles", "transfers", "hitm_local",
                              "hitm_remote", "sharing", "true_transfers", "false_transfers", "latency_cycles"});
        }
        Json total = Json::object();
        Json dropped = Json::object();
        Json document = start_json(reading, "lines");
        return document.set("total", add_counts(total, report.total))
            .set("dropped", add_counts(dropped, report.dropped))
            .set("lines", lines)
            .dump();
    }

    Page page = start_page(reading, request);
    if (report.lines.empty()) {
        page.heading("No cache line moved between cores.");
        return page.text();
    }
    page.heading("Cache lines that move between cores, by stall cycles");
    page.table(lines_table(report.lines));
    note_remainder(page, report.lines.size(), report.line_count);
    if (report.dropped.transfers != 0) {
        page.note(fmt::format(
            "{} of the stall was spread over too many lines to keep; --address or --symbol finds any of them.",
            percent(ratio(report.dropped.stall, report.total.stall))));
    }
    std::size_t rank = 0;
    for (const LineStats& line : first_of(report.lines, detailed_lines)) {
        if (100 * line.stall >= report.lines.front().stall) add_line_details(page, catalog, line, ++rank);
    }
    return page.text();
}

}  // namespace smpscope
