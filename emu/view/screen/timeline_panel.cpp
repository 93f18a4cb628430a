// The timeline: a lane of states for each CPU, an arrow for each transfer, and under them the whole run in small.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "emu/base/numbers.h"
#include "emu/report/page.h"
#include "emu/view/screen/panels.h"

namespace smpscope::view {
namespace {

// 1, 2, 5, 10, 20 and so on.
Cycle round_number_from(double least) {
    Cycle power = 1;
    while (5.0 * static_cast<double>(power) < least) power *= 10;
    return static_cast<double>(power) >= least         ? power
           : 2.0 * static_cast<double>(power) >= least ? 2 * power
                                                       : 5 * power;
}

// Cycles beyond this lose their last digits in a double, and no run comes near it.
Cycle to_cycle(double time) { return static_cast<Cycle>(std::clamp(time, 0.0, 0x1p53)); }

class TimelineDrawing {
public:
    TimelineDrawing(Canvas& canvas, Box box, Player& player) : canvas_(canvas), player_(player) {
        title_ = box.cut_top(20);
        box.cut_top(6);
        overview_ = box.cut_bottom(16);
        box.cut_bottom(2);
        axis_ = box.cut_bottom(18);
        names_ = box.cut_left(names_width);
        lanes_ = box;
        overview_name_ = overview_.cut_left(names_width);
        axis_name_ = axis_.cut_left(names_width);
    }

    void draw() {
        take_pointer();
        window_ = player_.window();
        draw_axis();
        canvas_.push_clip(lanes_);
        const bool has_arrows = find_transfers();
        for (unsigned cpu = 0; cpu < cpus_; ++cpu) draw_lane(cpu);
        draw_transfers();
        canvas_.pop_clip();
        draw_names();
        draw_cursor();
        draw_title(has_arrows);
        draw_overview();
    }

private:
    using Heights = std::array<double, lane_states>;
    struct Stretch {
        double left, right;
    };

    static constexpr double names_width = 62;
    static constexpr double thinnest_lettered_bar = 7.5;
    static constexpr double most_slices = 11000;  // in all lanes, which bounds the time of a frame

    [[nodiscard]] double x_of(Cycle cycle) const {
        return lanes_.x + (static_cast<double>(cycle) - window_.begin) / window_.length * lanes_.width;
    }
    [[nodiscard]] double time_at(double x) const {
        return window_.begin + (x - lanes_.x) / lanes_.width * window_.length;
    }
    [[nodiscard]] Interval cycles() const { return {to_cycle(window_.begin), to_cycle(window_.end()) + 1}; }
    [[nodiscard]] Box bar_of(unsigned cpu) const {
        const Box lane = lanes_.row(cpu, cpus_);
        return lane.inset(
            0, lane.height < 6 ? 0 : std::max(lane.height * (lane.height < 24 ? 0.06 : 0.2), lane.height / 2 - 16));
    }

    void take_pointer() {
        const Pointer pointer = canvas_.sense("lanes", lanes_);
        const Pointer on_axis = canvas_.sense("axis", axis_);
        const Pointer on_overview = canvas_.sense("overview", overview_);
        if (pointer.clicked) choose_near(pointer.at.x);
        if (pointer.dragged != 0) player_.show({time_at(lanes_.x - pointer.dragged), window_.length});
        if (const double wheel = pointer.wheel + on_axis.wheel; wheel != 0)
            player_.zoom(std::pow(0.7, wheel), time_at(pointer.at.x));
        if (on_axis.is_held) player_.seek(to_cycle(time_at(std::clamp(on_axis.at.x, lanes_.x, lanes_.right())) + 0.5));
        if (on_overview.is_held) {
            const Interval run = player_.recording().cycles();
            const double part = std::clamp((on_overview.at.x - overview_.x) / overview_.width, 0.0, 1.0);
            const double time = static_cast<double>(run.begin) + part * static_cast<double>(run.length());
            player_.show({time - window_.length / 2, window_.length});
            player_.seek(to_cycle(time));
        }
        if (pointer.is_over && !pointer.is_held) {
            const auto cpu =
                static_cast<unsigned>(std::clamp((pointer.at.y - lanes_.y) / lanes_.height * cpus_, 0.0, cpus_ - 1.0));
            const Cycle cycle = to_cycle(time_at(pointer.at.x));
            canvas_.tooltip(fmt::format("CPU {} {}\ncycle {}", cpu, looks_[history_.lane(cpu).state_at(cycle)].name,
                                        format_count(cycle)));
        }
    }

