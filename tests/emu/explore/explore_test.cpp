#include <cstdlib>

#include "emu/base/text_file.h"
#include "emu/explore/explorer.h"
#include "guest-kernel/host/bundle.h"
#include "tests/emu/diagnose/findings.h"

namespace smpscope {
namespace {

constexpr std::string_view build_folder = SMPSCOPE_BINARY_DIR "/tests/emu/explore/";

// A build of the kernel with the patch of that name from bugs/, and the tests that it is to pass.
ExplorePlan planted(const std::string& bug, const std::string& tests) {
    ExplorePlan plan;
    plan.run.kernel = std::string(build_folder) + bug + ".elf";
    plan.run.disks = {std::string(build_folder) + "disk.img"};
    plan.run.memory = 16 << 20;
    plan.run.exec = {"usertests " + tests};
    plan.seeds = 200;
    plan.fail_on = {"FAILED"};
    OutputFile(plan.run.disks.front()).write(bundle::disk({}));
    return plan;
}

// The bug is found, and its run is the same ten times. `words` are in the explanation.
void find_and_replay(const std::string& bug, const std::string& tests, const std::vector<std::string>& words) {
    const Exploration result = explore(planted(bug, tests));
    REQUIRE(result.groups.size() == 1);
    const SeedFailure& failure = result.groups.front().first;
    MESSAGE(bug, ": seed ", failure.run.seed, ", ", failure.cause);
    INFO(result.to_text());
    REQUIRE_MESSAGE(failure.run.seed != 0, "the bug is not subtle: it shows without a seed");
    for (const std::string& word : words) CHECK_MESSAGE(failure.explanation.find(word) != std::string::npos, word);

    // As a user would replay it: from the words of the command.
    RunOptions options;
    const std::vector<std::string> arguments = failure.run.arguments();
    for (std::size_t at = 0; at < arguments.size(); at += 2) options.assign(arguments[at].substr(2), arguments[at + 1]);
    std::optional<u64> digest;
    for (int replay = 0; replay < 10; ++replay) {
        Session session(options);
        CHECK(session.run().status == failure.status);
        CHECK(session.machine().engine().digest() == digest.value_or(session.machine().engine().digest()));
        if (!digest) CHECK(session.diagnosis()->cause == failure.cause);
        digest = session.machine().engine().digest();
    }
}

TEST_CASE("planted: sleep() releases the caller's lock too early") {
    find_and_replay("sleep-gap", "process-exit-wait", {"lost wakeup on", "held.unlock();", "wake_parent"});
}

TEST_CASE("planted: an exiting process lets its slot be reused") {
    find_and_replay("exit-early", "process-exit-wait", {});
}

TEST_CASE("planted: futex_wait() tests outside its lock") {
    find_and_replay("futex-test", "thread-mutex", {"the channel's last wakeup came", "futex_wait", "futex_wake"});
}

TEST_CASE("planted: a kill falls between a sleeper's test and its sleep") {
    find_and_replay("kill-test", "thread-exit thread-fork", {"sleeps on", "futex_wait"});
}

TEST_CASE("planted: ps takes two locks in the wrong order") {
    find_and_replay("ps-order", "process-orphan process-affinity pipe-cap",
                    {"deadlock at cycle", "describe_process", "'ptable'"});
}

// SMPSCOPE_FULL_TESTS=1 tries as many seeds as the planted bugs get.
TEST_CASE("the kernel as it is passes the same tests under seeds, and under the checkers") {
    ExplorePlan plan;
    plan.run.exec = {
        "usertests process-exit-wait process-orphan process-affinity thread-mutex thread-exit thread-fork pipe-cap"};
    plan.run.checks = {"locks"};
    plan.seeds = std::getenv("SMPSCOPE_FULL_TESTS") != nullptr ? 200 : 4;
    plan.fail_on = {"FAILED"};
    CHECK(explore(plan).to_text() == fmt::format("{} runs, and none failed\n", plan.seeds + 1));
}

TEST_CASE("failures are grouped by cause, whatever the jobs, and shards divide the seeds") {
    ExplorePlan plan = planted("sleep-gap", "process-exit-wait");
    plan.seeds = 10;
    plan.keep_going = true;
    plan.jobs = 3;
    const Exploration whole = explore(plan);
    INFO(whole.to_text());
    CHECK(whole.runs == 11);
    REQUIRE(whole.groups.size() == 1);

    std::vector<u64> seeds;
    plan.jobs = 1;
    for (const u64 number : {1U, 2U}) {
        plan.shard = {number, 2};
        for (const FailureGroup& group : explore(plan).groups) {
            CHECK(group.first.cause == whole.groups.front().first.cause);
            seeds.insert(seeds.end(), group.seeds.begin(), group.seeds.end());
        }
    }
    std::ranges::sort(seeds);
    CHECK(seeds == whole.groups.front().seeds);
}

TEST_CASE("text on the console fails a run, but not in the echo of its command; the JSON keeps its format") {
    ExplorePlan plan;
    plan.run.cpus = 1;
    plan.run.max_cycles = 100'000'000;
    plan.seeds = 1;
    plan.fail_on = {"oops"};
    plan.run.exec = {"echo oops 1 | wc"};
    CHECK(explore(plan).groups.empty());
    plan.run.exec = {"echo oops 1"};
    plan.keep_going = true;
    const std::string sample = read_text_file(SMPSCOPE_SOURCE_DIR "/tests/emu/explore/format-1.json");
    CHECK(explore(plan).to_json().dump() == Json::parse(sample).dump());
}

}  // namespace
}  // namespace smpscope
