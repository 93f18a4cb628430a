// `report boot`.
#include "emu/analysis/boot.h"
#include "emu/report/csv.h"
#include "emu/report/rendering.h"

namespace smpscope {
namespace {

using enum Column::Kind;
using enum Column::Need;

Cycle entered(const CpuStart& start, CpuMode mode) { return start.entered[static_cast<std::size_t>(mode)]; }
Json cycle_json(Cycle cycle) { return cycle == never ? Json() : Json(cycle); }
std::string cycle_text(Cycle cycle) { return cycle == never ? "-" : format_count(cycle); }

// A SIPI starts a CPU at the page that its vector names.
u64 entry_of(const CpuStart& start) { return u64{start.vector} * page_size; }

Json start_json_of(std::size_t cpu, const CpuStart& start) {
    const bool by_sipi = start.startup != never;
    return Json::object({{"cpu", cpu},
                         {"init", cycle_json(start.init)},
                         {"sipi", cycle_json(start.startup)},
                         {"sipis_received", start.sipis},
                         {"started_by", start.started_by != no_cpu ? Json(start.started_by) : Json()},
                         {"entry", by_sipi ? address_json(entry_of(start)) : Json()},
                         {"protected_mode", cycle_json(entered(start, CpuMode::Protected))},
                         {"paging", cycle_json(entered(start, CpuMode::Paged))},
                         {"long_mode", cycle_json(entered(start, CpuMode::Long))},
                         {"mode_switches", start.mode_switches},
                         {"first_interrupt", cycle_json(start.first_interrupt)}});
}

Table starts_table(const BootReport& report) {
    Table table{{{"CPU"},
                 {"INIT"},
                 {"SIPI"},
                 {"from", Number, Extra},
                 {"entry", Number, Useful},
                 {"protected\nmode"},
                 {"paging"},
                 {"long\nmode", Number, Extra},
                 {"mode\nswitches", Number, Extra},
                 {"first\ninterrupt", Number, Useful}}};
    for (std::size_t cpu = 0; cpu < report.cpus.size(); ++cpu) {
        for (const CpuStart& start : report.cpus[cpu].starts) {
            const bool by_sipi = start.startup != never;
            table.rows.push_back({std::to_string(cpu), cycle_text(start.init), cycle_text(start.startup),
                                  start.started_by != no_cpu ? std::to_string(start.started_by) : "-",
                                  by_sipi    ? fmt::format("{:#x}", entry_of(start))
                                  : cpu == 0 ? "reset"
                                             : "-",
                                  cycle_text(entered(start, CpuMode::Protected)),
                                  cycle_text(entered(start, CpuMode::Paged)), cycle_text(entered(start, CpuMode::Long)),
                                  brief(start.mode_switches), cycle_text(start.first_interrupt)});
        }
    }
    return table;
}

// Says nothing of a CPU that got out of real mode.
std::string trouble_of(const CpuBoot& cpu) {
    const CpuStart& start = cpu.starts.back();
    if (cpu.started) {
        const bool stuck = start.startup != never && start.mode_switches == 0;
        return stuck ? fmt::format("started at {:#x} and never left real mode; check the trampoline there",
                                   entry_of(start))
                     : "";
    }
    const char* verdict = cpu.starts.size() == 1 ? "never started" : "was not started again";
    if (start.init != never) return fmt::format("{}: INIT came, but no SIPI after it", verdict);
    return fmt::format("{}: neither INIT nor SIPI was sent to it", verdict);
}

}  // namespace

std::string report_boot(const Reading& reading, const ReportRequest& request) {
    const RunInfo& run = reading.catalog().run;
    const auto is_filter = [](const Setting& setting) {
        return setting.name == "trace-filter" && !setting.value.starts_with("to=");
    };
    if (std::ranges::any_of(run.settings, is_filter)) {
        throw InputError("{}: --trace-filter left the CPUs' starts out of this trace; record it without",
                         reading.trace().path());
    }
    BootAnalysis analysis(reading.catalog());
    reading.stream(analysis);
    const BootReport& report = analysis.report();

    if (request.form != Form::Text) {
        Json starts = Json::array();
        for (std::size_t cpu = 0; cpu < report.cpus.size(); ++cpu) {
            for (const CpuStart& start : report.cpus[cpu].starts) starts.push(start_json_of(cpu, start));
        }
        if (request.form == Form::Json)
            return start_json(reading, "boot")
                .set("starts", starts)
                .set("never_started", cpus_json(report.never_started()))
                .dump();
        return csv_table(starts, {"cpu", "init", "sipi", "sipis_received", "started_by", "entry", "protected_mode",
                                  "paging", "long_mode", "mode_switches", "first_interrupt"});
    }

    Page page = start_page(reading, request);
    page.heading("The cycle of each step of each CPU's start");
    page.table(starts_table(report));
    page.blank_line();
    std::map<std::string, CpuSet> troubles;
    for (CpuId cpu = 0; cpu < report.cpus.size(); ++cpu) troubles[trouble_of(report.cpus[cpu])] |= only(cpu);
    troubles.erase("");
    for (const auto& [trouble, cpus] : troubles)
        page.emphasis(fmt::format("CPU {} {}.", format_cpu_set(cpus), trouble), 0, 2);
    if (troubles.empty()) page.paragraph("Every CPU started.");
    if (!reading.catalog().command_cycles.empty()) {
        page.paragraph(fmt::format("The first command was typed at cycle {}.",
                                   format_count(reading.catalog().command_cycles.front())));
    }
    return page.text();
}

}  // namespace smpscope
