#include "emu/report/commands.h"

#include <filesystem>

#include "emu/base/file.h"
#include "emu/base/text.h"
#include "emu/report/rendering.h"

namespace smpscope {
namespace {

struct ReportKind {
    const char* name;
    std::string (*render)(const Reading&, const ReportRequest&);
};

constexpr auto report_kinds = std::to_array<ReportKind>({{"summary", report_summary},
                                                         {"cycles", report_cycles},
                                                         {"locks", report_locks},
                                                         {"lines", report_lines},
                                                         {"latency", report_latency},
                                                         {"traffic", report_traffic},
                                                         {"functions", report_functions},
                                                         {"boot", report_boot}});

struct ReportOptions {
    std::vector<std::string> words;
    ReadOptions read;
    std::optional<u64> top;
    bool json = false;
    bool csv = false;
    bool folded = false;

    [[nodiscard]] ReportRequest request() const {
        if (int{json} + int{csv} + int{folded} > 1)
            throw InputError("--json, --csv and --folded exclude each other; give one");
        return {json     ? Form::Json
                : csv    ? Form::Csv
                : folded ? Form::Folded
                         : Form::Text,
                PageStyle::of_terminal(), top};
    }
};

void add_table_options(Command& command, ReportOptions& options) {
    command.flag("--json", "print JSON", options.json);
    command.flag("--csv", "print the main table as CSV", options.csv);
    command.option("--top", "N", "rows to show; default a screenful, or all for JSON and CSV",
                   [&options](const std::string& value) { options.top = parse_count(value, 1); });
}

const ReportKind* find_kind(const std::string& word) {
    const auto* kind = std::ranges::find_if(report_kinds, [&](const ReportKind& known) { return word == known.name; });
    return kind == report_kinds.end() ? nullptr : kind;
}

// TRACE, KIND TRACE, or TRACE KIND.
std::pair<const ReportKind*, std::string> parse_words(const std::vector<std::string>& words) {
    std::error_code ignored;
    if (words.size() == 1 && (find_kind(words[0]) == nullptr || std::filesystem::exists(words[0], ignored)))
        return {report_kinds.data(), words[0]};
    if (words.size() == 1)
        throw InputError("report {}: the trace is missing; write `smpscope report {} TRACE`", words[0], words[0]);
    if (words.size() > 2) throw InputError("report takes one trace; `smpscope diff` compares two");
    if (const ReportKind* kind = find_kind(words[0])) return {kind, words[1]};
    if (const ReportKind* kind = find_kind(words[1])) return {kind, words[0]};
    std::vector<std::string> names;
    names.reserve(report_kinds.size());
    for (const ReportKind& kind : report_kinds) names.emplace_back(kind.name);
    throw InputError("report {}: no such report; {}", words[0], suggest(words[0], names));
}

ExitStatus run_report(ReportOptions options) {
    const auto [kind, path] = parse_words(options.words);
    const ReportRequest request = options.request();
    if (request.form == Form::Folded && kind->render != report_functions)
        throw InputError("--folded belongs to `report functions`");
    if (kind->render == report_cycles && options.read.selection.has_subjects())
        throw InputError(
            "`report cycles` splits all the busy time; of the filters it takes only those of time and CPUs");
    if (kind->render == report_boot) {
        const Selection& chosen = options.read.selection;
        if (chosen.cycles.begin != 0 || chosen.cpus != 0 || chosen.has_subjects() || options.read.command) {
            throw InputError("`report boot` needs every CPU from the start; of the filters it takes only --to");
        }
        options.read.with_boot = true;
    }
    const Reading reading(path, options.read);
    reading.check_filters();
    print_output(kind->render(reading, request));
    return ExitStatus::Done;
}

ExitStatus run_diff(const ReportOptions& options) {
    const ReportRequest request = options.request();
    const Reading first(options.words[0], options.read);
    const Reading second(options.words[1], options.read);
    // A fix may well remove what the filter names, or add it.
    try {
        first.check_filters();
    } catch (const InputError&) {
        second.check_filters();
    }
    print_output(report_difference(first, second, request));
    return ExitStatus::Done;
}

}  // namespace

Command report_command() {
    Command command("report", "Say from a trace which lock or cache line costs the time");
    auto& options = command.keep<ReportOptions>();
    command
        .option("TRACE", "", "[summary|cycles|locks|lines|latency|traffic|functions|boot] and the trace", options.words)
        .required = true;
    add_table_options(command, options);
    command.flag("--folded", "for `functions`: print stacks for a flame graph", options.folded);
    add_filter_options(command, options.read);
    command.footer =
        "Reports:\n"
        "  summary    the three costliest findings; the default\n"
        "  cycles     where the busy cycles went, for each CPU and each function\n"
        "  locks      waiting, holding and their call sites\n"
        "  lines      cache lines that move, their fields, and true or false sharing\n"
        "  latency    cycles of an access, by who served it\n"
        "  traffic    lines from core to core, and MESI transitions\n"
        "  functions  cycles and stalls\n"
        "  boot       each CPU's INIT, SIPI and mode switches\n"
        "Examples:\n"
        "  smpscope report t.trace\n"
        "  smpscope report locks t.trace --lock kmem --cpu 0-3";
    command.action = [&options] { return run_report(options); };
    return command;
}

Command diff_command() {
    Command command("diff", "Show what changed between two traces, by lock and by line");
    auto& options = command.keep<ReportOptions>();
    options.words.resize(2);
    command.option("A", "", "the trace from before the change", options.words[0]).required = true;
    command.option("B", "", "the trace from after it", options.words[1]).required = true;
    add_table_options(command, options);
    add_filter_options(command, options.read);
    command.action = [&options] { return run_diff(options); };
    return command;
}

}  // namespace smpscope
