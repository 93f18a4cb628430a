// The whole way from a guest to the figures, on guests/paper.c. The latencies are those of haswell-ep.
#include <doctest/doctest.h>

#include "emu/analysis/boot.h"
#include "emu/analysis/overview.h"
#include "emu/analysis/traffic.h"
#include "emu/record/lock_profile.h"
#include "emu/run/session.h"
#include "emu/symbols/elf.h"
#include "emu/trace/reader.h"
#include "tests/emu/trace/script.h"

using namespace smpscope;
using Names = std::vector<std::string>;

namespace {

constexpr u64 rounds = 50;
const std::string paper_elf = SMPSCOPE_BINARY_DIR "/tests/emu/record/paper.elf";
const std::string paper_profile = SMPSCOPE_SOURCE_DIR "/tests/emu/record/guests/paper.toml";

class PaperRun {
public:
    explicit PaperRun(const std::vector<Setting>& settings = {}) {
        RunOptions options;
        options.cpus = 2;
        options.kernel = paper_elf;
        options.lock_profile = paper_profile;
        options.trace = folder_ / "t";
        options.max_cycles = 10'000'000;
        for (const auto& [name, value] : settings) options.assign(name, value);
        Session session(options);
        REQUIRE(session.run().reason == StopReason::ExitPort);
        statistics = session.machine().statistics();

        trace.emplace(options.trace);
        OverviewAnalysis analysis(trace->catalog());
        trace->read(analysis);
        overview = analysis.report(100);
    }

    [[nodiscard]] const LineStats* line_with(const std::string& symbol) const {
        for (const LineStats& line : overview.lines.lines) {
            if (std::ranges::count(line.symbols(), symbol) != 0) return &line;
        }
        return nullptr;
    }

    [[nodiscard]] u64 total(const char* key) const {
        u64 sum = 0;
        for (const Json& cpu : statistics.at("cpus").items()) sum += cpu.at(key).as_count();
        return sum;
    }

    Json statistics;
    std::optional<TraceReader> trace;
    Overview overview;

private:
    test::TraceFolder folder_;
};

std::string profile_error(const std::string& text) {
    try {
        static_cast<void>(resolve_lock_profile("p", TomlNode::parse(text, "p.toml"),
                                               read_elf("paper", read_file(paper_elf, 1 << 20))));
    } catch (const InputError& error) {
        return error.what();
    }
    return "";
}

}  // namespace

TEST_CASE("a plain C guest's false sharing is named, its padded twin is absent, and its counter is true sharing") {
    const PaperRun run;
    // Every turn but the first finds the line Modified in the other core's L1.
    const LineStats* stats = run.line_with("stats.hits");
    REQUIRE(stats != nullptr);
    CHECK(stats->symbols() == Names{"stats.hits", "stats.misses"});
    CHECK(stats->sharing == Sharing::False);
    CHECK(stats->transfers == 2 * rounds - 1);
    CHECK(stats->false_transfers == 2 * rounds - 1);
    CHECK(stats->hitm_local == 2 * rounds - 1);
    CHECK(stats->hitm_remote == 0);
    // The core waits for each transfer but the last one, whose store it leaves behind in the store buffer.
    CHECK(stats->stall == doctest::Approx((2 * rounds - 2) * 132).epsilon(0.02));
    CHECK(stats->fields.at(0).writers == only(0));
    CHECK(stats->fields.at(0).sites.at(0).path.front().source().ends_with("// HITS"));

    CHECK(run.line_with("padded.hits") == nullptr);
    CHECK(run.line_with("padded.misses") == nullptr);
    const LineStats* shared = run.line_with("shared.count");
    REQUIRE(shared != nullptr);
    CHECK(shared->true_transfers == 2 * rounds - 1);
    CHECK(shared->false_transfers == 0);
}

TEST_CASE("on two sockets the same transfers are remote") {
    const PaperRun run(std::vector<Setting>{{"sockets", "2"}});
    CHECK(run.line_with("stats.hits")->hitm_remote == 2 * rounds - 1);
    CHECK(run.line_with("stats.hits")->stall == doctest::Approx((2 * rounds - 2) * 282).epsilon(0.02));
    CHECK(run.overview.activity.hitm_remote == run.total("hitm_remote"));
}

TEST_CASE("a profile finds the lock, its name and its callers") {
    const PaperRun run;
    REQUIRE(run.overview.locks.locks.size() == 1);
    const LockStats& lock = run.overview.locks.locks.front();
    CHECK(lock.name == "table");
    CHECK(lock.cpu_acquisitions == std::vector{rounds, rounds});
    CHECK(lock.contentions() == rounds);
    CHECK(lock.failed_atomics == rounds);
    CHECK(lock.fairness() == 1);
    // The holder's exchange; the waiter's two exchanges and its read after the release. The release itself is a store
    // that leaves the store buffer after give() was entered.
    CHECK(lock.wait_transactions >= 4 * rounds);
    CHECK(lock.wait_transactions <= 4 * rounds + 6);  // and the first fetches of the code
    // The holder gets the line and holds for 4000 cycles; the waiter came 1000 later; the hand-off moves the line
    // thrice.
    CHECK(lock.wait.percentile(50) > 3000 + 132 + 2 * 132);
    CHECK(lock.wait.percentile(50) < 3000 + 132 + 5 * 132);
    CHECK(lock.hold.percentile(75) >= 4000);
    CHECK(lock.hold.percentile(75) < 4100);
    CHECK(lock.waiting_sites.at(0).path.front().source().ends_with("// WAITER"));
    CHECK(lock.waiting_sites.at(0).path.at(1).function == "guest_main");
    CHECK(lock.holding_sites.at(0).path.front().source().ends_with("// HOLDER"));
}

