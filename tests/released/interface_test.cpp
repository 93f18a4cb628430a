// The C++ that the manual names, used as a program written against release 62c7915 uses it.
#include <doctest/doctest.h>

#include "cache/events.h"
#include "cpu/observer.h"
#include "cpu/statistics.h"
#include "emu/diagnose/finding.h"
#include "emu/machine/machine.h"
#include "emu/machine/observer.h"
#include "emu/run/session.h"
#include "emu/trace/reader.h"

namespace smpscope {
namespace {

TEST_CASE("the manual's example of a machine runs") {
    RunOptions options;
    options.assign("cpus", "2");
    options.exec = {"lockbench mcs cycles=50000"};
    Machine machine(options);
    const Ending& ending = machine.run();
    CHECK(ending.reason == StopReason::Prompt);
    CHECK(machine.console().find(", correct") != std::string::npos);
    const CoreStatistics counts = machine.engine().core(1).statistics();
    CHECK(counts.atomics > 0);
}

TEST_CASE("a session explains a run that hits its limit") {
    RunOptions options;
    options.max_cycles = 100'000;
    Session session(options);
    CHECK(session.run().status == ExitStatus::Hung);
    const Finding* finding = session.diagnosis();
    REQUIRE(finding != nullptr);
    CHECK(!finding->title.empty());
}

TEST_CASE("a sink that overrides some calls reads a released trace") {
    struct Counter : EventSink {
        void on_access(const AccessEvent& access) override { hitm += access.peer_before == Mesi::Modified; }
        void on_sample(const Sample& sample) override { busy += sample.busy; }
        u64 hitm = 0, busy = 0;
    } counter;
    const TraceReader reader(SMPSCOPE_SOURCE_DIR "/tests/released/62c7915/lock.trace");
    reader.read(counter);

    u64 hitm = 0, busy = 0;
    for (const CoreStatistics& cpu : reader.catalog().totals->cpus) {
        hitm += cpu.hitm_local + cpu.hitm_remote;
        busy += reader.end_cycle() - cpu.halted_cycles;
    }
    CHECK(counter.hitm == hitm);
    CHECK(counter.busy == busy);
    const Stack& stack = reader.catalog().stacks.back();
    CHECK(!stack.addresses.empty());
}

}  // namespace
}  // namespace smpscope