    // A click goes to a step if it is close to one, and otherwise to the very cycle.
    void choose_near(double x) {
        const Cycle cycle = to_cycle(time_at(x) + 0.5);
        const std::size_t after = history_.steps_before(cycle);
        std::optional<std::size_t> nearest;
        double reach = 8;
        for (std::size_t step = after - std::min<std::size_t>(after, 1); step < std::min(after + 1, history_.steps());
             ++step) {
            const double distance = std::abs(x_of(history_.cycle(step)) - x);
            if (distance >= reach) continue;
            reach = distance;
            nearest = step;
        }
        nearest ? player_.go_to_step(*nearest) : player_.seek(cycle);
    }

    // A slice of several states shows each one's share of the time as a share of its height. A state that occurs at
    // all gets a pixel.
    [[nodiscard]] Heights heights_of(const Slice& slice, double whole) const {
        Heights heights{};
        double left = whole;
        for (LaneState state = lane_states - 1; state > 0; --state) {
            if (slice.time[state] == 0) continue;
            const double share = ratio(slice.time[state], slice.cycles.length());
            const double rounded = std::max(1.0, std::round(share * whole * canvas_.scale())) / canvas_.scale();
            left -= heights[state] = share == 1 ? whole : std::min(left, rounded);
        }
        heights[0] = left;
        return heights;
    }

    void draw_lane(unsigned cpu) {
        const Box bar = bar_of(cpu);
        canvas_.fill(bar, bar.height < 6 ? colours::shade : looks_[0].fill);
        const std::vector<Stretch> obstacles = obstacles_in(cpu);
        const double finest = std::max(2.0, lanes_.width * cpus_ / most_slices);
        const Cycle grain = std::max<Cycle>(1, to_cycle(finest * window_.length / lanes_.width));
        const std::vector<Slice> slices = history_.lane(cpu).slices(cycles(), grain);
        for (auto slice = slices.begin(); slice != slices.end();) {
            // Neighbours that look the same are drawn as one.
            const Heights heights = heights_of(*slice, bar.height);
            const double left = std::max(lanes_.x, x_of(slice->cycles.begin));
            slice = std::find_if(slice + 1, slices.end(),
                                 [&](const Slice& next) { return heights_of(next, bar.height) != heights; });
            const Box box{left, bar.y, std::min(lanes_.right(), x_of(slice[-1].cycles.end)) - left, bar.height};
            Box rest = box;
            for (LaneState state = lane_states; state-- > 0;) {
                if (state != 0) canvas_.fill(rest.cut_bottom(heights[state]), looks_[state].fill);
                // Where lanes are many, naming the absence of a copy would only add noise.
                if (heights[state] == bar.height && (state != 0 || bar.height >= 20))
                    draw_letter(box, looks_[state], obstacles);
            }
        }
    }

    // What the cursor, the arrows and the crosses cover of a lane, from left to right.
    [[nodiscard]] std::vector<Stretch> obstacles_in(unsigned cpu) const {
        const Box bar = bar_of(cpu);
        std::vector<Stretch> found{{x_of(player_.cursor()), x_of(player_.cursor())}};
        if (bar.height < thinnest_lettered_bar) return found;
        for (const auto& [step, move] : transfers_) {
            if ((move.invalidated & only(static_cast<CpuId>(cpu))) != 0 || (move.from == no_cpu && move.to == cpu))
                found.push_back({x_of(move.left), x_of(move.left) + 10});
            if (move.from == no_cpu) continue;
            const auto [from, to] = arrow_of(move);
            const double top = std::max(bar.y, std::min(from.y, to.y)),
                         bottom = std::min(bar.bottom(), std::max(from.y, to.y));
            if (top + 1 >= bottom) continue;
            const auto x_at = [&, from = from, to = to](double y) {
                return std::lerp(from.x, to.x, (y - from.y) / (to.y - from.y));
            };
            found.push_back({std::min(x_at(top), x_at(bottom)), std::max(x_at(top), x_at(bottom))});
        }
        std::ranges::sort(found, {}, &Stretch::left);
        return found;
    }

    // In the middle of the widest part of the bar that nothing crosses.
    void draw_letter(Box box, const StateLook& look, const std::vector<Stretch>& obstacles) {
        if (box.height < thinnest_lettered_bar || box.width < 12) return;
        Box clear{box.x, box.y, 0, box.height};
        double left = box.x;
        const auto reach = [&](double right) {
            if (right - left > clear.width) clear = {left, box.y, right - left, box.height};
        };
        for (const Stretch& obstacle : obstacles) {
            reach(std::min(obstacle.left, box.right()));
            left = std::max(left, obstacle.right);
        }
        reach(box.right());
        const Font font = box.height < 13 ? Font::Tiny : box.height < 22 ? Font::SmallBold : Font::Bold;
        const bool has_room = box.height >= 13 && clear.width >= canvas_.width_of(look.name, font) + 20;
        canvas_.text(clear, canvas_.fitting({has_room ? look.name : look.letter}, font, clear.width - 2),
                     {font, look.ink, Align::Centre});
    }

