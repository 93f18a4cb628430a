#include "emu/report/reading.h"

#include <algorithm>
#include <cstdio>

#include "emu/analysis/line_names.h"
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
    filter("from", "CYCLE", "start here; default: the measured region, the first command, or 0");
    filter("to", "CYCLE", "stop before this cycle");
    command.flag("--boot", "include what came before the first command", options.with_boot);
    command.flag("--whole", "ignore the measured region", options.whole);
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

    if (const std::size_t count = catalog().command_cycles.size(); options.command > count)
        throw InputError("--command {}: {} has {}", *options.command, path, plural(count, "command"));
    if (selection_.cycles.begin > reader_.end_cycle())
        throw InputError("--from {}: {} ends at cycle {}", selection_.cycles.begin, path,
                         format_count(reader_.end_cycle()));
    leaves_out_boot_ = choose_span(selection_, catalog(), options);
    stretches_ = stretches_of(catalog(), selection_, reader_.end_cycle());
}

Interval Reading::cycles() const {
    const Cycle begin = std::max(selection_.cycles.begin, catalog().run.from);
    return stretches_.empty() ? Interval{begin, begin} : Interval{stretches_.front().begin, stretches_.back().end};
}

Cycle Reading::length() const {
    Cycle sum = 0;
    for (const Interval& stretch : stretches_) sum += stretch.length();
    return sum;
}

// The work of a stretch of the region counts only if all of the stretch is looked at.
u64 Reading::operations() const {
    const std::deque<RegionEdge>& edges = catalog().region;
    u64 sum = 0;
    for (std::size_t end = 1; end < edges.size() && selection_.cpus == 0; end += 2) {
        const Interval stretch{edges[end - 1].cycle, edges[end].cycle};
        if (stretch.end <= cycles().begin || stretch.begin >= cycles().end) continue;
        if (edges[end].operations == 0 || stretch.begin < cycles().begin || stretch.end > cycles().end) return 0;
        sum += edges[end].operations;
    }
    return selection_.in_region && edges.size() % 2 == 0 ? sum : 0;
}

std::vector<std::size_t> Reading::commands() const {
    const std::deque<Cycle>& starts = catalog().command_cycles;
    std::vector<std::size_t> indices;
    for (std::size_t index = 0; index < starts.size(); ++index) {
        const Cycle end = index + 1 < starts.size() ? starts[index + 1] : never;
        if (starts[index] < selection_.cycles.end && end > selection_.cycles.begin) indices.push_back(index);
    }
    return indices;
}

bool Reading::has_run_nothing() const {
    const std::vector<std::size_t> indices = commands();
    if (indices.empty() || !catalog().totals || cycles().begin < catalog().command_cycles.front()) return false;
    const std::vector<CommandResult>& results = catalog().totals->commands;
    return std::ranges::all_of(indices, [&](std::size_t index) {
        return index < results.size() && results[index].failure == CommandResult::Failure::NotFound &&
               results[index].command.find_first_of(";|&") == std::string::npos;
    });
}

std::vector<std::string> Reading::warnings() const {
    const Catalog& all = catalog();
    const RunTotals totals = all.totals.value_or(RunTotals{});
    std::vector<std::string> warnings;
    std::vector<std::string> left_out;
    for (const std::size_t index : commands()) {
        const bool has_failed = index < totals.commands.size() && totals.commands[index].has_failed();
        if (has_failed) warnings.push_back("Warning: " + totals.commands[index].complaint() + ".");
        const Interval own{all.command_cycles[index],
                           index + 1 < all.command_cycles.size() ? all.command_cycles[index + 1] : never};
        const auto overlaps = [&](const Interval& stretch) {
            return stretch.begin < own.end && own.begin < stretch.end;
        };
        if (!has_failed && selection_.in_region && std::ranges::none_of(stretches_, overlaps))
            left_out.push_back("`" + all.run.commands[index] + "`");
    }
    if (!left_out.empty())
        warnings.push_back(fmt::format("The measured region has nothing of {}. --whole or --command N shows that.",
                                       list_in_words(left_out)));
    for (const std::string& warning : totals.warnings) warnings.push_back("Warning: " + warning + ".");
    if (!all.run.has_stalls) {
        warnings.emplace_back(
            "This trace is of format 1, which has no stalls, no split of the busy cycles, no measured region and no "
            "statuses of commands. "
            "Where a stall is shown, it is the sum of the latencies, which may overlap. Record it again for the rest.");
    }
    return warnings;
}

void Reading::stream(EventSink& sink) const {
    Filter filter(catalog(), selection_, sink);
    stream_unfiltered(filter, true);
}

void Reading::stream_unfiltered(EventSink& sink, bool with_progress) const {
    Progress progress("reading", with_progress);
    const std::vector<ChunkInfo>& chunks = reader_.chunks();
    // Earlier chunks are read all the same: they announce the heap's objects.
    for (std::size_t index = 0; index < chunks.size(); ++index) {
        if (chunks[index].first_cycle <= selection_.cycles.end) reader_.read_chunk(index, sink);
        progress.show(static_cast<double>(index + 1) / static_cast<double>(chunks.size()));
    }
    sink.on_end(std::max(cycles().end, std::min({selection_.cycles.end, catalog().run.to, reader_.end_cycle()})));
}

}  // namespace smpscope
