#include <doctest/doctest.h>

#include <algorithm>
#include <random>

#include "emu/machine/machine.h"
#include "emu/trace/words.h"
#include "emu/view/model/lookup.h"
#include "tests/emu/base/scratch.h"
#include "tests/emu/trace/script.h"
#include "tests/emu/view/runs.h"

namespace smpscope::view {
namespace {

Picture picture_of_size(int width, int height) {
    Picture picture;
    picture.resize(width, height);
    return picture;
}

// The letters in the caches of the machine, from left to right. Each must stand on its state's colour.
std::string states_drawn(const Viewer& viewer, const Picture& picture) {
    const double below_machine = find_label(viewer, "The line's 64 bytes")->box.y;
    std::string letters;
    for (const Label& label : viewer.canvas().labels()) {
        const auto* look = std::ranges::find(line_looks, label.text, &StateLook::letter);
        if (look == line_looks.end() || label.box.y > below_machine) continue;
        const u32 ground = picture.at(static_cast<int>(label.box.x) - 2, static_cast<int>(label.box.centre().y));
        letters += ground == look->fill.rgb ? label.text : "?";
    }
    return letters;
}

// Text that leaves the picture, lies on other text, or was shortened.
std::string layout_faults(const Viewer& viewer, const Picture& picture) {
    const std::vector<Label>& labels = viewer.canvas().labels();
    const double scale = viewer.canvas().scale();

    std::string faults;
    for (std::size_t i = 0; i < labels.size(); ++i) {
        const Box a = labels[i].box;
        if (a.x < 0 || a.y < 0 || a.right() * scale > picture.width || a.bottom() * scale > picture.height)
            faults += " outside: " + labels[i].text;
        if (labels[i].is_shortened) faults += " shortened: " + labels[i].text;
        for (std::size_t j = 0; j < i; ++j) {
            // A line of type has some air above and below its letters.
            const Box b = labels[j].box.inset(0.1, labels[j].box.height * 0.3);
            if (a.x < b.right() && b.x < a.right() && a.y < b.bottom() && b.y < a.bottom())
                faults += " overlap: " + labels[i].text + " / " + labels[j].text;
        }
    }
    return faults;
}

TEST_CASE("the states that are drawn at a cycle are the machine's states at that cycle") {
    constexpr unsigned cpus = 4;
    Opened run(trace_of(cpus, ticket_bench));
    Picture picture = picture_of_size(1280, 720);
    std::mt19937 random(1);

    // The two sides of steps all over the run, on hot lines and on others, in the order of time.
    std::vector<std::pair<Cycle, LineAddr>> probes;
    for (std::size_t rank = 0; rank < run.recording.lines().size(); rank += 1 + rank) {
        const LineHistory history(run.recording, run.recording.lines()[rank].line);
        for (int probe = 0; probe < (rank == 0 ? 30 : 6); ++probe) {
            const Cycle cycle = history.cycle(random() % history.steps());
            for (const Cycle side : {cycle - 1, cycle}) probes.emplace_back(side, history.line());
        }
    }
    std::ranges::sort(probes);

    Machine machine(options_of(cpus, ticket_bench));
    std::string seen;
    for (const auto& [cycle, line] : probes) {
        machine.run_until(cycle + 1);
        std::string expected;
        for (CpuId cpu = 0; cpu < cpus; ++cpu) expected += word_for(machine.engine().state_of(cpu, line));
        run.player.choose_line(line);
        run.player.seek(cycle);
        run.viewer.draw(picture, 1);
        CAPTURE(cycle);
        CHECK(states_drawn(run.viewer, picture) == expected);
        seen += expected;
    }
    for (const char* state : {"M", "S", "I"}) CHECK(seen == Containing{state});
}

TEST_CASE("the first frame of the false-sharing lab explains it") {
    Opened run(trace_of(2, false_sharing));
    Picture picture = picture_of_size(1280, 720);
    run.viewer.draw_still(picture);
    for (const char* text : {"stats.hits and stats.misses", "False sharing", "writes stats.hits", "writes stats.misses",
                             "written by CPU 0", "written by CPU 1", "the whole line moves", "lock inc"}) {
        INFO(std::string(text));
        CHECK(find_label(run.viewer, text) != nullptr);
    }
}

TEST_CASE("no text overlaps or is cut, with few CPUs or many, on any page") {
    const auto runs = std::to_array<std::pair<unsigned, const char*>>({{1, "echo"},
                                                                       {2, false_sharing},
                                                                       {3, ticket_bench},
                                                                       {4, ticket_bench},
                                                                       {16, "lockbench mcs cycles=100000"},
                                                                       {64, ticket_bench}});
    for (const auto& [cpus, command] : runs) {
        Opened run(trace_of(cpus, command));
        for (Picture picture : {picture_of_size(1280, 720), picture_of_size(1920, 1080)}) {
            const auto check = [&](const std::string& what) {
                run.viewer.draw(picture, 1);
                const std::string place =
                    fmt::format("{} CPUs, {} wide, {}:", run.recording.cpus(), picture.width, what);
                CHECK(place + layout_faults(run.viewer, picture) == place);
            };
            run.player.choose_hottest();
            for (const char* key : {"2", "3", "4", "?", "1", "a", "b"}) {
                run.viewer.add_input({.kind = Input::Kind::Text, .text = key});
                check(key);
            }
            for (int step = 0; step < 4; ++step) {
                run.player.step(1);
                check("a step");
            }
            run.player.go_to_step(0);
            check("the first step");
            run.player.choose_lock(run.recording.locks().front());
            check("a lock");
        }
    }
}

TEST_CASE("empty, cut-off and one-CPU traces say what they are") {
    const Scratch scratch;
    Picture picture = picture_of_size(1280, 720);
    const auto shows = [&](const std::string& path, std::string_view text) {
        Opened run(path);
        run.viewer.draw_still(picture);
        CHECK(layout_faults(run.viewer, picture).empty());
        return find_label(run.viewer, text) != nullptr;
    };
    CHECK(shows(test::Script().save(scratch.path("empty")), "This trace has no cache or lock events."));
    CHECK(shows(trace_of(1, "echo"), "No line moved between cores."));
    CHECK(shows(trace_of(1, "echo"), "The line's 64 bytes"));

    const std::string cut = scratch.path("cut");
    std::filesystem::copy(trace_of(64, ticket_bench), cut);
    std::filesystem::resize_file(cut, TraceReader(cut).chunks().back().offset + 100);
    CHECK(shows(cut, "the trace was cut short"));
    CHECK(shows(cut, "The line's 64 bytes"));
}

TEST_CASE("random input leaves the cursor on its step and the timeline within the run") {
    const Scratch scratch;
    std::mt19937 random(3);
    for (const std::string& path : {trace_of(4, ticket_bench), test::Script().save(scratch.path("empty"))}) {
        Opened run(path);
        Picture picture = picture_of_size(640, 360);
        for (int frame = 0; frame < 600; ++frame) {
            Input input{static_cast<Input::Kind>(random() % 6), static_cast<float>(random() % 640),
                        static_cast<float>(random() % 360)};
            if (input.kind == Input::Kind::Wheel) input.y = static_cast<float>(random() % 21) - 10;
            input.key = static_cast<Key>(random() % 11);
            input.text = std::string_view(" []]+-,.abl/?11234").substr(random() % 18, 1);
            run.viewer.add_input(input);
            run.viewer.draw(picture, 0.1);

            REQUIRE(run.player.window().begin >= 0);
            REQUIRE(run.player.window().end() <= static_cast<double>(run.recording.cycles().end) + 0.5);
            if (const auto step = run.player.current_step())
                REQUIRE(run.player.history()->cycle(*step) <= run.player.cursor());
        }
    }
}

TEST_CASE("translucent shapes cover each of their pixels once, and a slanted edge covers its area") {
    Canvas canvas;
    Picture picture = picture_of_size(1280, 720);
    canvas.fill(canvas.begin_frame(picture, 1), colours::paper);
    canvas.fill({10, 10, 200, 100}, {0x000000, 0x80}, 20);
    canvas.polygon({{300, 10}, {500, 50}, {320, 210}}, {0x000000});
    canvas.end_frame(picture);

    double triangle = 0;
    int uneven = 0;
    for (int y = 0; y < 220; ++y) {
        for (int x = 290; x < 510; ++x) triangle += 1 - (picture.at(x, y) & 0xff) / 255.0;
        for (int x = 20; x < 200 && y >= 20 && y < 100; ++x) uneven += picture.at(x, y) != 0x7e7e7e;
    }
    CHECK(uneven == 0);
    CHECK(triangle == doctest::Approx((200 * 200 - 40 * 20) / 2.0).epsilon(0.002));
}

}  // namespace
}  // namespace smpscope::view
