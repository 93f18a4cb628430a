#include "emu/view/app/command.h"

#include <algorithm>

#include "emu/base/file.h"
#include "emu/base/text.h"
#include "emu/base/warning.h"
#include "emu/symbols/names.h"
#include "emu/trace/reader.h"
#include "emu/view/app/live_view.h"
#include "emu/view/model/lookup.h"

namespace smpscope {
namespace {

using namespace view;

struct ViewOptions {
    std::string trace;
    std::optional<std::string> line;
    std::optional<std::string> lock;
    std::optional<Cycle> at;
    std::optional<Cycle> span;
    std::string page = "machine";
    std::optional<std::string> screenshot;
    std::optional<Size> size;
    Interval cycles;
    SpanChoice ranked;
};

// By ViewPage.
std::vector<std::string> page_names() { return {"machine", "timeline", "traffic", "console"}; }

Size parse_picture_size(const std::string& text) {
    constexpr u64 longest_side = 8192;
    const std::vector<std::string> sides = split(lower_case(text), 'x');
    if (sides.size() != 2) throw InputError("write WIDTHxHEIGHT, as in 1920x1080");
    return {at_place("the width",
                     [&] { return static_cast<int>(parse_count(sides[0], Window::smallest.width, longest_side)); }),
            at_place("the height",
                     [&] { return static_cast<int>(parse_count(sides[1], Window::smallest.height, longest_side)); })};
}

void choose_view(Viewer& viewer, const ViewOptions& options) {
    Player& player = viewer.player();
    const Recording& recording = player.recording();
    if (options.line) {
        at_place("--line " + shell_quote(*options.line),
                 [&] { player.choose_line(find_line(recording, *options.line)); });
    } else if (options.lock) {
        at_place("--lock " + shell_quote(*options.lock),
                 [&] { player.choose_lock(find_lock(recording, *options.lock)); });
    } else {
        player.choose_hottest();
    }

    const Interval run = recording.cycles();
    if (options.at && (*options.at < run.begin || *options.at > run.end))
        throw InputError("--at {}: choose a cycle from {} to {}", *options.at, format_count(run.begin),
                         format_count(run.end));
    if (options.at) player.seek(*options.at);
    if (options.span) player.show({0, static_cast<double>(*options.span)});
    if (const double length = player.window().length; options.at || options.span)
        player.show({static_cast<double>(player.cursor()) - length / 2, length});
    const std::vector<std::string> pages = page_names();
    viewer.show_page(static_cast<ViewPage>(std::ranges::find(pages, options.page) - pages.begin()));
}

ExitStatus view_trace(const ViewOptions& options) {
    if (options.line && options.lock) throw InputError("--line and --lock each choose what is shown; give one of them");
    if (options.cycles.length() == 0) throw InputError("--to must come after --from");
    if (options.screenshot) check_outputs({&*options.screenshot, 1}, {&options.trace, 1});
    const TraceReader trace(options.trace);
    if (!trace.warning().empty()) warn_user(trace.warning());
    if (options.cycles.begin > trace.end_cycle())
        throw InputError("--from {}: {} ends at cycle {}", options.cycles.begin, options.trace,
                         format_count(trace.end_cycle()));

    // Before the trace is read, so that a missing display is reported at once.
    std::optional<Window> window;
    if (!options.screenshot) window.emplace(printable(base_name(options.trace)) + " - smpscope", options.size);
    const Recording recording(trace, options.cycles, options.ranked);
    Viewer viewer(recording);
    choose_view(viewer, options);

    if (window) {
        while (window->serve(viewer)) continue;
        return ExitStatus::Done;
    }
    const Size size = options.size.value_or(Size{});
    Picture picture;
    picture.resize(size.width, size.height);
    viewer.draw_still(picture);
    write_file(*options.screenshot, picture.png(), {&options.trace, 1});
    return ExitStatus::Done;
}

}  // namespace

Command view_command() {
    Command command("view", "Watch a cache line or a lock move between cores");
    auto& options = command.keep<ViewOptions>();
    const auto word = [&](const char* name, const char* value_name, const char* help,
                          std::optional<std::string>& target) {
        command.option(name, value_name, help, [&target](const std::string& text) {
            if (text.empty()) throw InputError("the name is empty");
            target = text;
        });
    };
    const auto cycles = [&](const char* name, const char* value_name, const char* help, auto& target) {
        command.option(name, value_name, help, [&target](const std::string& text) { target = parse_count(text); });
    };
    command.option("TRACE", "", "a file from `smpscope run --trace`", options.trace).required = true;
    word("--line", "NAME|ADDRESS", "the line of this variable or field; default: the hottest line", options.line);
    word("--lock", "NAME", "this lock instead of a line", options.lock);
    cycles("--at", "CYCLE", "put the cursor here; default: the busiest moment", options.at);
    cycles("--span", "CYCLES", "how much of the run the timeline shows", options.span);
    command.choice("--page", page_names(), "the page to start on", options.page);
    word("--screenshot", "FILE", "write a PNG instead of opening a window; needs no display", options.screenshot);
    command.option("--size", "WxH", "in pixels; default for a screenshot: 1280x720",
                   [&options](const std::string& text) { options.size = parse_picture_size(text); });
    cycles("--from", "CYCLE", "load nothing before this cycle", options.cycles.begin);
    cycles("--to", "CYCLE", "load nothing from this cycle on", options.cycles.end);
    command.flag("--boot", "rank what came before the first command too", options.ranked.with_boot);
    command.flag("--whole", "rank what lies outside the measured region too", options.ranked.whole);
    command.footer =
        "Examples:\n"
        "  smpscope run --cpus 2 --exec 'lab false-sharing broken' --trace t.trace\n"
        "  smpscope view t.trace\n"
        "  smpscope view t.trace --line stats.misses --screenshot t.png\n\n"
        "In the window, ? lists the keys. `smpscope run --view` shows a running machine.";
    command.action = [&options] { return view_trace(options); };
    return command;
}

std::unique_ptr<RunWatcher> open_live_view() { return std::make_unique<LiveView>(); }

}  // namespace smpscope
