// The answers of the reports, on runs where the right answer is known.
#include <doctest/doctest.h>
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "emu/base/file.h"
#include "emu/guest_tools/files.h"
#include "tests/guest-kernel/shell.h"

namespace smpscope::guest_test {
namespace {

class Answers {
public:
    std::string build(const std::string& name) const {
        const Result built =
            smpscope({"guest", "cc", fmt::format(SMPSCOPE_SOURCE_DIR "/tests/guest-kernel/programs/{}.cpp", name), "-o",
                      folder / name});
        REQUIRE_MESSAGE(built.status == 0, built.text);
        return folder / name;
    }

    Result record(const Words& commands, const Words& options = {}, unsigned cpus = 4) const {
        return run_guest(cpus, commands, options + Words{"--trace", trace});
    }

    static Json json_of(const Words& arguments) {
        const Result result = smpscope(arguments + Words{"--json"});
        REQUIRE_MESSAGE(result.status == 0, result.text);
        return Json::parse(result.text);
    }
    [[nodiscard]] Json report(const std::string& kind, const Words& options = {}) const {
        return json_of(Words{"report", kind, trace} + options);
    }

    // Also checks what holds for every summary.
    [[nodiscard]] Json first_finding() const {
        const Json summary = report("summary");
        u64 cycles = 0;
        double shares = 0;
        for (const Json& finding : summary.at("findings").items()) {
            cycles += finding.at("cycles").as_count();
            shares += finding.at("share").as_number();
        }
        CHECK(cycles <= summary.at("total").at("busy_cycles").as_count());
        CHECK(shares <= 1.000001);
        REQUIRE(!summary.at("findings").items().empty());
        return summary.at("findings").items().front();
    }

    [[nodiscard]] Json sweep(const Words& options, int status = 0) const {
        const Result result = smpscope(Words{"sweep", "--json", folder / "sweep.json"} + options);
        CHECK_MESSAGE(result.status == status, result.text);
        return read_json(folder / "sweep.json").at("runs");
    }

