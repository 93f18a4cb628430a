// `report traffic`.
#include "emu/analysis/traffic.h"
#include "emu/report/csv.h"
#include "emu/report/rendering.h"
#include "emu/trace/words.h"

namespace smpscope {
namespace {

constexpr std::array mesi_order{Mesi::Modified, Mesi::Exclusive, Mesi::Shared, Mesi::Invalid};

u64 transitions_of(const TrafficReport& report, Mesi before, Mesi after) {
    return report.transitions[static_cast<std::size_t>(before)][static_cast<std::size_t>(after)];
}

Json links_json(const TrafficReport& report) {
    Json list = Json::array();
    for (std::size_t from = 0; from < report.links.size(); ++from) {
        for (std::size_t to = 0; to < report.links.size(); ++to) {
            const TrafficLink& link = report.links[from][to];
            if (link.lines == 0 && link.invalidations == 0) continue;
            list.push(Json::object({{"from", from},
                                    {"to", to},
                                    {"lines", link.lines},
                                    {"hitm", link.hitm},
                                    {"invalidations", link.invalidations}}));
        }
    }
    return list;
}

Json traffic_json(const Reading& reading, const TrafficReport& report) {
    const auto row_json = [](const std::vector<TrafficLink>& row) {
        return list_json(row, [](const TrafficLink& link) { return link.lines; });
    };
    Json transitions = Json::array();
    for (const Mesi before : mesi_order) {
        for (const Mesi after : mesi_order) {
            if (before == after) continue;
            transitions.push(Json::object({{"from", word_for(before)},
                                           {"to", word_for(after)},
                                           {"count", transitions_of(report, before, after)}}));
        }
    }
    Json document = start_json(reading, "traffic");
    document.set("matrix", list_json(report.links, row_json))
        .set("links", links_json(report))
        .set("transitions", transitions);
    return document.set("evictions", report.evictions).set("ipis", report.ipis);
}

Table matrix_table(const TrafficReport& report) {
    Table table{{{"from \\ to"}}};
    for (std::size_t cpu = 0; cpu < report.links.size(); ++cpu) {
        table.columns.push_back({std::to_string(cpu)});
        std::vector<std::string>& row = table.rows.emplace_back(1, std::to_string(cpu));
        for (const TrafficLink& link : report.links[cpu]) row.push_back(link.lines == 0 ? "." : brief(link.lines));
    }
    return table;
}

// One digit for each pair of CPUs, for when the numbers do not fit.
void add_heat_map(Page& page, const TrafficReport& report, u64 most) {
    std::string tens;
    std::string units;
    for (std::size_t cpu = 0; cpu < report.links.size(); ++cpu) {
        tens += cpu % 10 == 0 ? static_cast<char>('0' + cpu / 10) : ' ';
        units += static_cast<char>('0' + cpu % 10);
    }
    Table table{{{"to\nfrom"}, {tens + "\n" + units, Column::Kind::Text}}};
    for (const auto& links : report.links) {
        std::string digits;
        for (const TrafficLink& link : links)
            digits += link.lines == 0 ? '.' : static_cast<char>('0' + (9 * link.lines + most / 2) / most);
        table.rows.push_back({std::to_string(table.rows.size()), digits});
    }
    page.table(std::move(table));
    page.note(fmt::format("A digit is ninths of the busiest pair's {}; --csv has the numbers.", plural(most, "line")));
}

Table transitions_table(const TrafficReport& report) {
    Table table{{{"from \\ to"}}};
    for (const Mesi before : mesi_order) {
        table.columns.push_back({std::string(word_for(before))});
        std::vector<std::string>& row = table.rows.emplace_back(1, std::string(word_for(before)));
        for (const Mesi after : mesi_order)
            row.push_back(before == after ? "-" : brief(transitions_of(report, before, after)));
    }
    return table;
}

}  // namespace

std::string report_traffic(const Reading& reading, const ReportRequest& request) {
    TrafficAnalysis analysis(reading.catalog(), reading.selection());
    reading.stream(analysis);
    const TrafficReport& report = analysis.report();
    if (request.form == Form::Csv)
        return csv_table(links_json(report), {"from", "to", "lines", "hitm", "invalidations"});
    if (request.form == Form::Json) return traffic_json(reading, report).dump();

    const Topology& topology = reading.catalog().run.topology;
    TrafficLink total;
    u64 most = 0;
    u64 remote = 0;
    for (unsigned from = 0; from < topology.cpus; ++from) {
        for (unsigned to = 0; to < topology.cpus; ++to) {
            const TrafficLink& link = report.links[from][to];
            total = {total.lines + link.lines, total.hitm + link.hitm, total.invalidations + link.invalidations};
            most = std::max(most, link.lines);
            if (topology.distance(from, to) == Distance::OtherSocket) remote += link.lines;
        }
    }

    Page page = start_page(reading, request);
    page.heading("Lines that one CPU's cache supplied to another");
    const std::size_t matrix_width = 9 + topology.cpus * (2 + std::min<std::size_t>(format_count(most).size(), 6));
    if (most != 0 && matrix_width <= (page.width() == 0 ? 160 : page.width())) {
        page.table(matrix_table(report));
    } else if (most != 0) {
        add_heat_map(page, report, most);
    }
    page.paragraph(fmt::format("{}: {} were Modified (HITM), and {} crossed sockets. {}, {}, {}.",
                               plural(total.lines, "line"), format_count(total.hitm), format_count(remote),
                               plural(total.invalidations, "invalidation"), plural(report.evictions, "eviction"),
                               plural(report.ipis, "IPI")));
    page.heading("MESI transitions in the cores' caches");
    page.table(transitions_table(report));
    return page.text();
}

}  // namespace smpscope
