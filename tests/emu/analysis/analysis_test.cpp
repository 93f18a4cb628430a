#include <doctest/doctest.h>

#include <random>

#include "emu/analysis/advice.h"
#include "emu/analysis/boot.h"
#include "emu/analysis/difference.h"
#include "emu/analysis/findings.h"
#include "emu/analysis/latency.h"
#include "emu/analysis/line_names.h"
#include "emu/analysis/traffic.h"
#include "tests/emu/trace/script.h"

using namespace smpscope;
using namespace smpscope::test;
using Names = std::vector<std::string>;

namespace {

Overview overview_of(Script& script) {
    OverviewAnalysis analysis(script.catalog);
    script.feed(analysis);
    return analysis.report(100);
}

void repeat(unsigned times, auto action) {
    for (unsigned i = 0; i < times; ++i) action();
}

// 20 stores, of which all but the first take the line from the other CPU.
void share_falsely(Script& script, CpuId other = 1, VirtAddr base = hits) {
    repeat(10, [&] {
        script.store(0, base);
        script.store(other, base + 4);
    });
}

}  // namespace

TEST_CASE("percentiles are exact below 512, and at most 0.4% too high above") {
    std::mt19937_64 random(7);
    for (const unsigned bits : {9U, 20U, 63U}) {
        Histogram histogram;
        std::vector<u64> values(1000);
        for (u64& value : values) histogram.add(value = random() >> (64 - bits));
        std::ranges::sort(values);
        for (const unsigned percent : {1U, 50U, 99U, 100U}) {
            const u64 exact = values[10 * percent - 1];
            CHECK(histogram.percentile(percent) >= exact);
            CHECK(histogram.percentile(percent) <= exact + (exact < 512 ? 0 : exact / 256));
        }
        CHECK(histogram.max() == values.back());
    }
}

TEST_CASE("every figure of a lock is as worked out by hand") {
    Script script;
    script.catalog.locks.push_back({"kmem", heap, heap - kernel_base});
    script.catalog.locks.push_back({"idle", heap + 64, heap + 64 - kernel_base});
    script.lock(0, 0, 10);
    script.lock(0, 100, 20);
    script.lock(0, 200, 30, from_kalloc, 1);
    script.lock(1, 500, 40, from_worker);
    script.lock(1, 0, 999, from_worker, 2);
    const LockReport report = overview_of(script).locks;

    REQUIRE(report.locks.size() == 2);
    const LockStats& lock = report.locks.front();
    CHECK(lock.label() == "kmem (x2)");
    CHECK(lock.acquisitions == 4);
    CHECK(lock.contentions() == 3);
    CHECK(lock.failed_atomics == 8);
    CHECK(lock.wait.total() == 800);
    CHECK(lock.wait.percentile(99) == 500);
    CHECK(lock.hold.total() == 100);
    CHECK(lock.hold.mean() == 25);
    CHECK(lock.transfers_per_acquisition() == 4);
    CHECK(lock.fairness() == doctest::Approx(4.0 * 4 / (2 * (9 + 1))));
    CHECK(lock.throughput() == doctest::Approx(3e6 / (10 + 100 + 20 + 200 + 30 + 500)));
    REQUIRE(lock.waiting_sites.size() == 2);
    CHECK(lock.waiting_sites[0].path.front().text() == "worker (main.c:1)");
    CHECK(lock.waiting_sites[1].count == 2);
    CHECK(lock.holding_sites[0].path.front().text() == "kalloc (main.c:3)");
    CHECK(lock.holding_sites[0].cycles == 60);
}

TEST_CASE("stores to neighbouring fields are false sharing") {
    Script script;
    share_falsely(script, 2);
    const LineStats line = overview_of(script).lines.lines.at(0);
    CHECK(line.address == hits);
    CHECK(line.transfers == 19);
    CHECK(line.hitm_remote == 19);
    CHECK(line.stall == 19 * transfer_cycles);
    CHECK(line.false_transfers == 19);
    CHECK(line.sharing == Sharing::False);
    CHECK(line.symbols() == Names{"stats.hits", "stats.misses"});
    CHECK(line.fields.at(1).writers == only(2));
    CHECK(line.fields.at(1).readers == 0);
    CHECK(line.fields.at(1).sites.at(0).transfers == 10);
    CHECK(advice_for(line).starts_with("Separate stats.hits from stats.misses"));
}

