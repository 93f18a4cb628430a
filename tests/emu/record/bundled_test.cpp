// Recording the bundled kernel, which has markers, threads, heap objects and user programs.
#include <doctest/doctest.h>

#include "emu/analysis/difference.h"
#include "emu/analysis/findings.h"
#include "emu/analysis/line_names.h"
#include "emu/report/reading.h"
#include "emu/run/session.h"
#include "tests/emu/trace/script.h"

using namespace smpscope;

namespace {

RunOptions running(const std::string& command, const std::string& trace = "") {
    RunOptions options;
    options.exec = {command};
    options.trace = trace;
    options.max_cycles = 500'000'000;
    return options;
}

// What a command did on four CPUs, read back from its trace.
class BundledRun {
public:
    explicit BundledRun(const std::string& command, const std::string& boot_options = "") {
        RunOptions options = running(command, folder_ / "t");
        options.append = boot_options;
        Session session(options);
        REQUIRE(session.run().reason == StopReason::Prompt);
        console = session.machine().console();
        ReadOptions whole;
        whole.whole = true;
        reading.emplace(options.trace, whole);
        OverviewAnalysis analysis(reading->catalog());
        reading->stream(analysis);
        overview = analysis.report(100);
        findings = find_costs(reading->catalog(), overview);
    }

    std::string console;
    std::optional<Reading> reading;
    Overview overview;
    std::vector<CostFinding> findings;

private:
    test::TraceFolder folder_;
};

}  // namespace

TEST_CASE("a trace is the same file in lockstep, and recording changes no cycle") {
    const test::TraceFolder folder;
    for (const char* command : {"lockbench mcs cycles=100000", "echo a b | wc"}) {
        const auto digest_of = [&](const std::string& trace, bool lockstep) {
            RunOptions options = running(command, trace);
            options.lockstep = lockstep;
            options.seed = 5;
            Session session(options);
            session.run();
            return session.machine().engine().digest();
        };
        const u64 untraced = digest_of("", false);
        CHECK(digest_of(folder / "fast", false) == untraced);
        CHECK(digest_of(folder / "lockstep", true) == untraced);
        CHECK((read_file(folder / "fast", 1 << 30) == read_file(folder / "lockstep", 1 << 30)));
    }
}

TEST_CASE("markers count the acquisitions that the guest counts, and name their source line") {
    const BundledRun run("lockbench ticket cycles=200000");
    const LockStats& lock = run.overview.locks.locks.at(0);
    CHECK(lock.name == "lockbench");
    CHECK(run.console.find(fmt::format("\n{} acquisitions", lock.acquisitions)) != std::string::npos);
    CHECK(lock.hold.count() == lock.acquisitions);
    CHECK(lock.waiting_sites.at(0).path.front().source() == "lock.lock();");
    CHECK(run.findings.at(0).subject == "lockbench");
}

TEST_CASE("the false-sharing lab is false sharing when broken, and not when fixed") {
    const BundledRun broken("lab false-sharing broken");
    CHECK(broken.findings.at(0).kind == CostFinding::Kind::FalseSharing);
    CHECK(broken.overview.lines.lines.at(0).sharing == Sharing::False);
    CHECK(broken.overview.lines.lines.at(0).symbols() == std::vector<std::string>{"stats.hits", "stats.misses"});
    const BundledRun fixed("lab false-sharing fixed");
    CHECK(std::ranges::count(fixed.findings, CostFinding::Kind::FalseSharing, &CostFinding::kind) == 0);
}

TEST_CASE("the difference that a per-CPU allocator makes leads with kmem") {
    const Difference difference = compare(BundledRun("kallocbench", "kalloc=global").overview,
                                          BundledRun("kallocbench", "kalloc=percpu").overview);
    CHECK(difference.locks.at(0).name == "kmem");
    CHECK(difference.locks.at(0).cycles[1] < difference.locks.at(0).cycles[0]);
}

TEST_CASE("user programs and heap objects have names") {
    const BundledRun run("pipebench");
    const Symbols& symbols = run.reading->catalog().symbols;
    std::vector<std::string> programs;
    for (ImageId id = 1; id < symbols.size(); ++id) programs.push_back(symbols.image(id).name);
    CHECK(programs == std::vector<std::string>{"init", "sh", "pipebench"});
    CHECK(std::ranges::any_of(run.overview.functions.functions, [&](const FunctionStats& function) {
        return function.name == "main" && symbols.image(function.image).name == "pipebench";
    }));
    CHECK(std::ranges::any_of(run.overview.lines.lines,
                              [](const LineStats& line) { return name_of_line(line).starts_with("Pipe."); }));
}
