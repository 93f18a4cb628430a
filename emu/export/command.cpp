#include "emu/export/command.h"

#include <unistd.h>

#include "emu/base/file.h"

namespace smpscope {
namespace {

struct ExportOptions {
    std::string trace;
    std::string format;
    std::string output;
    ReadOptions read;
};

class ObjectFollower final : public EventSink {
public:
    void on_object(const ObjectEvent& event) override { objects.update(event); }

    ObjectMap objects;
};

ExitStatus run_export(const ExportOptions& options) {
    const Reading reading(options.trace, options.read);
    reading.check_filters();
    std::string format = options.format;
    if (format.empty())
        format = options.output.ends_with(".json") ? "perfetto" : options.output.ends_with(".csv") ? "csv" : "text";

    if (options.output.empty() || options.output == "-") {
        TextOutput output(print_output);
        // A pipe may well lead to a pager on the same terminal.
        export_events(reading, format, output, lseek(STDOUT_FILENO, 0, SEEK_CUR) >= 0 && isatty(STDOUT_FILENO) == 0);
    } else {
        OutputFile file(options.output, {&options.trace, 1});
        TextOutput output([&](std::string_view text) { file.write(text); });
        export_events(reading, format, output, true);
        file.close();
    }
    return ExitStatus::Done;
}

}  // namespace

void export_events(const Reading& reading, std::string_view format, TextOutput& output, bool with_progress) {
    const Catalog& catalog = reading.catalog();
    ObjectFollower heap;
    const std::unique_ptr<EventSink> exporter = format == "perfetto"
                                                    ? perfetto_exporter(catalog, reading.cycles().begin, output)
                                                : format == "csv" ? csv_exporter(catalog, heap.objects, output)
                                                                  : text_exporter(catalog, heap.objects, output);
    // Perfetto's tracks show which thread ran, whatever else was chosen.
    Filter filter(catalog, reading.selection(), *exporter,
                  format == "perfetto" ? Filter::Context::Keep : Filter::Context::Drop);
    Broadcast sinks{&heap, &filter};
    reading.stream_unfiltered(sinks, with_progress);
    output.flush();
}

Command export_command() {
    Command command("export", "Write a trace's events as text, as CSV, or for Perfetto");
    auto& options = command.keep<ExportOptions>();
    command.option("TRACE", "", "from `run --trace`", options.trace).required = true;
    command.choice("--format", {"text", "csv", "perfetto"}, "default text, or by the ending of --output",
                   options.format);
    command.option("-o,--output", "FILE", "instead of standard output", options.output);
    add_filter_options(command, options.read);
    command.footer =
        "Examples:\n"
        "  smpscope export t.trace --symbol stats | less -S\n"
        "  smpscope export t.trace --format perfetto -o t.json";
    command.action = [&options] { return run_export(options); };
    return command;
}

}  // namespace smpscope
