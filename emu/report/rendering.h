// What the reports share: how one is asked for and handed back, and the forms of their common parts.
#pragma once

#include <algorithm>

#include "emu/analysis/code_site.h"
#include "emu/base/json.h"
#include "emu/report/page.h"
#include "emu/report/reading.h"

namespace smpscope {

enum class Form : u8 { Text, Json, Csv, Folded };

struct ReportRequest {
    Form form = Form::Text;
    PageStyle style;
    std::optional<u64> top;  // rows of the main table

    // Without --top, text has a screenful and the other forms have everything.
    [[nodiscard]] std::size_t limit(std::size_t for_text) const {
        return top.value_or(form == Form::Text ? for_text : ~u64{0});
    }
};

// Each reads the trace and returns the whole output.
[[nodiscard]] std::string report_summary(const Reading& reading, const ReportRequest& request);
[[nodiscard]] std::string report_cycles(const Reading& reading, const ReportRequest& request);
[[nodiscard]] std::string report_locks(const Reading& reading, const ReportRequest& request);
[[nodiscard]] std::string report_lines(const Reading& reading, const ReportRequest& request);
[[nodiscard]] std::string report_latency(const Reading& reading, const ReportRequest& request);
[[nodiscard]] std::string report_traffic(const Reading& reading, const ReportRequest& request);
[[nodiscard]] std::string report_functions(const Reading& reading, const ReportRequest& request);
[[nodiscard]] std::string report_boot(const Reading& reading, const ReportRequest& request);
[[nodiscard]] std::string report_difference(const Reading& first, const Reading& second, const ReportRequest& request);

// "lockbench ticket on 8 CPUs of haswell-ep, --seed 3".
[[nodiscard]] std::string describe_run(const RunInfo& run);
// "1,000,912 cycles (0.40 ms) in the measured region".
[[nodiscard]] std::string describe_span(const Reading& reading);
// A page that starts by saying which run, and which part of it, the figures are for, and what went wrong in it.
[[nodiscard]] Page start_page(const Reading& reading, const ReportRequest& request);
// The same for JSON: "run", "from", "to", "span", "complete", "commands", "remarks" and "warnings".
[[nodiscard]] Json run_json(const Reading& reading);
// Those with "format" and "report" in front.
[[nodiscard]] Json start_json(const Reading& reading, std::string_view report);

[[nodiscard]] Json address_json(u64 address);  // a string, since many readers lose the low bits of a 64-bit number
[[nodiscard]] Json cpus_json(CpuSet cpus);
[[nodiscard]] Json strings_json(std::span<const std::string> strings);
[[nodiscard]] Json rounded_json(double value);
// "function", "file", "line" and "pc" of the first frame, and "stack" with every frame as text.
[[nodiscard]] Json path_json(const CallPath& path);

template <class Item>
[[nodiscard]] std::span<const Item> first_of(const std::vector<Item>& items, std::size_t limit) {
    return std::span(items).first(std::min(items.size(), limit));
}

template <class Items>
[[nodiscard]] Json list_json(const Items& items, auto to_json) {
    Json list = Json::array();
    for (const auto& item : items) list.push(to_json(item));
    return list;
}

// "... and 7 more; --top N shows them", if there are more.
void note_remainder(Page& page, u64 shown, u64 all);

}  // namespace smpscope
