#include <doctest/doctest.h>

#include "emu/base/text.h"
#include "emu/export/command.h"
#include "emu/report/csv.h"
#include "emu/report/rendering.h"
#include "tests/emu/trace/script.h"

using namespace smpscope;
using namespace smpscope::test;

namespace {

constexpr std::array all_reports{report_summary, report_locks,     report_lines, report_latency,
                                 report_traffic, report_functions, report_boot};
const std::string hostile_name = "=cmd|\"x\",\x1b[2J\n\xff";

// Boot takes the lock once. The command takes it twice, and shares a line falsely.
Script workload(const std::string& lock_name = "kmem") {
    Script script;
    script.catalog.locks.front().name = lock_name;
    script.lock(0, 0, 10);
    script.command();
    script.events.emplace_back(ThreadEvent{script.now, 0, 0x99, 7, pipe_type, 0, 0, ThreadOp::Switch});
    script.lock(0, 0, 300);
    script.now -= 100;
    script.lock(1, 4000, 300);
    for (CpuId turn = 0; turn < 20; ++turn) script.store(turn % 2, turn % 2 == 0 ? hits : misses);
    script.events.emplace_back(IpiEvent{script.now, script.now - 500, 0, 1, IpiKind::Fixed, 0x30});
    script.events.emplace_back(Sample{script.now, 20'000, 0, 9000, from_kalloc, 0});
    return script;
}

bool contains(const std::string& text, std::string_view part) { return text.find(part) != std::string::npos; }

std::string exported(const Reading& reading, const char* format) {
    std::string text;
    TextOutput output([&](std::string_view part) { text += part; });
    export_events(reading, format, output);
    return text;
}

ReportRequest as(Form form, unsigned width = 0) { return {form, {width, false}, {}}; }

}  // namespace

TEST_CASE("JSON has the promised keys, and leaves boot out unless asked") {
    const TraceFolder folder;
    const std::string path = workload().save(folder / "t");
    const Json locks = Json::parse(report_locks(Reading(path, {}), as(Form::Json)));
    const Json& lock = locks.at("locks").items().at(0);
    CHECK(locks.at("format").as_count() == 1);
    CHECK(lock.at("name").as_string() == "kmem");
    CHECK(lock.at("acquisitions").as_count() == 2);
    CHECK(lock.at("contentions").as_count() == 1);
    CHECK(lock.at("wait_total").as_count() == 4000);
    CHECK(lock.at("hold_total").as_count() == 600);
    ReadOptions with_boot;
    with_boot.with_boot = true;
    CHECK(contains(report_locks(Reading(path, with_boot), as(Form::Csv)), "\nkmem,spin,1,3,1,"));

    const Json line = Json::parse(report_lines(Reading(path, {}), as(Form::Json))).at("lines").items().at(0);
    CHECK(line.at("address").as_string() == "0x80001000");
    CHECK(line.at("symbols").dump_line() == R"(["stats.hits","stats.misses"])");
    CHECK(line.at("transfers").as_count() == 19);
    CHECK(line.at("hitm_local").as_count() == 19);
    CHECK(line.at("hitm_remote").as_count() == 0);
    CHECK(line.at("sharing").as_string() == "false");
}

TEST_CASE("the summary fits a screen and leads with the findings") {
    const TraceFolder folder;
    const std::string text = report_summary(Reading(workload().save(folder / "t"), {}), as(Form::Text, 80));
    CHECK(std::ranges::count(text, '\n') < 24);
    INFO(text);
    CHECK(contains(text, "\n1. CPU 1 waits for the lock kmem: 4,000 cycles, 20% of busy time."));
    CHECK(contains(text, "\n2. False sharing in the line of stats.hits and stats.misses: 1,900 cycles"));
    CHECK(contains(text, "main.c:3"));
}

TEST_CASE("every report fits the terminal, and no name of the guest's reaches it raw") {
    const TraceFolder folder;
    const Reading reading(workload(hostile_name + std::string(30, 'w')).save(folder / "t"), {});
    for (const auto report : all_reports) {
        for (const unsigned width : {60U, 80U, 120U}) {
            for (const std::string& line : split(report(reading, as(Form::Text, width)), '\n')) {
                CAPTURE(line);
                CHECK(std::ranges::count_if(line, [](char byte) { return (byte & 0xc0) != 0x80; }) <= width);
                CHECK(printable(line) == line);
            }
        }
        CHECK(Json::parse(report(reading, as(Form::Json))).at("format").as_count() == 1);
        CHECK_FALSE(contains(report(reading, as(Form::Csv)), "\x1b"));
    }
    CHECK(contains(report_locks(reading, {Form::Text, {80, true}, {}}), "\x1b[1m"));
    CHECK_FALSE(contains(exported(reading, "text"), "\x1b"));
    CHECK(contains(exported(reading, "csv"), R"(,"'=cmd|""x"",\x1b[2J\n\xffwww)"));
    CHECK_NOTHROW(Json::parse(exported(reading, "perfetto")));
}

TEST_CASE("every report and export takes a trace with no events") {
    const TraceFolder folder;
    const Reading reading(Script().save(folder / "t"), {});
    for (const auto report : all_reports) {
        CHECK_FALSE(contains(report(reading, as(Form::Text)), "nan"));
        CHECK(Json::parse(report(reading, as(Form::Json))).at("complete").as_bool());
        CHECK(report(reading, as(Form::Csv)).ends_with('\n'));
    }
    CHECK(contains(report_difference(reading, reading, as(Form::Text)), "\nNo lock's waiting"));
    CHECK(exported(reading, "text").empty());
}

TEST_CASE("CSV text cannot start a formula") {
    CHECK(csv_text("kmem") == "kmem");
    CHECK(csv_text("a,b") == "\"a,b\"");
    for (const std::string start : {"=", "+", "-", "@", " ="}) CHECK(csv_text(start + "1") == "'" + start + "1");
}

TEST_CASE("long numbers are rounded to three digits") {
    CHECK(brief(u64{99'999}) == "99,999");
    CHECK(brief(u64{123'456}) == "123k");
    CHECK(brief(u64{999'600}) == "1.00M");
    CHECK(brief(u64{12'345'678'901}) == "12.3G");
    CHECK(brief(~u64{0}) == "18.4E");
    CHECK(percent(0.0123) == "1.2%");
}

TEST_CASE("a diff leads with the lock that changed") {
    const TraceFolder folder;
    Script fixed;
    fixed.lock(0, 40, 10);
    const std::string text = report_difference(Reading(workload().save(folder / "a"), {}),
                                               Reading(fixed.save(folder / "b"), {}), as(Form::Text));
    INFO(text);
    CHECK(contains(text, "\nLock kmem: waiting fell from 2,000 to 40 cycles for each acquisition (50x less)."));
    CHECK(text.starts_with("A and B: This trace is of format 1"));
    CHECK(contains(text, "false, none"));
}

TEST_CASE("the text export names the field, the peer and the instruction") {
    const TraceFolder folder;
    const std::string text = exported(Reading(workload().save(folder / "t"), {}), "text");
    CHECK(contains(text,
                   "cpu1  store     0x80001004/4 stats.misses  I>M peer-L1 of cpu0 HITM, 100 cycles  | worker "
                   "(main.c:1): inc dword ptr [ebx]\n"));
    CHECK(contains(text, "cpu1  lock      acquired kmem after 4000 cycles, contended  | kalloc (main.c:3)\n"));
}

TEST_CASE("Perfetto gets a track a CPU, waits and holds that nest, and arrows") {
    const TraceFolder folder;
    Script script = workload();
    // Hand over hand: two holds that overlap.
    script.events.emplace_back(LockEvent{script.now += 500, 0, 200, 0, 0, 0, 0, 0, 3, 3, LockOp::Release});
    script.events.emplace_back(LockEvent{script.now += 100, 0, 200, 0, 0, 0, 0, 0, 3, 3, LockOp::Release});
    const Json document = Json::parse(exported(Reading(script.save(folder / "t"), {}), "perfetto"));

    std::map<std::string, std::vector<u64>> tracks;
    for (const Json& event : document.at("traceEvents").items()) {
        const std::string& phase = event.at("ph").as_string();
        const std::string name = (phase == "M" ? event.at("args") : event).at("name").as_string();
        if (const Json* track = event.find("tid"))
            tracks[fmt::format("{} {}", phase, name)].push_back(track->as_count());
        if (name == "wait for kmem") CHECK(event.at("dur").as_number() == 4);  // microseconds, at 1 GHz
    }
    using Tracks = std::vector<u64>;
    CHECK(tracks["M CPU 3"] == Tracks{400});
    CHECK(tracks["X Pipe (pid 7)"] == Tracks{100});
    CHECK(tracks["X hold kmem"] == Tracks{102, 202, 402, 403});
    CHECK((tracks["s hand-off"] == Tracks{101} && tracks["f hand-off"] == Tracks{201}));
    CHECK((tracks["s ipi"] == Tracks{101} && tracks["f ipi"] == Tracks{201}));
}