TEST_CASE("without a profile the lock is discovered, and the counter is said not to be one") {
    const PaperRun run(std::vector<Setting>{{"lock-profile", "none"}});
    REQUIRE(run.overview.locks.locks.size() == 1);
    const LockStats& lock = run.overview.locks.locks.front();
    CHECK((lock.name == "table_lock" && lock.is_discovered));
    CHECK(lock.cpu_acquisitions == std::vector{rounds, rounds});
    CHECK(lock.contentions() == rounds);
    CHECK(lock.waiting_sites.at(0).path.front().source().ends_with("// WAITER"));
    CHECK(run.overview.locks.atomics.at(1).doubt.starts_with("it keeps no other thread out"));
}

TEST_CASE("without a profile or discovery, the contended atomics are ranked") {
    const PaperRun run(std::vector<Setting>{{"lock-profile", "none"}, {"no-discovery", "true"}});
    CHECK(run.overview.locks.locks.empty());
    REQUIRE(run.overview.locks.atomics.size() == 2);
    CHECK((run.overview.locks.atomics[0].name == "table_lock.locked" &&
           run.overview.locks.atomics[0].count == 3 * rounds - 1));
    CHECK((run.overview.locks.atomics[1].name == "shared.count" &&
           run.overview.locks.atomics[1].count == 2 * rounds - 1));
}

TEST_CASE("the totals agree with --stats, at either level") {
    for (const char* level : {"coherence", "all"}) {
        const PaperRun run(std::vector<Setting>{{"trace-level", level}, {"cpus", "3"}});
        const ActivityReport& activity = run.overview.activity;
        CHECK(activity.instructions == run.statistics.at("instructions").as_count());
        CHECK(activity.transactions == run.total("transactions"));
        CHECK(activity.sampled_stalled == run.total("stall_cycles"));
        CHECK(activity.stalled == doctest::Approx(static_cast<double>(activity.sampled_stalled)).epsilon(0.01));
        CHECK(activity.busy == 3 * run.statistics.at("cycles").as_count() - run.total("halted_cycles"));
        CHECK(run.overview.lines.total.hitm_local == run.total("hitm_local"));
        CHECK(run.overview.functions.cycles == activity.busy);
    }
}

TEST_CASE("--trace-level all has the private hits, and --trace-filter only what it names") {
    const PaperRun run(
        std::vector<Setting>{{"trace-level", "all"}, {"trace-filter", "symbol=padded"}, {"trace-filter", "cpu=1"}});
    EventList list;
    run.trace->read(list);
    u64 stores = 0;
    for (const Event& event : list.events) {
        CHECK_FALSE(std::holds_alternative<LockEvent>(event));
        const auto* access = std::get_if<AccessEvent>(&event);
        if (access == nullptr) continue;
        CHECK(run.trace->catalog().symbols.field(0, access->address)->name == "padded.misses");
        stores += access->is_transaction() ? 0 : 1;
    }
    CHECK(stores == rounds);
}

TEST_CASE("boot shows CPU 1's start, and that nobody started CPU 2") {
    const PaperRun run(std::vector<Setting>{{"cpus", "3"}});
    BootAnalysis boot(run.trace->catalog());
    run.trace->read(boot);
    const CpuStart& start = boot.report().cpus[1].starts.at(0);
    CHECK(start.init < start.startup);
    CHECK(start.vector == 7);
    CHECK(start.started_by == 0);
    CHECK(start.startup < start.entered[static_cast<std::size_t>(CpuMode::Protected)]);
    CHECK(start.mode_switches == 1);
    CHECK(boot.report().never_started() == only(2));
}

TEST_CASE("a bad profile is refused with its line and the remedy") {
    const std::string lock = "[[lock]]\nacquire = 'take'\nrelease = 'give'\n";
    CHECK(profile_error(lock).empty());
    CHECK(profile_error("format = 2\n" + lock).ends_with("this smpscope reads format 1"));
    CHECK(profile_error(lock + "clas = 'spin'").starts_with("p.toml:4"));
    CHECK(profile_error(lock + "class = 'slep'").ends_with("did you mean sleep?"));
    CHECK(profile_error(lock + "name_field = 'spinlock.none'").ends_with("give name_offset"));
    CHECK(profile_error("[[lock]]\nacquire = 'takes'\nrelease = 'give'").ends_with("did you mean take?"));
    CHECK(profile_error("[[lock]]\nacquire = 'take'\nrelease = 'gives'").ends_with("did you mean give?"));
}

TEST_CASE("xv6's profile is chosen by its symbols") {
    const std::string common = "100 T acquire\n200 T release\n300 T initlock\n400 T pushcli\n";
    CHECK(choose_lock_profile("", read_symbol_list("k", common)).hooks.empty());
    const LockProfile profile = choose_lock_profile("", read_symbol_list("k", common + "500 B ptable\n"));
    CHECK(profile.name == "xv6");
    REQUIRE(profile.hooks.size() == 2);
    CHECK(profile.hooks.front().name_offset == 4);
}

TEST_CASE("Linux's profile is chosen by its symbols, and takes every copy of a slow path") {
    const LockProfile profile = choose_lock_profile(
        "",
        read_symbol_list("kallsyms",
                         "ffffffff81000100 T _raw_spin_lock\nffffffff81000200 T _raw_spin_unlock\n"
                         "ffffffff81000300 T mutex_lock\nffffffff81000400 T mutex_unlock\n"
                         "ffffffff81000500 t __mutex_lock.constprop.0\nffffffff81000600 t __mutex_lock.constprop.1\n"
                         "ffffffff81000700 T down_read\nffffffff81000800 T up_read\n"));
    CHECK(profile.name == "linux");
    CHECK(profile.argument_register == DI);
}