    guest_tools::TemporaryFolder folder;
    std::string trace = folder / "trace";
};

bool mentions(const Json& text, std::string_view part) { return text.as_string().find(part) != std::string::npos; }

u64 part_of(const Json& split, std::string_view name) {
    u64 cycles = 0;
    u64 sum = 0;
    for (const Json& part : split.at("parts").items()) {
        sum += part.at("cycles").as_count();
        if (part.at("name").as_string() == name) cycles = part.at("cycles").as_count();
    }
    CHECK(sum == split.at("busy_cycles").as_count());
    return cycles;
}

}  // namespace

TEST_CASE_FIXTURE(Answers, "the first finding of each broken lab that has a cost is its lesson") {
    const std::tuple<const char*, const char*, const char*> lessons[] = {
        {"counter", "true-sharing", "plain_counter"},
        {"list-race", "true-sharing", "list_head"},
        {"naive-lock", "two-holders", "naive_lock"},
        {"peterson", "two-holders", "peterson"},
        {"deadlock", "lock", "account"},
        {"irq-deadlock", "lock", "packets"},
        {"sleep-with-lock", "lock", "shelf"},
        {"busy-wait", "polling", "Busy-waiting"},
        {"thundering-herd", "lock", "thundering herd"},
        {"priority-inversion", "lock", "bus"},
        {"false-sharing", "false-sharing", "stats.hits and stats.misses"},
    };
    for (const auto& [lab, kind, words] : lessons) {
        record({fmt::format("lab {} broken", lab)});
        const Json finding = first_finding();
        INFO(finding.dump());
        CHECK(finding.at("kind").as_string() == kind);
        CHECK(mentions(finding.at("headline"), words));
    }
}

TEST_CASE_FIXTURE(Answers,
                  "the first lines for a broken lab give its verdict, and a checker that does find the fault") {
    for (const char* lab : {"list-race", "naive-lock", "cli-only", "peterson", "counter", "deadlock", "irq-deadlock",
                            "lost-wakeup", "sleep-with-lock"}) {
        const std::string command = fmt::format("lab {} broken", lab);
        record({command});
        const std::string text = smpscope({"report", trace}).text;
        const std::string first_lines = text.substr(0, text.find("\n\n"));
        INFO(first_lines);
        CHECK(first_lines.find(": FAULT") != std::string::npos);
        const char* checker = first_lines.find("races") != std::string::npos ? "races" : "locks";
        CHECK(first_lines.find("--check") != std::string::npos);
        CHECK(run_guest(4, {command}, {"--check", checker}).status == 1);
    }
}

TEST_CASE_FIXTURE(Answers, "a finding blames what its fix saves, within a quarter") {
    const std::string program = build("faults");
    const std::pair<const char*, const char*> faults[] = {
        {"packed-counters", "false-sharing"}, {"packed-flags", "false-sharing"},
        {"one-counter", "true-sharing"},      {"setting-beside-counter", "false-sharing"},
        {"one-lock", "starvation"},           {"work-under-lock", "lock"},
        {"one-reader-lock", "true-sharing"},  {"uneven-work", "polling"},
        {"random-branch", "mispredictions"},  {"many-pages", "page-walks"},
        {"needless-fence", "fences-atomics"}, {"sparse-array", "l2-l3"},
    };
    for (const auto& [name, kind] : faults) {
        const auto busy_cycles = [&, fault = name](const char* variant) {
            record({fmt::format("faults {} {}", fault, variant)}, {"--add", program});
            return report("cycles").at("busy_cycles").as_number();
        };
        const double cured = busy_cycles("fixed");
        const double saved = busy_cycles("broken") - cured;
        const Json finding = first_finding();
        INFO(finding.dump());
        const double blamed = finding.at("cycles").as_number();
        MESSAGE(fmt::format("{}: blames {}, saves {}", name, blamed, saved));
        CHECK(finding.at("kind").as_string() == kind);
        CHECK(std::abs(blamed - saved) <= saved / 4);
    }
}

TEST_CASE_FIXTURE(Answers, "the parts of a whole run are the machine's busy cycles, for each CPU and each function") {
    record({"pipebench bytes=4000 > f", "lockbench mutex cycles=200000"}, {"--stats", folder / "stats", "--seed", "2"});
    const Json stats = read_json(folder / "stats");
    const Json cycles = report("cycles", {"--boot"});
    for (std::size_t cpu = 0; cpu < 4; ++cpu) {
        const Json& own = cycles.at("cpus").items()[cpu];
        CHECK(part_of(own, "devices") != 0);
        CHECK(own.at("busy_cycles").as_count() ==
              stats.at("cycles").as_count() - stats.at("cpus").items()[cpu].at("halted_cycles").as_count());
    }
    u64 spinning = 0;
    for (const Json& function : cycles.at("functions").items()) spinning += part_of(function, "spinning");
    CHECK(spinning == part_of(cycles, "spinning"));
    CHECK(spinning != 0);
}

TEST_CASE_FIXTURE(Answers, "port I/O is time spent on devices, and halted time is nobody's") {
    record({"lab poll-vs-interrupt"});
    const Json cycles = report("cycles");
    CHECK(part_of(cycles, "devices") > cycles.at("busy_cycles").as_count() / 2);

    record({"sleep 20"});
    const Json functions = report("functions");
    CHECK(functions.at("busy_cycles").as_count() < 1'000'000);
    CHECK(!mentions(functions.at("functions").items().front().at("name"), "idle"));
}

TEST_CASE_FIXTURE(Answers, "a wait counts if it is given up, or if the run or the range ends first") {
    record({"lab deadlock broken"});
    const Json whole = report("locks", {"--lock", "account*"});
    u64 waiting = 0;
    for (const Json& lock : whole.at("locks").items()) waiting += lock.at("wait_total").as_count();
    CHECK(waiting >= 2 * 500'000);  // the lab's patience, on each of two CPUs

    const std::string middle = std::to_string(whole.at("to").as_count() - 200'000);
    const Json by_range = report("locks", {"--lock", "account*", "--to", middle}).at("locks").items().front();
    run_guest(4, {"lab deadlock broken"}, {"--trace", trace, "--max-cycles", middle, "--no-diagnosis"});
    const Json by_limit = report("locks", {"--lock", "account*"}).at("locks").items().front();
    CHECK(by_range.at("unfinished").as_count() == 1);
    CHECK(by_range.at("wait_total").as_count() > 290'000);
    CHECK(by_limit.at("wait_total") == by_range.at("wait_total"));
}

TEST_CASE_FIXTURE(Answers, "an unfair lock is starvation, and a ring is not told that padding is useless") {
    const std::string program = build("unfair");
    record({"unfair"}, {"--add", program});
    CHECK(first_finding().at("kind").as_string() == "starvation");
    CHECK(first_finding().at("subject").as_string() == "big_lock");

    record({"unfair ring"}, {"--add", program});
    CHECK_MESSAGE(mentions(first_finding().at("detail"), "a line for each would save some"), first_finding().dump());
}

TEST_CASE_FIXTURE(Answers, "--region covers a function from its first entry to its last return") {
    const std::string program = build("unfair");
    record({"unfair"}, {"--add", program, "--region", "hog"});
    const Json span = report("cycles");
    CHECK(span.at("span").at("cycles").as_count() >= 1'000'000);
    CHECK(span.at("span").at("cycles").as_count() < 1'010'000);
    CHECK(span.at("functions").items().front().at("name").as_string() == "hog");
    CHECK(span.at("busy_cycles").as_count() <= 4 * span.at("span").at("cycles").as_count());
    CHECK(report("cycles", {"--whole"}).at("span").at("cycles").as_count() > 1'500'000);

    CHECK(record({"echo"}, {"--add", program, "--region", "hog"}).has("the function was never called"));
    CHECK(record({"echo"}, {"--add", program, "--region", "hogg"}).has("did you mean hog?"));
    CHECK(record({"echo"}, {"--add", program, "--region", "spin_for"}).has("has inlined"));
}

TEST_CASE_FIXTURE(Answers, "a sweep follows one lock, and its throughput is the benchmark's own") {
    const std::pair<Words, const char*> sweeps[] = {
        {{"--cpus", "8,32,48,64", "--exec", "lockbench {tas,ticket}"}, "lockbench"},
        {{"--cpus", "1,2,4,8", "--exec", "kallocbench"}, "kmem"},
        {{"--cpus", "1,4", "--exec", "bcachebench"}, "bcache"},
    };
    for (const auto& [options, lock] : sweeps) {
        const Json runs = sweep(options + Words{"--metric", "throughput: ([0-9]+)", "--svg", folder / "plot"});
        for (const Json& run : runs.items()) {
            CHECK(run.at("lock").as_string() == lock);
            CHECK(std::abs(run.at("throughput").as_number() / run.at("metric").as_number() - 1) < 0.03);
        }
        const std::vector<u8> plot = read_file(folder / "plot", 1 << 20);
        CHECK(std::string(plot.begin(), plot.end()).find(fmt::format("lock: {}", lock)) != std::string::npos);
    }
}

TEST_CASE_FIXTURE(Answers, "diff compares runs that did different amounts of work by the cost of each operation") {
    run_guest(4, {"lockbench ticket cycles=200000"}, {"--trace", folder / "short"});
    record({"lockbench ticket cycles=800000"});
    CHECK(smpscope({"diff", folder / "short", trace}).has("No lock's waiting and no line's stall changed much."));
    record({"lockbench ticket cycles=800000 hold=500"});
    CHECK(smpscope({"diff", folder / "short", trace}).has("cycles for each operation"));
}

TEST_CASE_FIXTURE(Answers, "diff leads with a part of the busy time, if that changed more than any lock or line") {
    const Words program{"--add", build("faults")};
    run_guest(4, {"faults sparse-array broken"}, program + Words{"--trace", folder / "before"});
    record({"faults sparse-array fixed"}, program);
    CHECK(smpscope({"diff", folder / "before", trace}).has("The part l2-l3: busy time fell"));
}

TEST_CASE_FIXTURE(Answers, "a histogram that all CPUs write is not blamed on false sharing") {
    record({"faults histogram broken"}, {"--add", build("faults")});
    CHECK(first_finding().at("kind").as_string() == "true-sharing");
}

TEST_CASE_FIXTURE(Answers, "a recording of one CPU has no holds that seem never to end") {
    const auto longest_hold = [&](const Words& recording, const Words& reading) {
        record({"cat README"}, recording, 2);
        u64 longest = 0;
        for (const Json locks = report("locks", reading); const Json& lock : locks.at("locks").items())
            longest = std::max(longest, lock.at("hold_max").as_count());
        return longest;
    };
    CHECK(longest_hold({"--trace-filter", "cpu=1"}, {}) <= longest_hold({}, {}));
}

TEST_CASE_FIXTURE(Answers, "a program that runs when a snapshot is saved keeps its symbols") {
    const Words program{"--add", build("unfair")};
    record({"unfair"}, program);
    const std::string middle = std::to_string((report("summary").at("from").as_count() + 500'000));
    run_guest(4, {"unfair"}, program + Words{"--max-cycles", middle, "--save", folder / "snapshot"});
    record({"echo"}, program + Words{"--restore", folder / "snapshot"});
    CHECK(report("locks", {"--boot", "--lock", "big_lock"}).at("locks").items().at(0).at("acquisitions").as_count() >
          100);
}

TEST_CASE_FIXTURE(Answers, "without its markers, the kernel's three costliest spinlocks come out the same") {
    for (const char* algorithm : {"spinlock=tas", "spinlock=mcs"}) {
        const auto costliest = [&](const Words& options) {
            record({"usertests p"}, options + Words{"--append", algorithm});
            std::vector<Json> locks = report("locks").at("locks").items();
            std::erase_if(locks, [](const Json& lock) { return lock.at("class").as_string() != "spin"; });
            return locks;
        };
        const std::vector<Json> marked = costliest({}), discovered = costliest({"--no-lock-markers"});
        for (std::size_t rank = 0; rank < 3; ++rank) {
            CAPTURE(marked.at(rank).at("name").as_string());
            const auto site = [](const Json& lock) {
                return lock.at("waiting_sites").items().at(0).at("function").as_string();
            };
            CHECK(site(discovered.at(rank)) == site(marked.at(rank)));
            CHECK(discovered.at(rank).at("wait_total").as_number() ==
                  doctest::Approx(marked.at(rank).at("wait_total").as_number()).epsilon(0.05));
        }
    }
}

TEST_CASE_FIXTURE(Answers, "a program's unmarked lock is discovered beside the kernel's, and orders what it guards") {
    const Result run = record({"short_hold"}, {"--add", build("short_hold"), "--check", "locks,races", "--strict"});
    CHECK_MESSAGE(run.status == 0, run.text);
    CHECK(report("locks", {"--lock", "gate"}).at("locks").items().at(0).at("acquisitions").as_count() == 400);
}

TEST_CASE_FIXTURE(Answers, "a stack goes on from the kernel into the program that made the system call") {
    record({"ls"});
    CHECK(smpscope({"report", "functions", trace, "--folded"}).has(";main;"));
    const Json locks = report("locks", {"--lock", "console"});
    const Json& stack = locks.at("locks").items().at(0).at("holding_sites").items().at(0).at("stack");
    CHECK(std::ranges::any_of(stack.items(), [](const Json& frame) { return mentions(frame, "handle_syscall"); }));
    CHECK(std::ranges::any_of(stack.items(), [](const Json& frame) { return mentions(frame, "ls.cpp"); }));
}

TEST_CASE_FIXTURE(Answers, "a command that fails is a warning everywhere, and a failure under --strict") {
    const std::string program = build("faults");
    const std::tuple<const char*, const char*, u64> cases[] = {
        {"lockbnech ticket", "not-found", 127},
        {"faults crash broken", "killed", 137},
        {"lockbench spin", "status", 2},
        {"lockbnech | wc", "not-found", 0},
        {"cat none; echo", "status", 0},
        {"exit 127", "status", 127},
        {"faults minus-one broken", "status", 255},
        {"faults thread-crash broken", "killed", 0},
    };
    for (const auto& [command, failure, status] : cases) {
        const Result run = record({command, "echo"}, {"--add", program, "--stats", folder / "stats"});
        INFO(run.text);
        CHECK(run.status == 0);
        CHECK(run.count("smpscope: warning: ") == 1);
        const Json result = read_json(folder / "stats").at("commands").items().front();
        CHECK(result.at("failure").as_string() == failure);
        CHECK(result.at("status").as_count() == status);
        CHECK(report("summary").at("commands").items().front() == result);
        CHECK(smpscope({"report", "lines", trace}).has("Warning: "));
        CHECK(run_guest(2, {command}, {"--add", program, "--strict"}).status == 1);
    }
    CHECK(run_guest(2, {"cat none || echo", "usertests shell"}, {"--strict"}).status == 0);

    CHECK(run_guest(2, {"sleep 500 &", "kill 3", "wait", "echo exit 3 > s", "sh s || echo"}, {"--strict"}).status == 0);

    record({"lockbnech ticket"});
    CHECK(report("summary").at("findings").items().empty());
    CHECK(sweep({"--exec", "lockbnech ticket"}, 1).items().front().at("cycles") == Json());
    const Result explored = smpscope({"explore", "--seeds", "2", "--add", program, "--exec", "faults crash broken"});
    CHECK((explored.status == 1 && explored.has("crashed or was killed")));
}

TEST_CASE_FIXTURE(Answers, "a script warns of a failed command, unless it is strict or the step expects a status") {
    const auto test_with = [&](const std::string& top, const std::string& in_step) {
        write_file(folder / "s.toml", top + "\nreject = 'panic'\n[[step]]\nsend = 'lockbnech'\n" + in_step);
        return smpscope({"test", folder / "s.toml"});
    };
    CHECK((test_with("", "").status == 0 && test_with("", "").has("warning: ")));
    CHECK(test_with("strict = true", "").status == 1);
    CHECK(test_with("", "status = 0").has("status 127"));
    const Result expected = test_with("strict = true", "status = 127");
    CHECK((expected.status == 0 && !expected.has("warning")));
}

TEST_CASE_FIXTURE(Answers, "a trace of commands from a pipe opens, and has their text") {
    CHECK(run_shell(fmt::format("echo 'echo piped' | '{}' run --trace '{}'", SMPSCOPE_BINARY_DIR "/smpscope", trace))
              .status == 0);
    CHECK(report("summary").at("run").at("commands").items().front().as_string() == "echo piped");
}

// Perfetto takes the events in the order of their times, and ties an end of an arrow to the slice that began last on
// its track. The arrow then points at the one of the two slices that began later.
TEST_CASE_FIXTURE(Answers, "by Perfetto's rules each hand-off leads from a release to the next acquisition") {
    record({"lockbench ticket cycles=200000"}, {}, 8);
    const auto hand_offs = [&](const Words& filter) {
        REQUIRE(smpscope(Words{"export", trace, "--lock", "lockbench", "-o", folder / "p.json"} + filter).status == 0);
        std::vector<Json> events = read_json(folder / "p.json").at("traceEvents").items();
        std::erase_if(events,
                      [](const Json& event) { return event.find("tid") == nullptr || event.find("ts") == nullptr; });
        std::ranges::stable_sort(events, {}, [](const Json& event) { return event.at("ts").as_number(); });
        std::map<u64, const Json*> latest, starts;
        u64 count = 0;
        for (const Json& event : events) {
            const Json*& on_track = latest[event.at("tid").as_count()];
            if (event.at("ph") == Json("X")) on_track = &event;
            if (event.at("name") != Json("hand-off")) continue;
            const Json*& start = starts[event.at("id").as_count()];
            if (event.at("ph") == Json("s")) start = on_track;
            if (event.at("ph") != Json("f")) continue;
            REQUIRE((start != nullptr && on_track != nullptr));
            CHECK(
                (start->at("name") == Json("release lockbench") && on_track->at("name") == Json("acquire lockbench")));
            CHECK((start->at("ts").as_number() <= on_track->at("ts").as_number() &&
                   start->at("tid") != on_track->at("tid")));
            ++count;
        }
        return count;
    };
    CHECK(hand_offs({}) == lock_report(trace, "lockbench").at("contentions").as_count());
    CHECK(hand_offs({"--cpu", "1"}) == 0);
}

}  // namespace smpscope::guest_test
