// The labs and the benchmarks show what they are there to show.
#include <doctest/doctest.h>
#include <fmt/core.h>

#include "emu/base/text.h"
#include "emu/guest_tools/files.h"
#include "tests/guest-kernel/shell.h"

namespace smpscope::guest_test {
namespace {

struct LabCase {
    const char* name;
    const char* broken;  // what only the broken variant prints, or else ""
    const char* fixed;   // likewise
};

constexpr LabCase lab_cases[] = {
    {"list-race", "", "512 on the list, 0 lost"},
    {"naive-lock", "", "600 counted, 0 lost"},
    {"cli-only", "", "two CPUs: 300 updates made, 300 counted"},
    {"peterson", "", "2000 counted, 0 lost"},
    {"counter", "", "lock xadd: 4000 updates made, 4000 counted"},
    {"deadlock", "it gave up", ""},
    {"irq-deadlock", "its handler gave up", "50 of 50 packets delivered"},
    {"busy-wait", "", ""},
    {"lost-wakeup", "while the receiver slept", "each one read"},
    {"sleep-with-lock", "slept with the mutex", "got its item"},
    {"thundering-herd", "140 wakeups found nothing", ": 0 wakeups found nothing"},  // 7 of 8, for each of 20 jobs
    {"priority-inversion", "until the middling one had finished", ""},
    {"false-sharing", "", ""},
};

void check_lab(const LabCase& lab, unsigned cpus, const Words& options) {
    const Result broken = run_guest(cpus, {fmt::format("lab {} broken", lab.name)}, options);
    const Result fixed = run_guest(cpus, {fmt::format("lab {} fixed", lab.name)}, options);
    INFO(cpus, " CPUs, ", join(options, " "), "\n", broken.text, fixed.text);
    CHECK(broken.has("result: FAULT\n"));
    CHECK(fixed.has("result: no fault\n"));
    CHECK(fixed.status == 0);
    if (*lab.broken != '\0') CHECK((broken.has(lab.broken) && !fixed.has(lab.broken)));
    if (*lab.fixed != '\0') CHECK((fixed.has(lab.fixed) && !broken.has(lab.fixed)));
}

double throughput(const char* lock, unsigned cpus) {
    const Result run = run_guest(cpus, {fmt::format("lockbench {} cycles=500000", lock)}, {"--sockets", "1"});
    CHECK_MESSAGE(run.has(", correct\n"), run.text);
    return run.number_after("throughput: ");
}

u64 waiting(const char* benchmark, const char* option, const char* lock) {
    const guest_tools::TemporaryFolder folder;
    const Result run = run_guest(8, {benchmark}, {"--append", option, "--trace", folder / "trace"});
    REQUIRE_MESSAGE(run.has(option), run.text);
    return lock_report(folder / "trace", lock).at("wait_total").as_count();
}

}  // namespace

TEST_CASE("each broken lab shows its fault, and each fixed one none") {
    const Result list = run_guest(1, {"lab"});
    constexpr unsigned other_lines = 5;  // the banner, the echo, two headings and poll-vs-interrupt
    CHECK(list.count("\n") == std::size(lab_cases) + other_lines);
    for (const LabCase& lab : lab_cases) {
        CHECK(list.has(lab.name));
        check_lab(lab, 4, {});
        for (const unsigned cpus : {2U, 8U}) {
            for (const char* seed : {"0", "1", "2"}) check_lab(lab, cpus, {"--seed", seed});
        }
        for (const char* machine : {"cascade-lake", "textbook", "zen3"}) {
            for (const char* seed : {"0", "3"}) check_lab(lab, 4, {"--machine", machine, "--seed", seed});
        }
    }
}

TEST_CASE("polling answers sooner than an interrupt, and costs more CPU time") {
    for (const char* option : {"disk=pio", "disk=dma"}) {
        const Result run = run_guest(4, {"lab poll-vs-interrupt"}, {"--append", option});
        INFO(run.text);
        const auto cpu_time = [&](const std::string& row) {
            return run.number_after(fmt::format("\n{:<10} {:10}", row, run.number_after("\n" + row)));
        };
        CHECK(run.number_after("\npolling") < run.number_after("\ninterrupt"));
        CHECK(cpu_time("polling") == run.number_after("\npolling"));
        CHECK(cpu_time("interrupt") < cpu_time("polling") / 2);
    }
}

TEST_CASE("turning interrupts off is enough on one CPU") {
    CHECK(run_guest(4, {"lab cli-only broken"}).has("one CPU: 300 updates made, 300 counted"));
}

TEST_CASE("from 4 to 32 CPUs the ticket lock loses over half its throughput, and MCS stays within 30%") {
    CHECK(throughput("ticket", 32) < throughput("ticket", 4) / 2);
    const double mcs_ratio = throughput("mcs", 32) / throughput("mcs", 4);
    CHECK(mcs_ratio > 0.7);
    CHECK(mcs_ratio < 1.3);
}

TEST_CASE("lockbench counts what the markers count, and holds for as long as it is told to") {
    const guest_tools::TemporaryFolder folder;
    const Result run = run_guest(4, {"lockbench ticket hold=2000 cycles=200000"}, {"--trace", folder / "trace"});
    const Json lock = lock_report(folder / "trace", "lockbench");
    const u64 acquisitions = lock.at("acquisitions").as_count();
    CHECK(acquisitions == run.number_after("counter: "));
    CHECK(lock.at("hold_total").as_count() >= acquisitions * 2000);
    CHECK(lock.at("hold_total").as_count() < acquisitions * 2400);
}

TEST_CASE("the scalable allocator and buffer cache each wait a tenth as long on 8 CPUs") {
    CHECK(waiting("kallocbench", "kalloc=global", "kmem") > 10 * (1 + waiting("kallocbench", "kalloc=percpu", "kmem")));
    CHECK(waiting("bcachebench", "bcache=global", "bcache") >
          10 * (1 + waiting("bcachebench", "bcache=hashed", "bcache")));
}

TEST_CASE("reports know each of the kernel's locks by name") {
    const guest_tools::TemporaryFolder folder;
    const Result run = run_guest(4, {"pipebench bytes=4000 > f; cat f; sleep 1"}, {"--trace", folder / "trace"});
    CHECK_MESSAGE(run.has("data: correct\n"), run.text);
    for (const char* name : {"kmem", "bcache", "icache", "ftable", "log", "ide", "pipe", "proc", "ticks", "console"}) {
        CHECK(lock_report(folder / "trace", name).at("acquisitions").as_count() > 0);
    }
}

TEST_CASE("misusing a lock ends in a panic that names it and its holder") {
    const std::pair<const char*, const char*> cases[] = {
        {"relock", "spinlock 'misused' is already held by this CPU"},
        {"unlock", "spinlock 'misused' is released by a CPU that does not hold it"},
        {"sleep", " holds 'misused', from 0x801"},
        {"wrong-owner", "which does not own it"},
    };
    for (const auto& [mistake, message] : cases) {
        // The program `lab` runs the experiment that it is named after.
        const Result run = run_guest(2, {"ln lab synctests", fmt::format("synctests {}", mistake)});
        INFO(run.text);
        CHECK(run.status == 3);
        CHECK(run.has(message));
    }
}

TEST_CASE("experiments refuse what they cannot do, and say why") {
    const std::pair<const char*, const char*> cases[] = {
        {"lockbench spin", "usage: lockbench LOCK"},
        {"lockbench tas cpus=2", "from 1 to 1"},
        {"lockbench tas hold=-1", "write hold=N"},
        {"kallocbench round=1", "no such setting"},
        {"pipebench chunk=0", "from 1 to 4096"},
        {"lab peterson broken", "needs 2 CPUs"},
        {"lab peterson", "usage: lab peterson broken|fixed"},
        {"lab petersen fixed", "there is no lab"},
    };
    Words commands;
    for (const auto& [command, cause] : cases) commands.push_back(fmt::format("{} && poweroff 1", command));
    const Result run = run_guest(1, commands);
    INFO(run.text);
    CHECK(run.status == 0);
    for (const auto& [command, cause] : cases) CHECK(run.has(cause));
}

}  // namespace smpscope::guest_test
