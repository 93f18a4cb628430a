#include "emu/sweep/measurement.h"

#include <regex.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cmath>

#include "emu/analysis/activity.h"
#include "emu/analysis/locks.h"
#include "emu/record/recorder.h"
#include "emu/report/rendering.h"
#include "emu/run/session.h"
#include "emu/trace/writer.h"

namespace smpscope {
namespace {

// A file that has no name and takes no room on a disk.
class MemoryTrace {
public:
    MemoryTrace() : descriptor_(memfd_create("trace", MFD_CLOEXEC)) {
        if (descriptor_ < 0) throw std::bad_alloc();
    }
    ~MemoryTrace() { close(descriptor_); }
    MemoryTrace(const MemoryTrace&) = delete;
    MemoryTrace& operator=(const MemoryTrace&) = delete;

    [[nodiscard]] std::string path() const { return fmt::format("/proc/self/fd/{}", descriptor_); }

private:
    int descriptor_;
};

// Writes the events that a sweep's figures need, which leaves out most of a trace's bytes.
class SweepWriter final : public UniformSink<SweepWriter> {
public:
    SweepWriter(const std::string& path, const Catalog& catalog)
        : writer_(OutputFile(path), catalog), started_(catalog.run.commands.empty()) {}

    void take(const LineRelease&) {}
    void take(const StallEvent&) {}
    void take(const CommandEvent& event) {
        started_ = true;
        writer_.put(event);
    }
    void take(const ConsoleEvent& event) {
        constexpr std::size_t most_output = 1 << 20;
        if (output.size() == 2 * most_output) output.erase(0, most_output);
        if (started_ && event.character != '\0' && event.character != '\r') output += event.character;
    }
    void take(const auto& event) { writer_.put(event); }
    void on_end(Cycle cycle) override { writer_.on_end(cycle); }

