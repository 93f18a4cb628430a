#include <doctest/doctest.h>

#include <random>

#include "emu/base/error.h"
#include "emu/trace/reader.h"
#include "tests/emu/trace/script.h"

using namespace smpscope;
using namespace smpscope::test;

namespace {

Cycle cycle_of(const Event& event) {
    return std::visit([](const auto& which) { return which.cycle; }, event);
}

// One event of each kind, with a different value in every field. The sample of each format holds these.
Script one_of_each(unsigned format = 2) {
    Script script;
    const VirtAddr high = 0xffffffff81234567;
    script.catalog.symbols.add(script.catalog.symbols.kernel());
    script.catalog.command_cycles = {19};
    script.catalog.totals = RunTotals{1000, {{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13}, {}, {}, {}}};
    script.events = {
        AccessEvent{{10, 3, high, high + 9, 0x1234570, 300, 70, 1, 3, 8, AccessKind::Atomic, Source::PeerL2,
                     Distance::OtherSocket, Mesi::Shared, Mesi::Modified, Mesi::Exclusive, true},
                    1},
        LineRelease{11,
                    LineAddr{0x777},
                    {0xf0, 0xff00000000000000},
                    2,
                    1,
                    Mesi::Modified,
                    Mesi::Shared,
                    ReleaseCause::PeerRead},
        LockEvent{12, high, 500, 6, 7, 0, 1, 2, 3, 0, LockOp::Release, true, false, true},
        ThreadEvent{13, high, high + 64, 42, 1, 2, 3, ThreadOp::Panic},
        ObjectEvent{14, high, 0x5000, 600, 1, 1, 2},
        ControlEvent{15, high, 0xe, 3, ControlKind::Exception},
        IpiEvent{16, 9, 1, 2, IpiKind::Startup, 0x7},
        Sample{17, 10007, 300, 9000, 2, 1},
        ConsoleEvent{18, '\xe9'},
        CommandEvent{19, 0}};
    if (format == 1) return script;

    script.catalog.run.has_stalls = true;
    script.catalog.region = {{20, 0}, {30, 77}};
    script.catalog.remarks = {{25, "a verdict"}};
    script.catalog.totals->commands = {{"work", 3, CommandResult::Failure::Killed}};
    script.catalog.totals->warnings = {"a warning"};
    script.catalog.totals->doubts = {{0x6000, "a counter"}};
    script.catalog.locks.front().is_discovered = true;
    script.catalog.holds = {{from_worker, from_kalloc}};
    script.events.emplace_back(LockEvent{.cycle = 20,
                                         .thread = 5,
                                         .cpu = 1,
                                         .spins = true,
                                         .is_try = true,
                                         .was_contended = true,
                                         .waited = 9,
                                         .call = high});
    script.events.emplace_back(ObjectEvent{20, high, 0x5000, 600, 1, 1, 2, true, 48});
    script.events.emplace_back(CyclesEvent{21, {high, 1}, {{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11}}, 12, 13, 0, 2});
    script.events.emplace_back(StallEvent{22, {high, 1}, high + 8, 0x6000, 140, 4, AccessKind::Store, true, 3});
    return script;
}

Script random_accesses(unsigned count) {
    Script script;
    std::mt19937_64 random(1);
    const auto below = [&](unsigned limit) { return static_cast<u8>(random() % limit); };
    for (unsigned i = 0; i < count; ++i) {
        const Access access{script.now += below(200),
                            random(),
                            random() >> below(64),
                            random(),
                            random() >> below(64),
                            static_cast<u32>(random()),
                            static_cast<u32>(random()),
                            below(4),
                            below(4),
                            below(65),
                            AccessKind{below(5)},
                            Source{below(9)}};
        script.events.emplace_back(AccessEvent{access});
    }
    return script;
}

std::vector<Event> events_in(const std::string& path) {
    EventList list;
    TraceReader(path).read(list);
    return list.events;
}

std::string bytes_in(const std::string& path) {
    const std::vector<u8> bytes = read_file(path, 1 << 30);
    return {bytes.begin(), bytes.end()};
}

void check_holds_one_of_each(const std::string& path, unsigned format = 2) {
    const Script script = one_of_each(format);
    CHECK((events_in(path) == script.events));
    const TraceReader reader(path);
    const Catalog& catalog = reader.catalog();
    CHECK(reader.warning().empty());
    CHECK(catalog.run.machine == "paper");
    CHECK(catalog.run.topology.sockets() == 2);
    CHECK((catalog.run.settings == script.catalog.run.settings));
    CHECK((catalog.symbols.image(1) == script.catalog.symbols.kernel()));
    CHECK((catalog.strings == script.catalog.strings && catalog.stacks == script.catalog.stacks));
    CHECK((catalog.locks == script.catalog.locks && catalog.command_cycles == script.catalog.command_cycles));
    CHECK(catalog.totals->cpus.front().exceptions == 13);
    CHECK(catalog.run.has_stalls == (format != 1));
    if (format == 1) return;
    CHECK(catalog.region.at(1).operations == 77);
    CHECK(catalog.holds.at(0).released_at == from_kalloc);
    CHECK(catalog.totals->doubts.at(0).reason == "a counter");
    CHECK(catalog.remarks.at(0).text == "a verdict");
    CHECK(catalog.totals->commands.at(0).failure == CommandResult::Failure::Killed);
    CHECK(catalog.totals->warnings.at(0) == "a warning");
}

}  // namespace