TEST_CASE("sharing is judged by all the bytes of a tenure") {
    Script script;
    Sharing expected = Sharing::True;
    SUBCASE("a shared counter is true") {
        for (CpuId turn = 0; turn < 20; ++turn) {
            script.load(turn % 2, counter);
            script.store(turn % 2, counter);
        }
    }
    SUBCASE("a producer and its readers are true") {
        repeat(10, [&] {
            script.store(0, hits);
            for (const CpuId reader : {CpuId{1}, CpuId{2}, CpuId{3}}) script.load(reader, hits);
        });
    }
    SUBCASE("a miss on one field is true if a hit then reads the other's") {
        repeat(10, [&] {
            script.store(0, hits);
            script.load(0, misses);
            script.store(1, misses);
            script.load(1, hits);
        });
    }
    SUBCASE("a constant beside a counter is false") {
        expected = Sharing::False;
        repeat(10, [&] {
            script.store(0, hits);
            script.load(1, misses);
        });
    }
    SUBCASE("one after the other is mixed") {
        expected = Sharing::Mixed;
        share_falsely(script);
        for (CpuId turn = 0; turn < 20; ++turn) script.store(turn % 2, hits);
    }
    const LineStats line = overview_of(script).lines.lines.at(0);
    CHECK(line.sharing == expected);
    CHECK(line.true_transfers + line.false_transfers == line.transfers);
    CHECK(line.victims.empty() == (expected == Sharing::True));
}

TEST_CASE("a line that is only read, or used by one CPU, is not listed") {
    Script script;
    for (CpuId turn = 0; turn < 8; ++turn) {
        script.load(turn % 4, hits);
        script.store(0, counter);
    }
    CHECK(overview_of(script).lines.lines.empty());
}

TEST_CASE("a heap object keeps its name and its counts after its memory is reused") {
    Script script;
    script.object(heap, pipe_type);
    share_falsely(script, 1, heap);
    script.object(heap, 0);
    for (CpuId turn = 0; turn < 5; ++turn) script.store(turn % 2, heap);
    const LineReport report = overview_of(script).lines;
    REQUIRE(report.lines.size() == 2);
    CHECK(report.lines[0].symbols() == Names{"Pipe.read", "Pipe.written"});
    CHECK(report.lines[0].transfers == 19);
    CHECK(name_of_line(report.lines[1]) == "0x80008000");
}

TEST_CASE("a flood of cheap lines is dropped, and leaves the costly one and the totals exact") {
    Script script;
    for (VirtAddr cheap = heap; cheap < heap + 1000 * line_size; cheap += line_size) {
        script.store(0, hits);
        script.store(1, misses);
        script.store(2, cheap);
        script.store(3, cheap);
    }
    LineAnalysis analysis(script.catalog, 16);
    script.feed(analysis);
    const LineReport report = analysis.report();
    CHECK(report.lines.size() <= 16);
    CHECK(report.lines.front().transfers == 1999);
    CHECK(report.total.transfers == 2999);
    CHECK(report.dropped.transfers == 1000 - (report.lines.size() - 1));
}

TEST_CASE("contended atomics are ranked without any lock event") {
    Script script;
    for (CpuId turn = 0; turn < 6; ++turn) {
        script.access(turn % 3, kmem, AccessKind::Atomic);
        script.access(0, counter, AccessKind::Atomic);
    }
    const LockReport report = overview_of(script).locks;
    REQUIRE(report.atomics.size() == 1);
    CHECK(report.atomics[0].name == "kmem_lock");
    CHECK(report.atomics[0].count == 5);
    CHECK(report.atomics[0].cpus == 0b111);
}