    // Says whether there is room for them.
    bool find_transfers() {
        const std::size_t first = history_.steps_before(cycles().begin);
        const std::size_t end = history_.steps_before(cycles().end);
        if (static_cast<double>(end - first) > lanes_.width / 4) return false;
        // One arrow may reach in from each side.
        for (std::size_t step = first - std::min<std::size_t>(first, 1); step < std::min(end + 1, history_.steps());
             ++step) {
            const std::optional<Transfer> move = history_.transfer(step);
            if (move && x_of(move->arrived) >= lanes_.x && x_of(move->left) <= lanes_.right())
                transfers_.emplace_back(step, *move);
        }
        return true;
    }

    // Thick bars are left and entered by their edges.
    [[nodiscard]] std::array<Point, 2> arrow_of(const Transfer& move) const {
        const Box from = bar_of(move.from), to = bar_of(move.to);
        const double edge = to.height < 20 ? 0 : (move.from < move.to ? 1 : -1) * to.height / 2;
        return {Point{x_of(move.left), from.centre().y + edge}, Point{x_of(move.arrived), to.centre().y - edge}};
    }

    void draw_transfers() {
        const bool are_many = transfers_.size() > 50 || bar_of(0).height < thinnest_lettered_bar;
        for (const auto& [step, move] : transfers_) {
            for_each_bit(move.invalidated, [&, x = x_of(move.left)](CpuId cpu) { draw_cross(x, bar_of(cpu)); });
            if (move.from == no_cpu) {
                const Box bar = bar_of(move.to);
                if (bar.height >= thinnest_lettered_bar)
                    draw_wedge({x_of(move.left), bar.centre().y}, std::min(4.0, bar.height / 2));
            } else if (step == player_.current_step()) {
                canvas_.arrow(arrow_of(move), colours::accent, are_many ? 2 : 3);
            } else {
                canvas_.arrow(arrow_of(move), colours::ink.faded(are_many ? 150 : 230), are_many ? 1 : 1.6);
            }
        }
    }

    // An arrow with no shaft, since the L3s and memory have no lane.
    void draw_wedge(Point start, double size) {
        canvas_.polygon({{start.x, start.y - size}, {start.x + 1.5 * size, start.y}, {start.x, start.y + size}},
                        colours::ink);
    }

    void draw_cross(double x, Box bar) {
        const double size = std::min(3.5, bar.height / 2 - 1);
        if (size < 2) return canvas_.fill({x, bar.y, 1.5, bar.height}, colours::alarm);
        const Point centre{x + size + 3, bar.centre().y};
        for (const double slope : {size, -size})
            canvas_.line({centre.x - size, centre.y - slope}, {centre.x + size, centre.y + slope}, colours::alarm, 1.6);
    }

    void draw_names() {
        const double height = lanes_.height / cpus_;
        const auto every = std::bit_ceil(static_cast<unsigned>(std::ceil(13 / height)));
        const Font font = height * every < 16 ? Font::Tiny : height < 30 ? Font::Small : Font::Bold;
        for (unsigned cpu = 0; cpu < cpus_; cpu += every) {
            Box name = names_.row(cpu, cpus_);
            const Box tick = name.cut_right(6);
            if (every > 1) canvas_.line({tick.x + 2, tick.centre().y}, {tick.right(), tick.centre().y}, colours::muted);
            canvas_.text(name, fmt::format("CPU {}", cpu), {font, colours::ink, Align::Right});
        }
        const Topology& topology = player_.recording().catalog().run.topology;
        for (unsigned cpu = topology.cpus_per_socket; cpu < cpus_; cpu += topology.cpus_per_socket) {
            const double y = lanes_.row(cpu, cpus_).y;
            canvas_.line({lanes_.x - 3, y}, {lanes_.right(), y}, colours::faint.faded(160));
        }
    }

    void draw_axis() {
        canvas_.text(axis_name_.inset(6, 0), "cycle", {Font::Small, colours::muted, Align::Right});
        const double width = canvas_.width_of(format_count(cycles().end), Font::Small);
        const Cycle stride = round_number_from((width + 40) / lanes_.width * window_.length);
        for (Cycle cycle = (cycles().begin + stride - 1) / stride * stride; cycle < cycles().end; cycle += stride) {
            const double x = x_of(cycle);
            if (x < lanes_.x || x > lanes_.right()) continue;
            canvas_.line({x, lanes_.y}, {x, axis_.bottom() - 4}, colours::rule);
            if (x + 4 + width < axis_.right())
                canvas_.text({x + 4, axis_.y, width, axis_.height}, format_count(cycle), {Font::Small, colours::muted});
        }
    }

