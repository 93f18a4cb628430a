#include "emu/explore/explorer.h"

#include <algorithm>
#include <atomic>
#include <future>
#include <map>
#include <mutex>

#include "emu/base/signals.h"
#include "emu/base/text.h"
#include "emu/check/checks.h"
#include "emu/run/session.h"

namespace smpscope {
namespace {

// A seed slows a run by far less than this.
Cycle generous_limit(Cycle start, Cycle unperturbed_end) { return start + 10 * (unperturbed_end - start) + 20'000'000; }

std::string last_lines(std::string_view console) {
    constexpr std::size_t most_lines = 6, most_bytes = 2000;
    std::vector<std::string> lines =
        split(trim(console.substr(console.size() - std::min(console.size(), most_bytes))), '\n');
    std::string text;
    for (const std::string& line : std::span(lines).last(std::min(lines.size(), most_lines)))
        text += printable(trim(line)) + '\n';
    return text;
}

// The first line with one of the texts. The echo of a command does not count; after --restore, the first
// one has no prompt before it.
std::optional<std::string> forbidden_line(const std::string& console, const ExplorePlan& plan) {
    for (const std::string& line : split(console, '\n')) {
        const auto is_echo = [&](const std::string& command) {
            return trim(line).ends_with(plan.run.prompt + command) ||
                   (!plan.run.restore.empty() && trim(line) == command);
        };
        const auto is_there = [&](const std::string& text) { return line.find(text) != std::string::npos; };
        if (std::ranges::any_of(plan.fail_on, is_there) && std::ranges::none_of(plan.run.exec, is_echo))
            return std::string(trim(line));
    }
    return std::nullopt;
}

std::optional<SeedFailure> judge(Session& session, const ExplorePlan& plan) {
    const Ending& ending = session.ending();
    const std::string& console = session.machine().console();
    const std::optional<std::string> forbidden = forbidden_line(console, plan);
    const std::vector<CommandResult>& commands = session.machine().commands();
    const auto broken_off = std::ranges::find_if(commands, &CommandResult::has_broken_off);
    if (ending.status == ExitStatus::Done && !forbidden && broken_off == commands.end()) return std::nullopt;

    SeedFailure failure{.run = session.machine().options(), .status = std::max(ending.status, ExitStatus::Failed)};
    failure.explanation = session.explanation();
    failure.console = last_lines(console);
    const Checks* checks = session.checks();
    const Finding* finding =
        checks != nullptr && checks->findings().count() != 0 ? &checks->findings().kept().front() : session.diagnosis();
    Finding plain{"failed", ending.message};
    if (ending.status == ExitStatus::Done && broken_off != commands.end()) plain = {"command", broken_off->complaint()};
    if (forbidden) plain = {"console", "the console showed: " + *forbidden};
    plain.set_cause({without_numbers(plain.title)});
    if (finding == nullptr) finding = &plain;
    if (forbidden || session.diagnosis() != nullptr || finding == &plain) failure.explanation.insert(0, plain.text());
    failure.kind = finding->kind;
    failure.cause = finding->cause;
    return failure;
}

class Search {
public:
    explicit Search(const ExplorePlan& plan)
        : plan_(plan), options_(plan.run), first_seed_(std::max<u64>(plan.run.seed, 1)) {}

    Exploration run(const std::function<void(double)>& progress) {
        if (plan_.seeds - 1 > ~u64{0} - first_seed_)
            throw InputError("--seeds: the last seed would not fit in 64 bits");
        const Cycle limit = try_seed(0);
        if (options_.max_cycles == never) options_.max_cycles = limit;

        std::vector<std::future<void>> workers(std::min(plan_.jobs != 0 ? plan_.jobs : usable_cores(), plan_.seeds));
        for (std::future<void>& worker : workers) worker = std::async(std::launch::async, [this] { work(); });
        for (std::future<void>& worker : workers) {
            while (worker.wait_for(std::chrono::milliseconds(100)) != std::future_status::ready)
                if (progress) progress(std::min(static_cast<double>(next_) / static_cast<double>(plan_.seeds), 1.0));
            worker.get();
        }
        return gather();
    }

private:
    // Seeds below a failure still run to their end, so that the lowest failing seed is the one reported.
    [[nodiscard]] bool is_wanted(u64 seed) const { return seed <= last_wanted_ && stop_signal() == 0; }

    void work() {
        for (u64 index = next_++; index < plan_.seeds && is_wanted(first_seed_ + index); index = next_++)
            if (plan_.shard.has(index)) try_seed(first_seed_ + index);
    }

    // Returns a cycle by which the run should have ended under any seed.
    Cycle try_seed(u64 seed) {
        RunOptions options = options_;
        options.seed = seed;
        Session session(options);
        const Cycle start = session.machine().now();
        while (!session.run_slice())
            if (!is_wanted(seed)) return 0;
        session.finish();
        std::optional<SeedFailure> failure = judge(session, plan_);
        if (!is_wanted(seed)) return 0;

        const std::scoped_lock guard(results_lock_);
        finished_.push_back(seed);
        if (failure && !plan_.keep_going) last_wanted_ = std::min(last_wanted_.load(), seed);
        if (failure) failures_.emplace(seed, std::move(*failure));
        return generous_limit(start, session.ending().cycle);
    }

    Exploration gather() {
        Exploration result{
            static_cast<u64>(std::ranges::count_if(finished_, [&](u64 seed) { return seed <= last_wanted_; })),
            options_.max_cycles,
            {}};
        for (auto& [seed, failure] : failures_) {
            if (seed > last_wanted_) break;
            const auto group = std::ranges::find(result.groups, failure.cause,
                                                 [](const FailureGroup& known) { return known.first.cause; });
            if (group != result.groups.end()) {
                group->seeds.push_back(seed);
            } else {
                result.groups.push_back({std::move(failure), {seed}});
            }
        }
        return result;
    }

    const ExplorePlan& plan_;
    RunOptions options_;
    u64 first_seed_;
    std::atomic<u64> next_ = 0;
    std::atomic<u64> last_wanted_ = ~u64{0};
    std::mutex results_lock_;
    std::vector<u64> finished_;
    std::map<u64, SeedFailure> failures_;
};

}  // namespace

Exploration explore(const ExplorePlan& plan, const std::function<void(double)>& progress) {
    return Search(plan).run(progress);
}

}  // namespace smpscope
