#include "emu/view/screen/viewer.h"

#include <fmt/core.h>

#include <algorithm>

#include "emu/analysis/advice.h"
#include "emu/analysis/line_names.h"
#include "emu/base/numbers.h"
#include "emu/report/page.h"

namespace smpscope::view {
namespace {

constexpr double gutter = 8;
constexpr double sidebar_width = 372;

struct Heading {
    std::string title;
    std::string verdict;
    std::string figures;
    std::string advice{};
    bool is_alarming = false;
};

Heading heading_of_lock(const LockHistory& history, const LockStats* lock) {
    if (lock == nullptr) return {history.name(), "Lock", ""};
    constexpr std::array kinds{"Spinlock", "Sleeping lock", "Semaphore"};
    return {
        lock->label(), kinds[static_cast<std::size_t>(lock->shown_class())],
        fmt::format("Taken {}, {} of them after a wait; {} cycles of waiting in all.",
                    plural(lock->acquisitions, "time"), percent(lock->contended_share()), brief(lock->wait.total()))};
}

Heading heading_of_line(const Player& player) {
    const LineStats* line = player.ranked_line();
    if (line == nullptr) {
        return {name_of_line(player.moment().line, 2), "",
                fmt::format("Line {:#x} {}.", player.moment().line.address,
                            player.recording().cpus() == 1 ? "has no other core to move to"
                                                           : "is not among those that move most")};
    }
    constexpr std::array verdicts{"True sharing", "False sharing", "Partly false sharing"};
    return {name_of_line(*line, 2), verdicts[static_cast<std::size_t>(line->sharing)],
            fmt::format("Line {:#x} moved {}, for {} cycles of stall.", line->address, plural(line->transfers, "time"),
                        brief(line->stall)),
            line->sharing == Sharing::False ? advice_for(*line) : "", line->sharing != Sharing::True};
}

Heading heading_of(const Player& player) {
    if (player.lock() != nullptr) return heading_of_lock(*player.lock(), player.ranked_lock());
    if (player.line() != nullptr) return heading_of_line(player);
    const RunInfo& run = player.recording().catalog().run;
    return {"Nothing to show", "", fmt::format("{} with {}", run.machine, plural(run.topology.cpus, "CPU"))};
}

}  // namespace

Viewer::Viewer(const Recording& recording) : player_(recording) {}

void Viewer::show_page(ViewPage page) {
    page_ = page;
    shows_help_ = false;
    console_.scroll_to_cursor();
}

bool Viewer::is_restless() const {
    return !inputs_.empty() || unsettled_frames_ != 0 || player_.is_playing() || player_.phase() < 1;
}

void Viewer::draw_still(Picture& picture) {
    constexpr double long_enough = 1;
    // A table finds the widths of its columns in its first frame.
    draw(picture, long_enough);
    do draw(picture, long_enough);
    while (is_restless() && !player_.is_playing());
}

void Viewer::draw(Picture& picture, double seconds) {
    canvas_.select();
    player_.advance(seconds);
    unsettled_frames_ = std::max(unsettled_frames_ - 1, 0);
    take_inputs();
    if (const bool is_lock = player_.lock() != nullptr; std::exchange(showed_lock_, is_lock) != is_lock)
        list_.show_locks(is_lock);

    Box box = canvas_.begin_frame(picture, seconds).inset(gutter, 0);
    draw_header(box.cut_top(52));
    draw_controls(box.cut_bottom(40).inset(0, 7));
    shows_help_ ? draw_help(card(box)) : draw_page(box);
    canvas_.end_frame(picture);
}

Box Viewer::card(Box box) {
    canvas_.fill(box, colours::paper, 6);
    return box.inset(10, 6);
}

void Viewer::draw_page(Box box) {
    const bool has_subject = player_.history() != nullptr;
    const unsigned cpus = player_.recording().cpus();
    const bool hides_timeline = page_ == ViewPage::Traffic || page_ == ViewPage::Screen;
    if (page_ != ViewPage::Timeline || cpus <= 32 || !has_subject) {
        draw_story(card(box.cut_top(58)));
        box.cut_top(gutter);
    }
    if (has_subject && page_ == ViewPage::Timeline) return draw_timeline(canvas_, card(box), player_);
    if (has_subject && !hides_timeline) {
        const double share = cpus <= 2 ? 0.32 : cpus <= 4 ? 0.36 : cpus <= 16 ? 0.41 : 0.47;
        draw_timeline(canvas_, card(box.cut_bottom(box.height * share)), player_);
        box.cut_bottom(gutter);
    }

    Box side = box.cut_right(sidebar_width);
    box.cut_right(gutter);
    user_has_chosen_ |= list_.draw(canvas_, card(side.cut_top(side.height * 0.47)), player_);
    side.cut_top(gutter);
    code_.draw(canvas_, card(side), player_);

    box = card(box);
    if (page_ == ViewPage::Traffic) return draw_traffic(canvas_, box, player_.recording());
    if (page_ == ViewPage::Screen) return draw_guest_screen(canvas_, box, guest_screen_);
    if (page_ == ViewPage::Console || !has_subject) return console_.draw(canvas_, box, player_, guest_has_keyboard());
    draw_bytes(canvas_, box.cut_bottom(box.height > 320 ? 96 : 88), player_);
    box.cut_bottom(box.height > 230 ? 8 : 2);
    draw_machine(canvas_, box, player_);
}

void Viewer::draw_header(Box box) {
    constexpr std::array<std::string_view, 5> pages{"Machine", "Timeline", "Traffic", "Console", "Screen"};
    const std::size_t count = pages.size() - (guest_screen_.empty() ? 1 : 0);
    double width = 0;
    for (std::size_t index = 0; index < count; ++index) width += canvas_.width_of_button(pages[index], "1") + 4;
    Box right = box.cut_right(width - 4);
    std::string remark = player_.recording().caveat();
    remark += (remark.empty() || status_.empty() ? "" : "; ") + status_;
    Box tabs = right.cut_top(remark.empty() ? right.height : 34).inset(0, remark.empty() ? 13 : 4);
    for (std::size_t index = 0; index < count; ++index) {
        const auto page = static_cast<ViewPage>(index);
        if (canvas_.button(tabs, pages[index], std::to_string(index + 1), page == page_ && !shows_help_))
            show_page(page);
    }
    canvas_.text(right.cut_top(14), remark,
                 {Font::Small, remark == ranked_in_region ? colours::muted : colours::alarm, Align::Right});

    const Heading heading = heading_of(player_);
    box = box.inset(10, 4);
    Box top = box.cut_top(26);
    const double verdict_width = heading.verdict.empty() ? 0 : canvas_.width_of(heading.verdict, Font::Bold) + 20;
    const double room = top.width - verdict_width - 12;
    const Font font = canvas_.width_of(heading.title, Font::LargeBold) <= room ? Font::LargeBold : Font::Bold;
    top.cut_left(canvas_.text({top.x, top.y, room, top.height}, canvas_.abridged(heading.title, font, room), {font}) +
                 12);
    const Box pill = top.cut_left(verdict_width).inset(0, 2);
    canvas_.fill(pill, heading.is_alarming ? colours::alarm : colours::muted, 11);
    canvas_.text(pill, heading.verdict, {Font::Bold, colours::paper, Align::Centre});
    canvas_.flow(box, heading.figures, {Font::Small, colours::muted}, 6);
    canvas_.text(box, canvas_.fitting({heading.advice}, Font::Small, box.width), {Font::Small, colours::muted});
}

void Viewer::draw_story(Box box) {
    std::string sentence = player_.moment().story.sentence;
    std::string comment = player_.moment().story.comment;
    const History* history = player_.history();
    if (history == nullptr) {
        sentence = player_.is_live() ? "No cache line has moved between cores yet."
                                     : "This trace has no cache or lock events.";
        comment = "For something to watch: `smpscope run --cpus 2 --exec 'lab false-sharing broken' --view`";
    } else if (!player_.current_step()) {
        sentence = fmt::format("Nothing has happened to this {} yet.", player_.lock() != nullptr ? "lock" : "line");
        comment = history->steps() != 0 ? "Press `→` for its first event, or `B` for its busiest moment." : "";
    } else if (const Cycle age = player_.cursor() - history->cycle(*player_.current_step());
               age != 0 && !player_.is_playing()) {
        comment = fmt::format("That was {} before the cursor. {}", plural(age, "cycle"), comment);
    }
    canvas_.sentence(box.cut_top(26), sentence, true, colours::ink);
    canvas_.sentence(box, comment, false, colours::ink);
}

void Viewer::draw_controls(Box box) {
    const bool runs = player_.is_playing() || player_.is_following();
    const auto gap = [&] { box.cut_left(8); };
    if (canvas_.button(box, "Back", "←")) player_.step(-1);
    Box play = box.cut_left(canvas_.width_of_button("Pause", "Space") + 4);
    if (canvas_.button(play, runs ? "Pause" : " Play ", "Space", runs)) player_.toggle_playing();
    if (canvas_.button(box, "Step", "→")) player_.step(1);
    gap();
    if (canvas_.button(box, "Slower", "[")) player_.change_speed(-1);
    const double speed = player_.steps_per_second();
    canvas_.text(box.cut_left(70), speed < 1 ? fmt::format("{}/s", speed) : brief(speed) + "/s",
                 {Font::Small, colours::ink, Align::Centre});
    box.cut_left(4);
    if (canvas_.button(box, "Faster", "]")) player_.change_speed(1);
    gap();
    if (canvas_.button(box, "Zoom", "+")) zoom(0.5);
    if (canvas_.button(box, "Out", "−")) zoom(2);
    if (canvas_.button(box, "All", "A")) player_.show_whole_run();
    if (canvas_.button(box, "Busiest", "B")) player_.go_to_busiest();
    gap();
    const bool is_lock = player_.lock() != nullptr;
    if ((is_lock || player_.lock_in_line() != nullptr) && canvas_.button(box, is_lock ? "Its line" : "Its lock", "L")) {
        user_has_chosen_ = true;
        player_.swap_lock_and_line();
    }
    Box help = box.cut_right(canvas_.width_of_button("Help", "?"));
    if (canvas_.button(help, "Help", "?", shows_help_)) shows_help_ = !shows_help_;
    box.cut_right(10);
    canvas_.text(box, "cycle " + format_count(player_.cursor()), {Font::SmallBold, colours::accent, Align::Right});
}

void Viewer::draw_help(Box box) {
    using Row = std::array<std::string_view, 2>;
    constexpr auto keys = std::to_array<Row>({
        {"Space", "play or pause; a running machine pauses too"},
        {"←  →", "one event back or on; ten with Shift"},
        {",  .", "one cycle back or on"},
        {"Home  End", "the first or last event; End follows a running machine"},
        {"[  ]", "fewer or more events a second"},
        {"+  −  wheel", "zoom the timeline"},
        {"A", "show all of the run"},
        {"B", "go to the busiest moment"},
        {"click", "go to an event or a cycle on the timeline"},
        {"drag", "move the timeline; on its axis, move the cursor"},
        {"↑  ↓", "choose the row above or below in the list"},
        {"Tab", "list the lines or the locks"},
        {"/", "search the list; Enter chooses the first row"},
        {"L", "from a lock to its cache line, and back"},
        {"1 to 5  Esc", "change the page; go back to the machine"},
        {"F11  Q", "fill the screen; quit"},
    });
    box = box.inset(20, 14);
    Box left = box.cut_left(box.width * 0.5);
    canvas_.text(left.cut_top(40), "Keys and mouse", {Font::LargeBold});
    for (const auto& [key, effect] : keys) {
        Box row = left.cut_top(30);
        canvas_.text(row.cut_left(130), key, {Font::Bold});
        canvas_.text(row, effect);
    }

    canvas_.text(box.cut_top(40), "How caches share memory", {Font::LargeBold});
    for (const char* line : {"Each CPU has a cache, which holds memory in lines of 64 bytes.",
                             "Many caches may hold a line to read it, but only one to write it.",
                             "So a write takes the whole line away from every other cache.",
                             "In each cache, a line is in one of the four states of MESI:"}) {
        canvas_.text(box.cut_top(26), line);
    }
    box.cut_top(10);
    for (std::size_t state = line_looks.size(); state-- > 0;) {
        Box row = box.cut_top(46).inset(0, 4);
        const StateLook& look = line_looks[state];
        const Box swatch = row.cut_left(44);
        canvas_.fill(swatch, look.fill, 4);
        canvas_.text(swatch, look.letter, {Font::LargeBold, look.ink, Align::Centre});
        row.cut_left(12);
        canvas_.text(row.cut_left(100), look.name, {Font::Bold});
        canvas_.text(row, meaning_of(static_cast<Mesi>(state)));
    }
    box.cut_top(10);
    for (const char* line : {"`True sharing`: the line moves because CPUs use the same bytes.",
                             "`False sharing`: it moves though each CPU uses bytes of its own.",
                             "Giving each CPU's data a line of its own cures false sharing."}) {
        canvas_.sentence(box.cut_top(26), line, false, colours::ink);
    }
}

}  // namespace smpscope::view