    void draw_cursor() {
        const double x = x_of(player_.cursor());
        if (x < lanes_.x || x > lanes_.right()) return;
        canvas_.line({x, lanes_.y}, {x, lanes_.bottom() + 2}, colours::accent, 1.5);
        canvas_.polygon({{x - 5, lanes_.y - 4}, {x + 5, lanes_.y - 4}, {x, lanes_.y + 3}}, colours::accent);
    }

    void draw_title(bool has_arrows) {
        Box box = title_;
        canvas_.flow(box, "Timeline", {Font::Bold}, 14);
        for (LaneState state = lane_states; state-- > 0;) {
            const StateLook& look = looks_[state];
            if (look.letter.empty()) continue;
            const Box swatch = box.cut_left(19).inset(0, 2);
            canvas_.fill(swatch, look.fill, 3);
            canvas_.text(swatch, look.letter, {Font::SmallBold, look.ink, Align::Centre});
            box.cut_left(5);
            canvas_.flow(box, look.name, {Font::Small}, 14);
        }
        const bool is_lock = player_.lock() != nullptr;
        if (has_arrows) {
            const Box sample = box.cut_left(26);
            canvas_.arrow(std::array{Point{sample.x, sample.centre().y}, Point{sample.right() - 5, sample.centre().y}},
                          colours::ink, 1.6);
            canvas_.flow(box, is_lock ? "hand-off" : "from core to core", {Font::Small}, 14);
        }
        if (has_arrows && !is_lock) {
            draw_wedge({box.cut_left(11).x, box.centre().y}, 4);
            canvas_.flow(box, "from L3 or memory", {Font::Small}, 14);
            canvas_.flow(box, "×", {Font::Bold, colours::alarm}, 4);
            canvas_.flow(box, "invalidated", {Font::Small}, 14);
        }
        const std::size_t steps = history_.steps_before(cycles().end) - history_.steps_before(cycles().begin);
        canvas_.text(box,
                     fmt::format("{} in {}{}", plural(steps, "event"), plural(to_cycle(window_.length), "cycle"),
                                 has_arrows ? "" : ": zoom in to see each"),
                     {Font::Small, colours::muted, Align::Right});
    }

    void draw_overview() {
        canvas_.text(overview_name_.inset(6, 0), "run", {Font::Small, colours::muted, Align::Right});
        canvas_.fill(overview_, colours::shade);
        const Interval run = player_.recording().cycles();
        const auto begin = static_cast<double>(run.begin), length = std::max(1.0, static_cast<double>(run.length()));
        std::array<std::size_t, 400> counts{};
        const auto columns = static_cast<double>(counts.size());
        std::size_t before = 0;
        for (std::size_t column = 0; column < counts.size(); ++column) {
            const std::size_t until =
                history_.steps_before(to_cycle(begin + length * static_cast<double>(column + 1) / columns) + 1);
            counts[column] = until - std::min(until, std::exchange(before, until));
        }
        const std::size_t most = std::ranges::max(counts);
        for (std::size_t column = 0; column < counts.size(); ++column) {
            Box bar = overview_.column(static_cast<double>(column), columns);
            if (counts[column] != 0)
                canvas_.fill(bar.cut_bottom(2 + (bar.height - 2) * ratio(counts[column], most)), colours::faint);
        }
        const double width = std::clamp(window_.length / length * overview_.width, 5.0, overview_.width);
        const double left = overview_.x + (window_.begin - begin) / length * overview_.width;
        canvas_.outline({std::min(left, overview_.right() - width), overview_.y - 1, width, overview_.height + 2},
                        colours::accent, 0, 2);
    }

    Canvas& canvas_;
    Player& player_;
    const History& history_ = *player_.history();
    const StateLooks& looks_ = player_.lock() != nullptr ? lock_looks : line_looks;
    const unsigned cpus_ = player_.recording().cpus();
    TimeWindow window_ = player_.window();
    std::vector<std::pair<std::size_t, Transfer>> transfers_;  // on show, with their steps
    Box title_, names_, lanes_, axis_, axis_name_, overview_, overview_name_;
};

}  // namespace

void draw_timeline(Canvas& canvas, Box box, Player& player) { TimelineDrawing(canvas, box, player).draw(); }

}  // namespace smpscope::view
