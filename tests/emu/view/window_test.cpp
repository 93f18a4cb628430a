// The real window on an X server of the test's own, worked with xdotool.
#include <doctest/doctest.h>

#include <cmath>

#include "emu/base/text.h"
#include "emu/run/session.h"
#include "emu/view/app/live_view.h"
#include "tests/emu/run/process.h"
#include "tests/emu/view/runs.h"

namespace smpscope::view {
namespace {

using namespace std::chrono_literals;

pid_t start_tool(std::vector<std::string> words) {
    std::vector<char*> argv(words.size() + 1);
    for (std::size_t index = 0; index < words.size(); ++index) argv[index] = words[index].data();
    const pid_t id = fork();
    if (id != 0) return id;
    dup2(open("/dev/null", O_WRONLY), STDOUT_FILENO);
    execvp(argv[0], argv.data());
    _exit(127);
}

class Display {
public:
    Display() {
        std::array<int, 2> ready{};
        REQUIRE(pipe(ready.data()) == 0);
        id_ = start_tool({"Xvfb", "-displayfd", std::to_string(ready[1]), "-screen", "0", "1920x1080x24", "-nolisten",
                          "tcp", "-noreset", "-extension", "GLX"});
        close(ready[1]);
        std::string name = ":";
        for (char digit = 0; read(ready[0], &digit, 1) == 1 && digit != '\n';) name += digit;
        close(ready[0]);
        REQUIRE_MESSAGE(name.size() > 1, "Xvfb did not start");
        setenv("DISPLAY", name.c_str(), 1);
        setenv("SDL_VIDEODRIVER", "x11", 1);
    }
    Display(const Display&) = delete;
    Display& operator=(const Display&) = delete;
    ~Display() {
        kill(id_, SIGTERM);
        waitpid(id_, nullptr, 0);
    }

private:
    pid_t id_ = 0;
};

void xdotool(const std::string& words) {
    int status = -1;
    waitpid(start_tool(split("xdotool " + words, ' ')), &status, 0);
    REQUIRE_MESSAGE(status == 0, words);
}

constexpr const char* focus_window = "search --sync --onlyvisible --name smpscope windowmove 0 0 windowfocus --sync";

TEST_CASE("mouse and keys select, zoom and step in the real window") {
    const Display display;
    // The measured region has only one lock.
    Opened run(trace_of(4, ticket_bench), {.whole = true, .command = {}});
    Player& player = run.player;
    Window window("smpscope", Size{});
    const auto comes_to = [&](auto holds) {
        for (const auto deadline = Window::Clock::now() + 30s; Window::Clock::now() < deadline;) {
            window.serve(run.viewer, 10ms);
            if (holds() && (player.is_playing() || !run.viewer.is_restless())) return true;
        }
        return false;
    };
    const auto place_of = [&](std::string_view text, double below = 0) {
        const Label* label = find_label(run.viewer, text);
        REQUIRE_MESSAGE(label != nullptr, std::string(text));
        const double scale = run.viewer.canvas().scale();
        return fmt::format("mousemove {:.0f} {:.0f}", label->box.centre().x * scale,
                           (label->box.centre().y + below) * scale);
    };
    xdotool(focus_window);
    REQUIRE(comes_to([&] { return window.picture().width == 1280; }));

    const std::size_t start = *player.current_step();
    xdotool("key Right Right Right Left");
    CHECK(comes_to([&] { return player.current_step() == start + 2; }));
    xdotool(place_of("Back") + " click 1");
    CHECK(comes_to([&] { return player.current_step() == start + 1; }));
    xdotool("key shift+Right");
    CHECK(comes_to([&] { return player.current_step() == start + 11; }));
    xdotool("key bracketright bracketright bracketright bracketright space");
    CHECK(comes_to([&] { return player.is_playing() && player.current_step() > start + 12; }));
    xdotool("key space b");
    CHECK(comes_to([&] { return !player.is_playing() && player.current_step() == start; }));

    const double length = player.window().length;
    xdotool("key plus");
    CHECK(comes_to([&] { return player.window().length == length / 2; }));
    xdotool("mousemove 900 560 click 5");
    CHECK(comes_to([&] { return std::abs(player.window().length - length / 2 / 0.7) < 0.01; }));
    const TimeWindow before_drag = player.window();
    xdotool("mousedown 1 mousemove 600 560 mouseup 1");
    CHECK(comes_to(
        [&] { return std::abs(player.window().begin - before_drag.begin - before_drag.length / 4) < length / 50; }));
    xdotool("mousemove 670 560 click 1");
    CHECK(comes_to([&] {
        return std::abs(static_cast<double>(player.cursor()) - player.window().begin - before_drag.length / 2) <
               length / 50;
    }));
    xdotool("key a");
    CHECK(comes_to([&] { return player.window().length == static_cast<double>(run.recording.cycles().length()); }));

    xdotool(place_of("guarded_counter.value") + " click 1");
    CHECK(
        comes_to([&] { return player.ranked_line()->symbols() == std::vector<std::string>{"guarded_counter.value"}; }));
    xdotool("key Tab slash b e n c x BackSpace h Return");
    CHECK(comes_to([&] { return player.lock() != nullptr && player.lock()->name() == "lockbench"; }));
    xdotool("key slash BackSpace Return");
    CHECK(comes_to([&] { return find_label(run.viewer, run.recording.locks().at(1).name) != nullptr; }));
    // The heading of the first column sorts by name.
    xdotool(place_of("Hot lines", 26) + " click 1 key slash Return");
    const std::string first = std::ranges::min(run.recording.locks(), {}, &LockStats::label).name;
    CHECK(comes_to([&] { return player.lock()->name() == first; }));

    xdotool("search --name smpscope windowsize 1920 1080");
    CHECK(comes_to([&] { return window.picture().width == 1920 && run.viewer.canvas().scale() == 1.5; }));
    xdotool(place_of("Traffic") + " click 1");
    CHECK(comes_to([&] { return run.viewer.page() == ViewPage::Traffic; }));
    xdotool("key q");
    CHECK(comes_to([&] { return !window.serve(run.viewer, 0ms); }));
}

TEST_CASE("a live run has the digest, the trace and the output of a run without the viewer") {
    const Display display;
    const Scratch scratch;
    const auto arguments = [&](const std::string& name) {
        return std::vector<std::string>{"run",
                                        "--exec",
                                        "lockbench ticket cycles=20000000",
                                        "--stats",
                                        scratch.path(name),
                                        "--trace",
                                        scratch.path(name + ".trace")};
    };
    Process plain(arguments("plain"));
    REQUIRE(plain.wait() == 0);

    std::vector<std::string> with_view = arguments("live");
    with_view.emplace_back("--view");
    Process live(with_view);
    xdotool(std::string(focus_window) + " key space Left Down sleep 0.2 key End");
    REQUIRE(live.shows(plain.output));
    xdotool("key q");
    CHECK(live.wait() == 0);
    CHECK(live.output == plain.output);
    CHECK(scratch.read("live") == Containing{"\"digest\""});
    CHECK(scratch.read("live") == scratch.read("plain"));
    CHECK((scratch.read("live.trace") == scratch.read("plain.trace")));
}

TEST_CASE("the console of a live run takes typing, and closing the viewer ends the run") {
    const Display display;
    Process live({"run", "--cpus", "2", "--view"});
    live.close_input();
    REQUIRE(live.shows("$ "));
    xdotool(std::string(focus_window) + " key e c h o space q q x BackSpace bar w c Return");
    CHECK(live.shows("1 1 3"));
    xdotool("key Escape q");
    CHECK(live.wait() == 0);
}

TEST_CASE("a long live run drops its older events and goes on following the hottest line") {
    const Display display;
    constexpr std::size_t most_events = 5000;
    LiveView live(most_events);
    Session session(options_of(4, "lockbench ticket cycles=4000000000"));
    live.before_run(session, false);
    const Player& player = live.viewer().player();
    while (player.recording().cycles().begin < 10'000'000 || player.line() == nullptr) {
        REQUIRE(!session.run_slice());
        live.between_turns();
    }
    CHECK(player.recording().log().size() <= most_events);
    CHECK(player.ranked_line()->symbols().at(0) == Containing{"ticket_lock"});
    CHECK(player.current_step() == player.history()->steps() - 1);
}

TEST_CASE("a guest that writes only to its VGA screen has that shown") {
    // A Multiboot header that loads the file at 1 MB; then mov dword [0xb8000], "H\7i\7" and jmp $.
    constexpr auto words = std::to_array<u32>({0x1badb002, 0x10000, 0U - 0x1badb002 - 0x10000, 0x100000, 0x100000, 0, 0,
                                               0x100020, 0x800005c7, 0x0748000b, 0xfeeb0769});
    const Display display;
    const Scratch scratch;
    RunOptions options;
    options.kernel = scratch.write("kernel", {reinterpret_cast<const char*>(words.data()), sizeof words});
    LiveView live;
    Session session(options);
    live.before_run(session, false);
    for (const auto deadline = Window::Clock::now() + 30s; find_label(live.viewer(), "Hi") == nullptr;) {
        REQUIRE(Window::Clock::now() < deadline);
        REQUIRE(!session.run_slice());
        live.between_turns();
    }
    CHECK(live.viewer().page() == ViewPage::Screen);
}

TEST_CASE("without a display, the viewer names --screenshot, and that works") {
    for (const char* variable : {"DISPLAY", "WAYLAND_DISPLAY", "SDL_VIDEODRIVER"}) unsetenv(variable);
    const std::string& trace = trace_of(2, false_sharing);
    const auto error_of = [](const std::vector<std::string>& words) {
        Process process(words);
        return process.wait() == 2 ? process.errors : "";
    };
    CHECK(error_of({"view", trace}) == Containing{"--screenshot"});
    CHECK(error_of({"run", "--view"}) == Containing{"--screenshot"});

    const Scratch scratch;
    const std::string png = scratch.path("view.png");
    CHECK(error_of({"view", trace, "--screenshot", png, "--at", "1e15"}) == Containing{"choose a cycle from 0 to"});
    CHECK(error_of({"view", trace, "--screenshot", png, "--size", "9x9"}) == Containing{"the width"});
    CHECK(error_of({"view", trace, "--screenshot", png, "--lock", "nope"}) == Containing{"--lock nope"});
    CHECK(error_of({"view", trace, "--screenshot", trace}) == Containing{"input"});
    CHECK(!std::filesystem::exists(png));

    REQUIRE(Process({"view", trace, "--screenshot", png, "--line", "stats.misses", "--size", "1024x768"}).wait() == 0);
    // A PNG's first chunk has its width and height.
    CHECK(scratch.read("view.png").substr(12, 12) == std::string("IHDR\0\0\4\0\0\0\3\0", 12));
}

}  // namespace
}  // namespace smpscope::view
