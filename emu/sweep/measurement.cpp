#include "emu/sweep/measurement.h"

#include <regex.h>

#include <cmath>

#include "emu/analysis/activity.h"
#include "emu/analysis/locks.h"
#include "emu/record/recorder.h"
#include "emu/report/rendering.h"
#include "emu/run/session.h"

namespace smpscope {
namespace {

// Analyses what follows the first command, or everything if there is none.
class Workload final : public UniformSink<Workload> {
public:
    explicit Workload(const Catalog& catalog)
        : activity(catalog), locks(catalog), start(catalog.run.from), started_(catalog.run.commands.empty()) {}

    void take(const CommandEvent& event) {
        if (!std::exchange(started_, true)) start = event.cycle;
    }
    void take(const ConsoleEvent& event) {
        constexpr std::size_t most_output = 1 << 20;
        if (output.size() == 2 * most_output) output.erase(0, most_output);
        if (started_ && event.character != '\0' && event.character != '\r') output += event.character;
    }
    void take(const auto& event) {
        if (!started_) return;
        activity.put(event);
        locks.put(event);
    }

    ActivityAnalysis activity;
    LockAnalysis locks;
    std::string output;
    Cycle start;

private:
    bool started_;
};

Json empty_result(const RunOptions& options) {
    Json result = Json::object();
    for (const std::string& key : result_keys()) result.set(key, Json());
    return result.set("replay", options.command_line());
}

void add_lock_figures(Json& result, const LockReport& report, const std::string& pattern) {
    const LockStats* busiest = nullptr;
    for (const LockStats& lock : report.locks) {
        if (!pattern.empty() && !matches_pattern(pattern, lock.name)) continue;
        if (busiest == nullptr || lock.acquisitions > busiest->acquisitions) busiest = &lock;
    }
    if (busiest == nullptr) return;
    result.set("lock", busiest->name)
        .set("acquisitions", busiest->acquisitions)
        .set("contentions", busiest->contentions());
    result.set("throughput", rounded_json(busiest->throughput()));
    result.set("wait_total", busiest->wait.total()).set("wait_mean", rounded_json(busiest->wait.mean()));
    result.set("transfers_per_acquisition", rounded_json(busiest->transfers_per_acquisition()));
    result.set("fairness", rounded_json(busiest->fairness()));
}

std::optional<Json> run_and_measure(const RunOptions& options, const MeasureOptions& what) {
    Session session(options);
    Workload workload(session.recorder().catalog());
    session.recorder().add_sink(workload);
    const Ending& ending = session.run();
    if (ending.reason == StopReason::Requested) return std::nullopt;

    Json result = empty_result(options);
    result.set("stop", name_of(ending.reason))
        .set("status", static_cast<int>(ending.status))
        .set("message", ending.message);
    if (ending.status != ExitStatus::Done && ending.reason != StopReason::CycleLimit) return result;

    const ActivityReport& activity = workload.activity.report();
    result.set("cycles", ending.cycle - workload.start).set("instructions", activity.instructions);
    result.set("transactions", activity.transactions).set("hitm", activity.hitm_local + activity.hitm_remote);
    add_lock_figures(result, workload.locks.report(), what.lock);
    if (const auto metric = what.metric.empty() ? std::nullopt : find_metric(what.metric, workload.output))
        result.set("metric", *metric);
    return result;
}

}  // namespace

const std::vector<std::string>& result_keys() {
    static const std::vector<std::string> keys{"stop",       "cycles",     "instructions", "transactions",
                                               "hitm",       "lock",       "acquisitions", "contentions",
                                               "throughput", "wait_total", "wait_mean",    "transfers_per_acquisition",
                                               "fairness",   "metric"};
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
