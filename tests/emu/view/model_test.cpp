#include <doctest/doctest.h>

#include <random>

#include "emu/view/model/lookup.h"
#include "tests/emu/base/scratch.h"
#include "tests/emu/trace/script.h"
#include "tests/emu/view/runs.h"

namespace smpscope::view {
namespace {

using test::counter, test::hits, test::misses, test::Script;

// A recording of a script that `write` makes, and a player on its hottest line.
struct Scripted {
    explicit Scripted(void (*write)(Script&)) {
        write(script);
        script.feed(recording);
        recording.rank();
        player.choose_hottest();
    }

    const Story& story_at(std::size_t step) {
        player.go_to_step(step);
        return player.moment().story;
    }

    Script script;
    Recording recording{script.catalog, 0};
    Player player{recording};
};

// A step every 1,000 cycles from cycle 2,000.
void ping_pong(Script& script) {
    for (int round = 0; round < 50; ++round) {
        script.store(0, hits);
        script.store(1, misses);
    }
}

TEST_CASE("the log gives back every access and release of a run") {
    const TraceReader trace(trace_of(2, false_sharing));
    EventList all;
    trace.read(all);
    AccessEvent far;
    far.physical = 0x1'2345'6789;
    far.address = 0xffff'8000'0000'0009;
    far.cycle = far.issued = Cycle{1} << 47;
    all.events.emplace_back(far);

    EventLog log;
    std::vector<Event> kept;
    for (const Event& event : all.events) {
        if (const auto* access = std::get_if<AccessEvent>(&event)) log.add(*access);
        if (const auto* release = std::get_if<LineRelease>(&event)) log.add(*release);
        if (kept.size() < log.size()) kept.push_back(event);
    }
    REQUIRE(kept.size() > 8000);
    std::size_t wrong = 0;
    for (std::size_t position = 0; position < kept.size(); ++position)
        wrong += log.at(position) == kept[position] ? 0 : 1;
    CHECK(wrong == 0);
}

TEST_CASE("the slices of a lane add up to its states, cycle by cycle") {
    std::mt19937 random(5);
    Lane::Pool pool;
    Lane lane(pool);
    std::vector<LaneState> states;
    for (int change = 0; change < 2000; ++change) {
        const auto state = static_cast<LaneState>(random() % lane_states);
        lane.set(states.size(), state);
        states.insert(states.end(), random() % (change % 100 == 0 ? 500 : 4), state);
    }
    for (int trial = 0; trial < 200; ++trial) {
        const Cycle begin = random() % states.size(), end = begin + 1 + random() % (states.size() - begin);
        const Cycle grain = 1 + random() % 100;
        REQUIRE(lane.state_at(begin) == states[begin]);
        Cycle next = begin;
        for (const Slice& slice : lane.slices({begin, end}, grain)) {
            REQUIRE(slice.cycles.begin == next);
            std::array<Cycle, lane_states> time{};
            for (; next < slice.cycles.end; ++next) ++time[states[next]];
            REQUIRE((slice.time == time));
            REQUIRE((slice.cycles.length() <= grain || std::ranges::max(time) == slice.cycles.length()));
        }
        REQUIRE(next == end);
    }
}

TEST_CASE("a step of false sharing names both fields, its messages and its code") {
    Scripted run(ping_pong);
    const Story& story = run.story_at(51);
    CHECK(story.sentence == "CPU 1 writes `stats.misses`; the line is Modified in CPU 0, which loses it: 100 cycles.");
    CHECK(story.comment == Containing{"CPU 0 had used only `stats.hits`"});
    CHECK(story.comment == Containing{"false sharing"});
    REQUIRE(story.messages.size() == 3);
    CHECK(story.messages[0].label == "asks to write");
    CHECK(story.messages[1].others == only(0));
    CHECK(story.messages[2].label == "the whole line moves: 100 cycles");

    const auto& fields = run.player.moment().line.fields;
    REQUIRE(fields.size() == 2);
    CHECK(fields[0].writers == only(0));
    CHECK(fields[1].writers == only(1));
    const std::vector<ListingRow> code = instructions_around(run.script.catalog.symbols, *story.instruction, 2);
    REQUIRE(code.size() == 1);
    CHECK(code[0].text == "inc dword ptr [ebx]");
    CHECK(source_around(story.code.front(), 0).at(0).text == "count();");
}

TEST_CASE("each way of getting a line has its sentence") {
    Scripted run([](Script& script) {
        script.load(0, counter);
        script.store(0, counter);
        script.load(2, counter);
        script.load(1, counter);
        script.store(1, counter);
    });
    CHECK(run.story_at(0).sentence == Containing{"reads `counter`; the line comes from memory"});
    CHECK(run.story_at(1).sentence == Containing{"it has the only copy"});
    CHECK(run.story_at(1).messages.empty());
    CHECK(run.story_at(2).sentence == Containing{"Modified in CPU 0 on another socket, which now shares it"});
    CHECK(run.story_at(2).comment == Containing{"true sharing"});
    CHECK(run.story_at(3).sentence == Containing{"comes from the L3"});
    CHECK(run.story_at(4).sentence == Containing{"only Shared, and CPUs 0,2 lose their copies"});
}

TEST_CASE("memory that is reused is named as it was at the step") {
    Scripted run([](Script& script) {
        script.object(test::heap, test::pipe_type);
        script.store(0, test::heap);
        script.store(1, test::heap + 4);
        ++script.now;
        script.object(test::heap, 0);
        script.store(0, test::heap + 4);
    });
    CHECK(run.story_at(1).sentence == Containing{"`Pipe.written`"});
    CHECK(run.story_at(2).sentence == Containing{"`0x80008004`"});
}

TEST_CASE("a waiter spins, sleeps, and wakes on another CPU to hold the lock") {
    Scripted run([](Script& script) {
        using enum LockOp;
        script.events = {
            LockEvent{.cycle = 10, .thread = 7, .cpu = 0, .op = Wait},
            LockEvent{.cycle = 20, .thread = 7, .cpu = 0, .op = Acquired},
            LockEvent{.cycle = 30, .thread = 8, .cpu = 1, .op = Wait},
            ThreadEvent{.cycle = 40, .thread = 8, .cpu = 1, .op = ThreadOp::Sleep},
            LockEvent{.cycle = 50, .thread = 7, .duration = 30, .cpu = 0, .other = 0, .op = Release},
            ThreadEvent{.cycle = 60, .subject = 8, .cpu = 2},
            LockEvent{
                .cycle = 70, .thread = 8, .duration = 40, .cpu = 2, .other = 0, .op = Acquired, .contended = true},
        };
    });
    REQUIRE(run.player.lock() != nullptr);
    const auto claims_at = [&](Cycle cycle) {
        std::string letters;
        for (unsigned cpu = 0; cpu < 3; ++cpu)
            letters += "-ZWH"[static_cast<int>(run.player.lock()->claim_at(cpu, cycle))];
        return letters;
    };
    CHECK(claims_at(19) == "W--");
    CHECK(claims_at(30) == "HW-");
    CHECK(claims_at(45) == "HZ-");
    CHECK(claims_at(55) == "-Z-");
    CHECK(claims_at(65) == "--W");
    CHECK(claims_at(70) == "--H");
    CHECK(run.story_at(6).sentence == "CPU 2 gets `kmem` after waiting 40 cycles; CPU 0 released it 20 cycles ago.");
}

TEST_CASE("a real lock has one holder at a time, and its lanes add up to the report's hold time") {
    for (const char* command : {ticket_bench, "lockbench sleep cycles=300000 hold=2000"}) {
        Opened run(trace_of(4, command));
        const LockStats& stats = find_lock(run.recording, "lockbench");
        run.player.choose_lock(stats);
        const LockHistory& lock = *run.player.lock();
        std::array<Cycle, lane_states> time{};
        for (unsigned cpu = 0; cpu < 4; ++cpu) {
            for (const Slice& slice : lock.lane(cpu).slices(run.recording.cycles(), 5000)) {
                for (LaneState state = 0; state < lane_states; ++state) time[state] += slice.time[state];
            }
        }
        const auto [idle, sleeping, spinning, holding] = time;
        CHECK(holding == stats.hold.total());
        CHECK(sleeping + spinning == stats.acquire_total);
        CHECK((sleeping != 0) == (stats.lock_class == LockClass::Sleep));
        for (std::size_t step = 0; step < lock.steps(); ++step) {
            int holders = 0;
            for (unsigned cpu = 0; cpu < 4; ++cpu) holders += lock.claim_at(cpu, lock.cycle(step)) == Claim::Holding;
            REQUIRE(holders <= 1);
        }
    }
}

TEST_CASE("the player opens on the hottest line, where its events are densest") {
    Scripted run([](Script& script) {
        script.store(0, counter);
        script.store(1, counter);
        for (CpuId round = 0; round < 100; ++round) {
            if (round < 60 || round > 80) script.now += 50'000;
            script.store(round % 2, hits);
        }
    });
    CHECK(run.player.line()->line() == line_of(hits - test::kernel_base));
    CHECK(*run.player.current_step() > 60);
    CHECK(*run.player.current_step() < 80);
    CHECK(run.player.window().length < 20'000);
}

TEST_CASE("the player steps, plays at its speed, zooms about a point, and stays within the run") {
    Scripted run(ping_pong);
    Player& player = run.player;
    player.seek(10'500);
    player.step(-1);
    CHECK(player.cursor() == 10'000);
    player.step(-1000);
    CHECK(player.cursor() == 2000);

    player.change_speed(2);
    REQUIRE(player.steps_per_second() == 2);
    player.toggle_playing();
    player.advance(2.25);
    CHECK(player.cursor() == 6500);
    player.advance(1000);
    CHECK(player.current_step() == 99);
    CHECK(!player.is_playing());

    player.show({20'000, 10'000});
    player.zoom(0.5, 22'000);
    CHECK(player.window().begin == 21'000);
    player.zoom(1e-9, 22'000);
    CHECK(player.window().length == 16);
    player.zoom(1e9, 22'000);
    CHECK(player.window().begin == 0);
    CHECK(player.window().end() == 101'000);
}

TEST_CASE("after the older events are dropped, the later states stay the same") {
    Scripted run(ping_pong);
    run.recording.forget_older_half();
    run.player.rebuild();
    CHECK(run.player.history()->steps() == 50);
    for (Cycle cycle = run.recording.cycles().begin; cycle <= 101'000; cycle += 1000)
        CHECK(run.player.line()->state_at(0, cycle) == (cycle % 2000 == 0 ? Mesi::Modified : Mesi::Invalid));
}

TEST_CASE("lines and locks are found by name or address, and a slip gets the nearest name") {
    Scripted run([](Script& script) {
        ping_pong(script);
        script.store(0, counter);
        script.lock(0, 100, 100);
    });
    for (const char* name : {"stats.misses", "stats", "*.hits", "0x80001020", "0x1004"})
        CHECK(find_line(run.recording, name) == line_of(0x1000));
    CHECK(find_line(run.recording, "counter") == line_of(0x1040));
    CHECK(refusal([&] { (void)find_line(run.recording, "stats.mises"); }) == Containing{"did you mean stats.misses?"});
    CHECK(refusal([&] { (void)find_line(run.recording, "0x5000"); }) == Containing{"no access"});
    CHECK(find_lock(run.recording, "km*").name == "kmem");
    CHECK(refusal([&] { (void)find_lock(run.recording, "kmen"); }) == Containing{"did you mean kmem?"});
}

TEST_CASE("the console's text is what a terminal would leave") {
    Transcript console;
    Cycle cycle = 0;
    for (const char character : std::string("lx\bs\r\n\x1b[1;31mred\x1b[0m\a\tend\n") + std::string(111, 'x'))
        console.add({++cycle, character});
    REQUIRE(console.rows().size() == 4);
    CHECK(console.rows()[0].text == "ls");
    CHECK(console.rows()[1].text == "red     end");
    CHECK(console.rows()[1].cycle == 14);
    CHECK(console.rows()[3].text == "x");
}

}  // namespace
}  // namespace smpscope::view