    std::string output;  // since the first command, if there is one

private:
    TraceWriter writer_;
    bool started_;
};

Json empty_result(const RunOptions& options) {
    Json result = Json::object();
    for (const std::string& key : result_keys()) result.set(key, Json());
    return result.set("replay", options.command_line());
}

// The locks with the most waiting, and the most acquired one, which is followed if none is waited for.
Json locks_json(const LockReport& report, const std::string& pattern, Cycle length) {
    constexpr std::size_t most_locks = 32;
    std::vector<const LockStats*> locks;
    for (const LockStats& lock : report.locks)
        if (pattern.empty() ? lock.lock_class != LockClass::Semaphore : matches_pattern(pattern, lock.name))
            locks.push_back(&lock);
    if (locks.size() > most_locks) {
        locks[most_locks - 1] =
            *std::ranges::max_element(locks.begin() + most_locks - 1, locks.end(), {}, &LockStats::acquisitions);
        locks.resize(most_locks);
    }
    return list_json(locks, [&](const LockStats* lock) {
        return Json::object(
            {{"lock", lock->name},
             {"acquisitions", lock->acquisitions},
             {"contentions", lock->contentions()},
             {"throughput", rounded_json(length != 0 ? 1e6 * ratio(lock->acquisitions, length) : lock->throughput())},
             {"wait_total", lock->wait.total()},
             {"wait_mean", rounded_json(lock->wait.mean())},
             {"transfers_per_acquisition", rounded_json(lock->transfers_per_acquisition())},
             {"fairness", rounded_json(lock->fairness())}});
    });
}

std::optional<Json> run_and_measure(const RunOptions& options, const MeasureOptions& what) {
    const MemoryTrace trace;
    Session session(options);
    SweepWriter writer(trace.path(), session.recorder().catalog());
    session.recorder().add_sink(writer);
    Ending ending = session.run();
    if (ending.reason == StopReason::Requested) return std::nullopt;

    const std::vector<CommandResult>& commands = session.machine().commands();
    const auto worst = std::ranges::max_element(commands, {}, &CommandResult::failure);
    if (ending.status == ExitStatus::Done && worst != commands.end() && worst->has_failed()) {
        ending.message = worst->complaint();
        if (worst->has_broken_off()) ending.status = ExitStatus::Failed;
    }
    if (const std::vector<std::string> warnings = session.warnings(); ending.message.empty() && !warnings.empty())
        ending.message = warnings.front();
    Json result = empty_result(options);
    result.set("stop", name_of(ending.reason))
        .set("status", static_cast<int>(ending.status))
        .set("message", ending.message);
    if (ending.status != ExitStatus::Done && ending.reason != StopReason::CycleLimit) return result;

    ReadOptions read;
    read.whole = what.whole;
    const Reading reading(trace.path(), read);
    ActivityAnalysis activity_analysis(reading.catalog());
    LockAnalysis lock_analysis(reading.catalog());
    Broadcast both{&activity_analysis, &lock_analysis};
    Filter filter(reading.catalog(), reading.selection(), both);
    reading.stream_unfiltered(filter, false);

    const ActivityReport& activity = activity_analysis.report();
    const bool in_region = reading.selection().in_region;
    result.set("cycles", reading.length()).set("instructions", activity.instructions);
    result.set("transactions", activity.transactions).set("hitm", activity.hitm_local + activity.hitm_remote);
    result.set("measured_region", in_region)
        .set("locks", locks_json(lock_analysis.report(), what.lock, in_region ? reading.length() : 0));
    if (reading.operations() != 0 && what.lock.empty()) result.set("operations", reading.operations());
    if (const auto metric = what.metric.empty() ? std::nullopt : find_metric(what.metric, writer.output))
        result.set("metric", *metric);
    return result;
}

}  // namespace

const std::vector<std::string>& result_keys() {
    static const std::vector<std::string> keys{"stop",       "cycles",     "instructions", "transactions",
                                               "hitm",       "lock",       "acquisitions", "contentions",
                                               "throughput", "wait_total", "wait_mean",    "transfers_per_acquisition",
                                               "fairness",   "metric",     "operations"};
    return keys;
}

const std::vector<std::string>& lock_keys() {
    static const std::vector<std::string> keys{"acquisitions", "contentions", "throughput",
                                               "wait_total",   "wait_mean",   "transfers_per_acquisition",
                                               "fairness"};
    return keys;
}

std::optional<double> find_metric(const std::string& expression, const std::string& text) {
    regex_t compiled;
    if (const int error = regcomp(&compiled, expression.c_str(), REG_EXTENDED | REG_NEWLINE); error != 0) {
        std::array<char, 128> cause{};
        regerror(error, &compiled, cause.data(), cause.size());
        throw InputError("{}", cause.data());
    }
    const std::unique_ptr<regex_t, decltype(&regfree)> owner(&compiled, &regfree);

    std::string found;
    std::array<regmatch_t, 2> match{};
    for (const char* rest = text.c_str(); *rest != '\0'; rest += std::max(match[0].rm_eo, 1)) {
        const bool starts_line = rest == text.c_str() || rest[-1] == '\n';
        if (regexec(&compiled, rest, match.size(), match.data(), starts_line ? 0 : REG_NOTBOL) != 0) break;
        const regmatch_t& part = match[1].rm_so >= 0 ? match[1] : match[0];
        found.assign(rest + part.rm_so, rest + part.rm_eo);
    }
    std::erase_if(found, [](char character) { return character == ',' || character == '_'; });
    char* end = nullptr;
    const double value = std::strtod(found.c_str(), &end);
    return end != found.c_str() && std::isfinite(value) ? std::optional(value) : std::nullopt;
}

std::optional<Json> measure(const RunOptions& options, const MeasureOptions& what) {
    // One impossible combination, such as two sockets of one CPU, does not spoil the others.
    try {
        return run_and_measure(options, what);
    } catch (const InputError& error) {
        return empty_result(options)
            .set("stop", "bad-input")
            .set("status", static_cast<int>(ExitStatus::BadInput))
            .set("message", error.what());
    }
}

}  // namespace smpscope