TEST_CASE("traffic and latency count each transaction once") {
    Script script;
    script.load(0, hits);   // I>E
    script.store(0, hits);  // E>M
    script.load(2, hits);   // M>S, I>S
    script.store(2, hits);  // S>I, S>M
    std::get<AccessEvent>(script.events.back()).queued = 30;
    TrafficAnalysis traffic(script.catalog);
    LatencyAnalysis latency;
    Broadcast both{&traffic, &latency};
    script.feed(both);

    const TrafficLink link = traffic.report().links[0][2];
    CHECK((link.lines == 1 && link.hitm == 1 && link.invalidations == 1));
    using Row = std::array<u64, 4>;  // to I, S, E and M
    CHECK((traffic.report().transitions ==
           std::array{Row{0, 1, 1, 0}, Row{1, 0, 0, 1}, Row{0, 0, 0, 1}, Row{0, 1, 0, 0}}));
    const LatencyReport report = latency.report();
    REQUIRE(report.classes.size() == 4);
    CHECK((report.classes[1].hitm && report.classes[1].distance == Distance::OtherSocket));
    CHECK(report.classes[3].service.total() == 70);
    CHECK(report.classes[3].queued.total() == 30);
    CHECK(report.latency.octaves() == std::vector<u64>{0, 0, 0, 1, 0, 0, 0, 3});
}

TEST_CASE("a function has its own samples, and those of its callees in its total") {
    Script script;
    script.events = {Sample{1, 100, 0, 0, from_worker, 0}, Sample{2, 300, 0, 0, from_kalloc, 0}};
    share_falsely(script);
    const FunctionReport report = overview_of(script).functions;
    REQUIRE(report.functions.size() == 3);
    CHECK((report.functions[0].name == "acquire" && report.functions[0].self_cycles == 400));
    CHECK((report.functions[1].name == "worker" && report.functions[1].total_cycles == 400));
    CHECK((report.functions[1].misses == 20 && report.functions[1].hitm == 19 &&
           report.functions[1].stall == 20 * transfer_cycles));
    CHECK(report.functions[2].total_cycles == 300);
    CHECK(report.folded.at("kernel;worker;kalloc;acquire") == 300);
}

TEST_CASE("boot follows each start of a CPU, and names those that never started") {
    Script script;
    script.events = {
        ControlEvent{10, 0, 0, 1, ControlKind::Init},    IpiEvent{20, 5, 0, 1, IpiKind::Startup, 7},
        ControlEvent{20, 0, 7, 1, ControlKind::Startup}, ControlEvent{30, 0, 1, 1, ControlKind::ModeSwitch},
        ControlEvent{40, 0, 0, 1, ControlKind::Init},    ControlEvent{50, 0, 0, 2, ControlKind::Init}};
    BootAnalysis boot(script.catalog);
    script.feed(boot);
    const CpuBoot& cpu = boot.report().cpus[1];
    REQUIRE(cpu.starts.size() == 2);
    CHECK((cpu.starts[0].init == 10 && cpu.starts[0].startup == 20 && cpu.starts[0].vector == 7 &&
           cpu.starts[0].started_by == 0));
    CHECK(cpu.starts[0].entered[1] == 30);
    CHECK_FALSE(cpu.started);
    CHECK(boot.report().never_started() == 0b1100);
}

TEST_CASE("findings come costliest first, without trifles and without a lock's own line") {
    Script script;
    script.events = {Sample{1, 50'000, 0, 0, from_worker, 0}};
    share_falsely(script);
    for (CpuId turn = 0; turn < 40; ++turn) script.access(turn % 2, kmem, AccessKind::Atomic);
    script.lock(0, 5000, 10);
    const std::vector<CostFinding> findings = find_costs(script.catalog, overview_of(script));
    REQUIRE(findings.size() == 2);
    CHECK((findings[0].subject == "kmem" && findings[0].cycles == 5000));
    CHECK(
        (findings[1].kind == CostFinding::Kind::FalseSharing && findings[1].subject == "stats.hits and stats.misses"));
}

TEST_CASE("a difference leads with the largest change, not the largest cost") {
    Script before;
    Script after;
    for (Script* script : {&before, &after}) {
        script->catalog.locks.push_back({"steady", heap, heap - kernel_base});
        script->lock(0, 9000, 1, from_kalloc, 1);
    }
    before.lock(0, 700, 1);
    share_falsely(before);
    const Difference difference = compare(overview_of(before), overview_of(after));
    CHECK((difference.locks.at(0).name == "kmem" && difference.locks[0].cycles == std::array<u64, 2>{700, 0}));
    CHECK(difference.lines.at(0).present == std::array{true, false});
}
