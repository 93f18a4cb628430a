// `report latency`.
#include "emu/analysis/latency.h"
#include "emu/report/csv.h"
#include "emu/report/rendering.h"
#include "emu/trace/words.h"

namespace smpscope {
namespace {

using enum Column::Kind;
using enum Column::Need;

Interval octave(std::size_t digits) { return {digits == 0 ? 0 : u64{1} << (digits - 1), u64{1} << digits}; }

Json octaves_json(const Histogram& values) {
    Json list = Json::array();
    const std::vector<u64> counts = values.octaves();
    for (std::size_t digits = 0; digits < counts.size(); ++digits) {
        if (counts[digits] == 0) continue;
        list.push(
            Json::object({{"min", octave(digits).begin}, {"max", octave(digits).end - 1}, {"count", counts[digits]}}));
    }
    return list;
}

Json class_json(const LatencyClass& kind) {
    Json object = Json::object({{"source", word_for(kind.source)},
                                {"distance", word_for(kind.distance)},
                                {"hitm", kind.hitm},
                                {"count", kind.latency.count()}});
    for (const auto& [name, values] :
         {std::pair{"latency", &kind.latency}, {"service", &kind.service}, {"queued", &kind.queued}}) {
        const std::string prefix = name;
        object.set(prefix + "_total", values->total()).set(prefix + "_mean", rounded_json(values->mean()));
        for (const unsigned rank : {50U, 90U, 99U})
            object.set(fmt::format("{}_p{}", name, rank), values->percentile(rank));
        object.set(prefix + "_max", values->max());
    }
    return object.set("histogram", octaves_json(kind.latency));
}

std::string class_label(const LatencyClass& kind) {
    std::string label(word_for(kind.source));
    if (kind.distance != Distance::Local) label = fmt::format("{} {}", word_for(kind.distance), label);
    return kind.hitm ? label + " HITM" : label;
}

Table classes_table(const LatencyReport& report) {
    Table table{{{"served by", Text},
                 {"accesses"},
                 {"share of\ncycles", Number, Useful},
                 {"service\np50"},
                 {"service\np99", Number, Extra},
                 {"service\nmax", Number, Extra},
                 {"queued\nmean"},
                 {"queued\np50", Number, Useful},
                 {"queued\np90", Number, Extra},
                 {"queued\np99"},
                 {"queued\nmax", Number, Useful}}};
    for (const LatencyClass& kind : report.classes) {
        table.rows.push_back({class_label(kind), brief(kind.latency.count()),
                              percent(ratio(kind.latency.total(), report.latency.total())),
                              brief(kind.service.percentile(50)), brief(kind.service.percentile(99)),
                              brief(kind.service.max()), brief(kind.queued.rounded_mean()),
                              brief(kind.queued.percentile(50)), brief(kind.queued.percentile(90)),
                              brief(kind.queued.percentile(99)), brief(kind.queued.max())});
    }
    return table;
}

Table histogram_table(const LatencyReport& report) {
    const std::vector<u64> counts = report.latency.octaves();
    std::vector<std::pair<u64, const LatencyClass*>> commonest(counts.size());
    for (const LatencyClass& kind : report.classes) {
        const std::vector<u64> own = kind.latency.octaves();
        for (std::size_t digits = 0; digits < own.size(); ++digits) {
            if (own[digits] > commonest[digits].first) commonest[digits] = {own[digits], &kind};
        }
    }
    Table table{{{"cycles"}, {"accesses"}, {"", Text, Useful}, {"most from", Text, Extra}}};
    for (std::size_t digits = 0; digits < counts.size(); ++digits) {
        if (counts[digits] == 0 && table.rows.empty()) continue;
        table.rows.push_back({fmt::format("{}-{}", octave(digits).begin, octave(digits).end - 1), brief(counts[digits]),
                              bar(ratio(counts[digits], std::ranges::max(counts)), 30),
                              counts[digits] != 0 ? class_label(*commonest[digits].second) : ""});
    }
    return table;
}

}  // namespace

std::string report_latency(const Reading& reading, const ReportRequest& request) {
    LatencyAnalysis analysis;
    reading.stream(analysis);
    const LatencyReport report = analysis.report();

    if (request.form == Form::Csv) {
        std::vector<std::string> keys{"source", "distance", "hitm", "count"};
        for (const char* part : {"latency", "service", "queued"}) {
            for (const char* figure : {"total", "mean", "p50", "p90", "p99", "max"})
                keys.push_back(fmt::format("{}_{}", part, figure));
        }
        return csv_table(list_json(report.classes, class_json), keys);
    }
    if (request.form == Form::Json) {
        return start_json(reading, "latency")
            .set("sources", list_json(report.classes, class_json))
            .set("histogram", octaves_json(report.latency))
            .dump();
    }

    Page page = start_page(reading, request);
    if (report.classes.empty()) {
        page.heading("No access was recorded.");
        return page.text();
    }
    page.heading("Latency in cycles: being served, and queueing behind others for the line");
    page.table(classes_table(report));
    if (reading.catalog().run.level != TraceLevel::All) {
        page.note(
            "Of the private hits, only those that turn Exclusive into Modified are here; `run --trace-level all` "
            "records them all.");
    }
    page.heading("Both together");
    page.table(histogram_table(report));
    return page.text();
}

}  // namespace smpscope
