// The panels of plain text: the code of the step, the guest's console and its screen.
#include <algorithm>
#include <cmath>

#include "emu/base/text.h"
#include "emu/view/screen/panels.h"

namespace smpscope::view {
namespace {

constexpr double text_row_height = 15;

std::size_t rows_in(const Box& box) { return static_cast<std::size_t>(std::max(0.0, box.height / text_row_height)); }

// Long rows go on in rows without a margin, broken after a space if there is one.
std::vector<ListingRow> wrapped(const std::vector<ListingRow>& rows, std::size_t columns) {
    std::vector<ListingRow> result;
    for (ListingRow row : rows) {
        while (row.text.size() > columns) {
            const std::size_t gap = row.text.rfind(' ', columns - 1);
            const std::size_t end = gap != std::string::npos && gap > columns / 3 ? gap + 1 : columns;
            result.push_back({std::exchange(row.margin, ""), row.text.substr(0, end), row.is_current});
            row.text.replace(0, end, "    ");
        }
        result.push_back(row);
    }
    return result;
}

// As many rows as fit, with the current ones in the middle.
void draw_listing(Canvas& canvas, Box box, const std::vector<ListingRow>& listing) {
    const double character = canvas.width_of("0", Font::Mono);
    std::size_t margin = 0;
    for (const ListingRow& row : listing) margin = std::max(margin, row.margin.size() + 1);
    const auto columns = static_cast<std::size_t>(box.width / character) - margin;
    const std::vector<ListingRow> rows = wrapped(listing, std::max<std::size_t>(columns, 20));

    const std::size_t count = std::min(rows_in(box), rows.size());
    const auto current =
        static_cast<std::size_t>(std::ranges::find(rows, true, &ListingRow::is_current) - rows.begin());
    const auto spare = count - std::min<std::size_t>(count, std::ranges::count(rows, true, &ListingRow::is_current));
    std::size_t first = std::min(current - std::min(current, (spare + 1) / 2), rows.size() - count);
    while (first < current && rows[first].margin.empty()) ++first;
    for (const ListingRow& row : std::span(rows).subspan(first, std::min(count, rows.size() - first))) {
        Box line = box.cut_top(text_row_height);
        if (row.is_current) canvas.fill(line.inset(-4, 0), colours::highlight);
        canvas.text(line.cut_left(static_cast<double>(margin) * character), row.margin, {Font::Mono, colours::muted});
        canvas.text(line, row.text, {Font::Mono, row.is_current ? colours::ink : colours::muted});
    }
}

}  // namespace

void CodePanel::draw(Canvas& canvas, Box box, const Player& player) {
    const Story& story = player.moment().story;
    Box title = box.cut_top(22);
    canvas.flow(title, "Code", {Font::Bold}, 10);
    if (story.code.empty() || !story.instruction) {
        canvas.text(box.cut_top(20), "No instruction belongs to this moment.", {Font::Small, colours::muted});
        return;
    }
    const Frame& frame = story.code.front();
    const std::string place = frame.place().empty() ? frame.text() : frame.place();
    const std::string whole = canvas.fitting({frame.text()}, Font::Small, title.width);
    canvas.text(title, whole.empty() ? place : whole, {Font::Small, colours::muted});
    if (canvas.sense("callers", title).is_over) {
        std::vector<std::string> callers;
        for (const Frame& caller : story.code) callers.push_back(caller.text());
        canvas.tooltip(join(callers, "\n"));
    }

    constexpr unsigned reach = 12;
    if (std::exchange(decoded_, story.instruction) != story.instruction)
        instructions_ = instructions_around(player.recording().catalog().symbols, *story.instruction, reach);
    const std::vector<ListingRow> source = source_around(frame, static_cast<unsigned>(rows_in(box) / 3));
    if (source.empty()) {
        canvas.text(box.cut_top(20),
                    instructions_.empty() ? "The trace has no code for this address."
                                          : "The trace has no source for this code.",
                    {Font::Small, colours::muted});
    } else {
        draw_listing(canvas, box.cut_top(std::floor((box.height - 8) * 0.62 / text_row_height) * text_row_height),
                     source);
    }
    const Box gap = box.cut_top(8);
    canvas.line({gap.x, gap.centre().y}, {gap.right(), gap.centre().y}, colours::rule);
    draw_listing(canvas, box, instructions_);
}

void ConsolePanel::draw(Canvas& canvas, Box box, Player& player, bool takes_input) {
    Box title = box.cut_top(24);
    canvas.flow(title, "Console", {Font::Bold}, 10);
    canvas.text(title,
                takes_input ? "what you type goes to the guest; Esc leaves"
                            : "click a row to go to its cycle; grey rows come after the cursor",
                {Font::Small, colours::muted});
    const auto& rows = player.recording().console().rows();
    if (rows.empty()) {
        canvas.text(box.cut_top(20), "The guest has written nothing to its serial port.",
                    {Font::Small, colours::muted});
        return;
    }

    const Pointer pointer = canvas.sense("console", box);
    const std::size_t count = std::min(rows_in(box), rows.size());
    const Cycle now = player.is_following() ? never : player.cursor();
    const auto written =
        static_cast<double>(std::ranges::upper_bound(rows, now, {}, &Transcript::Row::cycle) - rows.begin());
    const auto last_first = static_cast<double>(rows.size() - count);
    const double natural = std::clamp(written - static_cast<double>(count) / 2, 0.0, last_first);
    scrolled_ = std::clamp(scrolled_ - 3 * pointer.wheel, -natural, last_first - natural);

    const auto first = std::min(static_cast<std::size_t>(std::max(0.0, natural + scrolled_)), rows.size() - count);
    for (std::size_t index = first; index < first + count; ++index) {
        Box line = box.cut_top(text_row_height);
        if (pointer.is_over && !takes_input && pointer.at.y >= line.y && pointer.at.y < line.bottom()) {
            canvas.fill(line, colours::highlight);
            if (pointer.clicked) player.seek(rows[index].cycle);
        }
        canvas.flow(line, rows[index].text, {Font::Mono, rows[index].cycle <= now ? colours::ink : colours::faint});
        if (takes_input && index + 1 == rows.size()) canvas.fill(line.cut_left(7).inset(0, 1), colours::accent);
    }
}

void draw_guest_screen(Canvas& canvas, Box box, const std::string& text) {
    Box title = box.cut_top(24);
    canvas.flow(title, "VGA screen", {Font::Bold}, 10);
    canvas.text(title, "as it is now; while the guest runs, what you type goes to it, and Esc leaves",
                {Font::Small, colours::muted});
    canvas.fill(box, colours::ink, 4);
    box = box.inset(10, 8);
    for (const std::string& row : split(text, '\n')) {
        if (box.height >= 13) canvas.text(box.cut_top(13), row, {Font::Mono, colours::ground});
    }
}

}  // namespace smpscope::view