TEST_CASE("a trace gives back its events and its catalog") {
    const TraceFolder folder;
    check_holds_one_of_each(one_of_each().save(folder / "t"));
}

TEST_CASE("the sample of each format opens") {
    check_holds_one_of_each(SMPSCOPE_SOURCE_DIR "/tests/emu/trace/format-1.trace", 1);
    check_holds_one_of_each(SMPSCOPE_SOURCE_DIR "/tests/emu/trace/format-2.trace", 2);
}

TEST_CASE("any chunk decodes by itself") {
    const TraceFolder folder;
    Script script = random_accesses(2 * events_per_chunk + 5);
    const TraceReader reader(script.save(folder / "t"));
    REQUIRE(reader.chunks().size() == 3);
    CHECK(reader.events() == script.events.size());
    EventList middle;
    reader.read_chunk(1, middle);
    CHECK(std::ranges::equal(middle.events, std::span(script.events).subspan(events_per_chunk, events_per_chunk)));
    CHECK(reader.chunks()[1].first_cycle == cycle_of(middle.events.front()));
    CHECK(reader.chunks()[1].last_cycle == cycle_of(middle.events.back()));
}

TEST_CASE("a trace that was cut short opens up to its last whole chunk, with a warning") {
    const TraceFolder folder;
    Script script = random_accesses(events_per_chunk + 5);
    const std::string path = script.save(folder / "t");
    const u64 second = TraceReader(path).chunks()[1].offset;
    for (const u64 size : {second + 100, second + 5, second}) {
        std::filesystem::resize_file(path, size);
        CHECK(TraceReader(path).warning().find("cut short") != std::string::npos);
        CHECK(std::ranges::equal(events_in(path), std::span(script.events).first(events_per_chunk)));
    }
    std::filesystem::resize_file(path, second - 1);
    CHECK(events_in(path).empty());
    std::filesystem::resize_file(path, 20);
    CHECK_THROWS_WITH(events_in(path), doctest::Contains("cut short before its first chunk"));
}

TEST_CASE("no damaged byte changes what a trace says") {
    const TraceFolder folder;
    const std::string whole = bytes_in(one_of_each().save(folder / "t"));
    std::size_t refused = 0;
    for (std::size_t at = 0; at < whole.size(); ++at) {
        std::string damaged = whole;
        damaged[at] = static_cast<char>(damaged[at] ^ 1 << at % 8);
        write_file(folder / "t", damaged);
        try {
            events_in(folder / "t");
        } catch (const InputError&) {
            ++refused;
            continue;
        }
        check_holds_one_of_each(folder / "t");  // zstd's frames have a few unused bits
    }
    CHECK(refused > whole.size() * 9 / 10);
}

TEST_CASE("a newer trace, another file, and an event that refers to nothing are refused with the cause") {
    const TraceFolder folder;
    std::string bytes = bytes_in(one_of_each().save(folder / "t"));
    bytes[8] = 99;
    write_file(folder / "t", bytes);
    CHECK_THROWS_WITH(events_in(folder / "t"), doctest::Contains("a trace of format 99"));
    write_file(folder / "t", "a letter, and no trace");
    CHECK_THROWS_WITH(events_in(folder / "t"), doctest::Contains("not a trace"));

    Script script;
    script.lock(0, 0, 10, from_kalloc, 7);
    CHECK_THROWS_WITH(events_in(script.save(folder / "t")), doctest::Contains("refers to something that is not there"));
}

TEST_CASE("a full disk is an error that names the file") {
    CHECK_THROWS_WITH_AS(one_of_each().save("/dev/full"), doctest::Contains("/dev/full"), InputError);
}
