// Two heat maps of core against core, over all lines: the figures of `report traffic`.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "emu/base/numbers.h"
#include "emu/report/page.h"
#include "emu/view/screen/panels.h"

namespace smpscope::view {
namespace {

// One hue that only darkens, so that it reads the same to everyone. The square root keeps small counts visible.
double heat_of(u64 count, u64 most) { return std::sqrt(ratio(count, most)); }

Colour colour_of_heat(double heat) {
    const auto channel = [&](double cold, double hot) { return static_cast<u32>(std::lerp(cold, hot, heat)); };
    return {channel(0xe2, 0x06) << 16 | channel(0xee, 0x30) << 8 | channel(0xfa, 0x6b)};
}

void draw_heat_scale(Canvas& canvas, Box box, u64 most) {
    constexpr int shades = 48;
    canvas.flow(box, "0", {Font::Small, colours::muted}, 6);
    const std::string top = brief(most);
    canvas.text(box.cut_right(canvas.width_of(top, Font::Small) + 6), top, {Font::Small, colours::muted, Align::Right});
    for (int shade = 0; shade < shades; ++shade)
        canvas.fill(box.column(shade, shades), colour_of_heat(std::sqrt(shade / (shades - 1.0))));
}

void draw_heat_map(Canvas& canvas, Box box, const Recording& recording, const std::string& title,
                   u64 TrafficLink::* count) {
    const auto& links = recording.traffic().links;
    const unsigned cpus = recording.cpus();
    u64 most = 0, total = 0;
    for (const auto& row : links) {
        for (const TrafficLink& link : row) {
            most = std::max(most, link.*count);
            total += link.*count;
        }
    }
    canvas.text(box.cut_top(22), fmt::format("{}: {}", title, format_count(total)), {Font::Bold});
    canvas.text(box.cut_top(18), "by the column's CPU, from the row's; all lines", {Font::Small, colours::muted});
    const Box top = box.cut_top(18), left = box.cut_left(24);
    const double side = std::min({box.width - 16, box.height - 24, 200.0 * cpus});
    const Box grid{box.x, box.y, side, side};
    const double cell = side / cpus;

    const auto every = std::bit_ceil(static_cast<unsigned>(std::ceil(22 / cell)));
    for (unsigned cpu = 0; cpu < cpus; cpu += every) {
        const Point centre = grid.column(cpu, cpus).row(cpu, cpus).centre();
        const std::string number = std::to_string(cpu);
        canvas.text({centre.x - 12, top.y, 24, top.height}, number, {Font::Small, colours::ink, Align::Centre});
        canvas.text({left.x, centre.y - 8, left.width - 4, 16}, number, {Font::Small, colours::ink, Align::Right});
    }
    canvas.fill(grid, colours::shade);
    for (unsigned giver = 0; giver < cpus; ++giver) {
        for (unsigned taker = 0; taker < cpus; ++taker) {
            const u64 value = links[giver][taker].*count;
            if (value == 0) continue;
            const Box square = grid.row(giver, cpus).column(taker, cpus);
            const double heat = heat_of(value, most);
            canvas.fill(cell > 12 ? square.inset(0.5, 0.5) : square, colour_of_heat(heat));
            const Font font = cell < 50 ? Font::Tiny : Font::Small;
            if (cell > 20) {
                canvas.text(square, canvas.fitting({brief(value)}, font, cell - 2),
                            {font, heat > 0.5 ? colours::paper : colours::ink, Align::Centre});
            }
        }
    }
    const unsigned per_socket = recording.catalog().run.topology.cpus_per_socket;
    for (unsigned cpu = per_socket; cpu < cpus; cpu += per_socket) {
        canvas.line({grid.x + cpu * cell, grid.y}, {grid.x + cpu * cell, grid.bottom()}, colours::faint);
        canvas.line({grid.x, grid.y + cpu * cell}, {grid.right(), grid.y + cpu * cell}, colours::faint);
    }
    if (most != 0) draw_heat_scale(canvas, {grid.x, grid.bottom() + 10, side, 12}, most);

    if (const Pointer pointer = canvas.sense(title, grid); pointer.is_over) {
        const auto cpu_at = [&](double offset) {
            return static_cast<unsigned>(std::clamp(offset / cell, 0.0, cpus - 1.0));
        };
        const unsigned giver = cpu_at(pointer.at.y - grid.y), taker = cpu_at(pointer.at.x - grid.x);
        const TrafficLink& link = links[giver][taker];
        canvas.tooltip(fmt::format("CPU {} took from CPU {}:\n{}, {} of them Modified\n{}", taker, giver,
                                   plural(link.lines, "line"), format_count(link.hitm),
                                   plural(link.invalidations, "invalidation")));
    }
}

}  // namespace

void draw_traffic(Canvas& canvas, Box box, const Recording& recording) {
    draw_heat_map(canvas, box.column(0, 2), recording, "Lines taken", &TrafficLink::lines);
    draw_heat_map(canvas, box.column(1, 2), recording, "Copies invalidated", &TrafficLink::invalidations);
}

}  // namespace smpscope::view
