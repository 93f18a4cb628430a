#include "emu/report/rendering.h"

#include <cmath>

#include "emu/base/text.h"
#include "emu/symbols/names.h"

namespace smpscope {
namespace {

// What the guest has said for the first lines.
std::vector<std::string> remarks_of(const Reading& reading) {
    std::vector<std::string> texts;
    for (const Remark& remark : reading.catalog().remarks)
        if (reading.selection().cycles.contains(remark.cycle)) texts.push_back(remark.text);
    return texts;
}

// The first few, and how many more there are.
void add_first_lines(Page& page, const std::vector<std::string>& sentences) {
    constexpr std::size_t most = 4;
    for (const std::string& sentence : first_of(sentences, most)) page.emphasis(sentence);
    if (sentences.size() > most)
        page.note(fmt::format("... and {} more like these; --json has all", sentences.size() - most));
}

}  // namespace

std::string describe_span(const Reading& reading) {
    const Interval cycles = reading.cycles();
    const Selection& selection = reading.selection();
    const double milliseconds = static_cast<double>(reading.length()) / reading.catalog().run.frequency_mhz / 1000;
    std::string text =
        fmt::format("{} cycles ({:.{}f} ms)", format_count(reading.length()), milliseconds, milliseconds < 10 ? 2 : 0);
    if (selection.in_region) {
        text += " in the measured region";
        if (reading.stretches().size() > 1)
            text += fmt::format(", which has {} stretches", format_count(reading.stretches().size()));
    } else if (reading.leaves_out_boot()) {
        text += " after boot";
    } else if (cycles.begin != 0) {
        text += " from cycle " + format_count(cycles.begin);
    } else {
        text += " from power-on";
    }
    if (selection.cpus != 0) text += ", CPU " + format_cpu_set(selection.cpus);
    for (const std::string& lock : selection.locks) text += ", lock " + lock;
    for (const std::string& symbol : selection.symbols) text += ", symbol " + symbol;
    for (const Interval& range : selection.addresses)
        text += fmt::format(", address {:#x}+{}", range.begin, range.length());
    return text;
}

std::string describe_run(const RunInfo& run) {
    constexpr std::size_t most_commands = 6;
    std::string text = join(first_of(run.commands, most_commands), "; ");
    if (!text.empty()) text += run.commands.size() > most_commands ? "; ... on " : " on ";
    text += fmt::format("{} of {}", plural(run.topology.cpus, "CPU"), run.machine);
    if (run.topology.sockets() > 1) text += fmt::format(" in {} sockets", run.topology.sockets());
    std::string options;
    for (const auto& [name, value] : run.settings) {
        if (name == "cpus" || name == "sockets" || name == "machine" || name == "max-cycles") continue;
        if (name == "symbols" || name == "disk" || name == "initrd") continue;
        if (name == "kernel" || name == "bios" || name == "add" || name == "lock-profile") {
            options += fmt::format(" --{} {}", name, shell_quote(base_name(value)));
            continue;
        }
        options += value == "true" ? " --" + name : fmt::format(" --{} {}", name, shell_quote(value));
    }
    return options.empty() ? text : text + "," + options;
}

Page start_page(const Reading& reading, const ReportRequest& request) {
    Page page(request.style);
    page.note(describe_run(reading.catalog().run) + ": " + describe_span(reading));
    add_first_lines(page, reading.warnings());
    add_first_lines(page, remarks_of(reading));
    return page;
}

Json run_json(const Reading& reading) {
    const RunInfo& run = reading.catalog().run;
    const auto setting_json = [](const Setting& setting) {
        return Json::object({{"name", setting.name}, {"value", setting.value}});
    };
    return Json::object(
        {{"run", Json::object({{"machine", run.machine},
                               {"frequency_mhz", run.frequency_mhz},
                               {"cpus", run.topology.cpus},
                               {"sockets", run.topology.sockets()},
                               {"commands", strings_json(run.commands)},
                               {"settings", list_json(run.settings, setting_json)}})},
         {"from", reading.cycles().begin},
         {"to", reading.cycles().end},
         {"span", Json::object({{"measured_region", reading.selection().in_region},
                                {"cycles", reading.length()},
                                {"stretches", reading.stretches().size()},
                                {"operations", reading.operations() != 0 ? Json(reading.operations()) : Json()}})},
         {"complete", reading.catalog().totals.has_value()},
         {"has_stalls", run.has_stalls},
         {"commands", list_json(reading.catalog().totals.value_or(RunTotals{}).commands, command_json)},
         {"remarks", strings_json(remarks_of(reading))},
         {"warnings", strings_json(reading.warnings())}});
}

Json start_json(const Reading& reading, std::string_view report) {
    Json document = Json::object({{"format", 1}, {"report", report}});
    const Json about = run_json(reading);
    for (const auto& [key, value] : about.members()) document.set(key, value);
    return document;
}

Json address_json(u64 address) { return fmt::format("{:#x}", address); }

Json cpus_json(CpuSet cpus) {
    Json list = Json::array();
    for_each_bit(cpus, [&](CpuId cpu) { list.push(cpu); });
    return list;
}

Json strings_json(std::span<const std::string> strings) { return Json::array({strings.begin(), strings.end()}); }

Json rounded_json(double value) { return std::round(value * 1000) / 1000; }

Json path_json(const CallPath& path) {
    const Frame& frame = path.front();
    return Json::object({{"function", frame.name()},
                         {"file", frame.file != nullptr ? Json(frame.file->path) : Json()},
                         {"line", frame.file != nullptr ? Json(frame.line) : Json()},
                         {"pc", address_json(frame.address.pc)},
                         {"stack", list_json(path, [](const Frame& each) { return each.text(); })}});
}

void note_remainder(Page& page, u64 shown, u64 all) {
    if (all > shown) page.note(fmt::format("... and {} more; --top N shows them", format_count(all - shown)));
}

}  // namespace smpscope
