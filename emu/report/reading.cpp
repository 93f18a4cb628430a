#include "emu/report/reading.h"

#include <cstdio>

#include "emu/base/text.h"
#include "emu/base/warning.h"
#include "emu/report/page.h"
#include "emu/report/progress.h"

namespace smpscope {

void add_filter_options(Command& command, ReadOptions& options) {
    const std::size_t first = command.options.size();
    const auto filter = [&](const std::string& key, const char* value_name, const char* help) {
        const auto set = [&options, key](const std::string& value) {
            options.selection.add(key, value);
            if (key == "from") options.with_boot = true;
        };
        command.option("--" + key, value_name, help, set).repeatable = key != "from" && key != "to";
    };
    filter("from", "CYCLE", "start here; default: the first --exec command, or 0");
    filter("to", "CYCLE", "stop before this cycle");
    command.flag("--boot", "include what came before the first command", options.with_boot);
    command.option("--command", "N", "only while the Nth --exec command ran",
                   [&options](const std::string& value) { options.command = parse_count(value, 1); });
    filter("cpu", "LIST", "only these CPUs, such as 0-3,8");
    filter("lock", "NAME", "only this lock and its line; * matches anything");
    filter("symbol", "NAME", "only this function, or the lines of this variable or field");
    filter("address", "RANGE", "only the lines of ADDR, ADDR-END or ADDR+SIZE (hexadecimal)");
    for (Option& option : std::span(command.options).subspan(first)) option.group = "Filters";
}

Reading::Reading(const std::string& path, const ReadOptions& options) : reader_(path), selection_(options.selection) {
    if (!reader_.warning().empty()) warn_user(reader_.warning());

    const auto& commands = catalog().command_cycles;
    Interval& cycles = selection_.cycles;
    if (options.command) {
        const u64 number = *options.command;
        if (number > commands.size())
            throw InputError("--command {}: {} has {}", number, path, plural(commands.size(), "command"));
        cycles.begin = std::max(cycles.begin, commands[number - 1]);
        if (number < commands.size()) cycles.end = std::min(cycles.end, commands[number]);
    } else if (!options.with_boot && !commands.empty() && cycles.contains(commands.front())) {
        cycles.begin = commands.front();
        leaves_out_boot_ = true;
    }
    if (options.selection.cycles.begin > reader_.end_cycle()) {
        throw InputError("--from {}: {} ends at cycle {}", cycles.begin, path, format_count(reader_.end_cycle()));
    }
}

Interval Reading::cycles() const {
    const RunInfo& run = catalog().run;
    const Cycle begin = std::max(selection_.cycles.begin, run.from);
    return {begin, std::max(begin, std::min({selection_.cycles.end, run.to, reader_.end_cycle()}))};
}

void Reading::stream(EventSink& sink) const {
    Filter filter(catalog(), selection_, sink);
    stream_unfiltered(filter, true);
}

void Reading::stream_unfiltered(EventSink& sink, bool with_progress) const {
    Progress progress("reading", with_progress);
    const std::vector<ChunkInfo>& chunks = reader_.chunks();
    // Earlier chunks are read all the same: they announce the heap's objects.
    for (std::size_t index = 0; index < chunks.size() && chunks[index].first_cycle <= selection_.cycles.end; ++index) {
        reader_.read_chunk(index, sink);
        progress.show(static_cast<double>(index + 1) / static_cast<double>(chunks.size()));
    }
    sink.on_end(cycles().end);
}

}  // namespace smpscope
