#include "emu/sweep/command.h"

#include <fcntl.h>

#include <algorithm>
#include <atomic>
#include <future>
#include <mutex>

#include "emu/base/file.h"
#include "emu/base/parallel.h"
#include "emu/base/signals.h"
#include "emu/base/text.h"
#include "emu/base/text_file.h"
#include "emu/base/warning.h"
#include "emu/report/progress.h"
#include "emu/sweep/measurement.h"
#include "emu/sweep/plot.h"

namespace smpscope {
namespace {

struct SweepOptions {
    SweepPlan plan;
    MeasureOptions what;
    std::string csv;
    std::string svg;
    std::string json;
    std::string plot;
    u64 jobs = 0;
    Shard shard;
    bool merge = false;
    std::vector<std::string> files;
};

void run_points(const SweepOptions& options, const std::vector<u64>& indices, SweepResults& results) {
    std::atomic<std::size_t> next = 0;
    std::mutex results_lock;
    Progress progress(plural(indices.size(), "run"));
    const auto work = [&] {
        for (std::size_t taken = next++; taken < indices.size() && stop_signal() == 0; taken = next++) {
            std::optional<Json> point = measure(options.plan.options_at(indices[taken]), options.what);
            const std::scoped_lock guard(results_lock);
            if (point) results.points[indices[taken]] = std::move(*point);
        }
    };
    std::vector<std::future<void>> workers(
        std::min<u64>(options.jobs != 0 ? options.jobs : usable_cores(), indices.size()));
    for (std::future<void>& worker : workers) worker = std::async(std::launch::async, work);
    for (std::future<void>& worker : workers) {
        while (worker.wait_for(std::chrono::milliseconds(100)) != std::future_status::ready) {
            const std::scoped_lock guard(results_lock);
            progress.show(static_cast<double>(results.points.size()) / static_cast<double>(indices.size()));
        }
        worker.get();
    }
}

std::vector<std::string> output_paths(const SweepOptions& options) {
    std::vector<std::string> paths{options.csv, options.svg, options.json};
    if (std::erase(paths, "-") > 1) throw InputError("only one of --csv, --svg and --json can go to standard output");
    return paths;
}

SweepResults run_shard(const SweepOptions& options) {
    if (!options.files.empty()) throw InputError("{}: a sweep takes files only with --merge", options.files.front());
    SweepResults results{options.plan.words(), options.plan.axes(), {}};
    if (!options.what.lock.empty()) results.options.insert(results.options.end(), {"--lock", options.what.lock});
    if (!options.what.metric.empty()) results.options.insert(results.options.end(), {"--metric", options.what.metric});
    if (options.what.whole) results.options.emplace_back("--whole");

    std::vector<u64> indices;
    for (u64 index = options.shard.number - 1; index < point_count(results.axes); index += options.shard.count) {
        const RunOptions run = options.plan.options_at(index);
        if (run.uses_bundled_kernel() && run.exec.empty() && run.until.empty() && run.max_cycles == never) {
            throw InputError("a sweep needs a workload; try --cpus 1,2,4,8 --exec 'lockbench {{ticket,mcs}}'");
        }
        check_outputs(output_paths(options), run.input_files());
        indices.push_back(index);
    }
    // A path that cannot be written shows before the work is done.
    for (const std::string& path : output_paths(options)) {
        if (!path.empty()) FileDescriptor(path, O_WRONLY | O_CREAT).close();
    }

    // The runs with the most CPUs take longest, and so start first.
    std::ranges::stable_sort(indices, std::ranges::greater{},
                             [&](u64 index) { return options.plan.options_at(index).cpus; });
    catch_stop_signals();
    run_points(options, indices, results);
    const auto is_refused = [](const auto& point) { return point.second.at("stop") == Json("bad-input"); };
    if (options.shard.count == 1 && !results.points.empty() && std::ranges::all_of(results.points, is_refused)) {
        throw InputError("{}", results.points.begin()->second.at("message").as_string());
    }
    return results;
}

SweepResults merge_shards(const SweepOptions& options) {
    if (options.files.empty()) throw InputError("--merge needs the files that the shards wrote with --json");
    if (!options.plan.words().empty() || options.shard.count != 1)
        throw InputError("--merge runs nothing, so it takes no options of a run");
    check_outputs(output_paths(options), options.files);
    std::optional<SweepResults> merged;
    for (const std::string& path : options.files) {
        const std::string text = read_text_file(path, u64{1} << 30);
        at_place(path, [&] {
            const SweepResults shard = SweepResults::from_json(Json::parse(text));
            merged ? merged->merge(shard) : void(merged = shard);
        });
    }
    return *merged;
}

void write_results(const SweepOptions& options, const SweepResults& results) {
    const auto write = [](const std::string& path, const std::string& text) {
        path == "-" ? print_output(text) : write_file(path, text);
    };
    std::string key = options.plot;
    if (key.empty()) key = results.has("metric") ? "metric" : results.has("throughput") ? "throughput" : "cycles";
    if (!options.json.empty()) write(options.json, results.to_json().dump());
    if (!options.csv.empty()) write(options.csv, results.to_csv());
    if (!options.svg.empty()) write(options.svg, plot_svg(results, key));
    if (options.json != "-" && options.csv != "-" && options.svg != "-")
        print_output(results.to_text(PageStyle::of_terminal()));
}

ExitStatus run_sweep(SweepOptions options) {
    // A shard's results are of no use unless they can be merged.
    if (options.shard.count > 1 && options.json.empty()) options.json = "-";
    SweepResults results = options.merge ? merge_shards(options) : run_shard(options);
    results.follow_one_lock();
    write_results(options, results);

    if (stop_signal() != 0) {
        warn_user(fmt::format("stopped after {}", plural(results.points.size(), "run")));
        return status_after_signal(stop_signal());
    }
    if (!options.what.lock.empty() && !results.has("lock"))
        warn_user("no run used a lock that matches " + options.what.lock);
    if (!options.what.metric.empty() && !results.has("metric"))
        warn_user("no run printed a number that matches " + options.what.metric);
    u64 status = 0;
    if (const u64 missing = point_count(results.axes) - results.points.size(); options.merge && missing != 0) {
        warn_user(
            fmt::format("{} of the {} are in none of these files", missing, plural(point_count(results.axes), "run")));
        status = static_cast<u64>(ExitStatus::Failed);
    }
    for (const auto& [index, point] : results.points) status = std::max(status, point.at("status").as_count());
    return static_cast<ExitStatus>(status);
}

void add_varying_options(Command& command, SweepPlan& plan) {
    // Runs side by side would overwrite each other's files.
    const std::vector<std::string_view> left_out{"trace-level", "trace-filter", "write-disks", "port-log"};
    for (const RunOption& option : run_option_table()) {
        if (option.type == RunOption::Type::OutputPath || std::ranges::count(left_out, option.name) != 0) continue;
        Option& added =
            command.option(fmt::format("--{}", option.name), std::string(option.value_name), std::string(option.help),
                           [&plan, &option](const std::string& value) { plan.add(option, value); });
        added.repeatable = option.is_list();
        added.group = "Options of run, each of which may list {alternatives,like,this}";
    }
}

}  // namespace

Command sweep_command() {
    Command command("sweep", "Run one workload over core counts, machines and options");
    auto& options = command.keep<SweepOptions>();
    command.option("--csv", "FILE", "write the table as CSV; - is standard output", options.csv);
    command.option("--svg", "FILE", "draw a scaling plot", options.svg);
    command.option("--json", "FILE", "write results that --merge can read", options.json);
    std::vector<std::string> numbers = result_keys();
    std::erase_if(numbers, [](const std::string& key) { return key == "stop" || key == "lock"; });
    command.choice("--plot", numbers, "what to draw; default the metric, or the lock's throughput", options.plot)
        .value_name = "COLUMN";
    command.option("--lock", "NAME", "the lock to follow; default the one with the most waiting", options.what.lock);
    command.flag("--whole", "ignore the measured region", options.what.whole);
    command.option("--metric", "REGEX", "take a number from the console, as in '([0-9]+) ops'",
                   [&options](const std::string& value) {
                       static_cast<void>(find_metric(value, ""));  // refuses a bad expression now
                       options.what.metric = value;
                   });
    command.count("-j,--jobs", "runs at once; default one for each host core", options.jobs, 1, 4096);
    command.option("--shard", "I/N", "do only the Ith of N parts, counting from 1",
                   [&options](const std::string& value) { options.shard = Shard::parse(value); });
    command.flag("--merge", "run nothing, and join the results in the FILES", options.merge);
    command.option("FILES", "", "for --merge", options.files);
    add_varying_options(command, options.plan);
    command.footer =
        "Examples:\n"
        "  smpscope sweep --cpus 1,2,4,8,16,32 --exec 'lockbench {tas,ticket,mcs}' --svg locks.svg\n"
        "  smpscope sweep --cpus 1-8 --append 'kalloc={global,percpu}' --exec kallocbench --plot cycles";
    command.action = [&options] { return run_sweep(options); };
    return command;
}

}  // namespace smpscope
