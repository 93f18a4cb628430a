// The machine: a row of cores with their caches, the L3s and memories under them, and the step's messages between.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "emu/analysis/line_names.h"
#include "emu/view/screen/panels.h"

namespace smpscope::view {
namespace {

using Path = std::vector<Point>;

Point point_along(const Path& path, double fraction) {
    const auto length = [&](std::size_t i) { return std::hypot(path[i].x - path[i - 1].x, path[i].y - path[i - 1].y); };
    double left = 0;
    for (std::size_t i = 1; i < path.size(); ++i) left += fraction * length(i);
    for (std::size_t i = 1; i < path.size(); left -= length(i++)) {
        if (left >= length(i)) continue;
        const double part = left / length(i);
        return {std::lerp(path[i - 1].x, path[i].x, part), std::lerp(path[i - 1].y, path[i].y, part)};
    }
    return path.back();
}

Colour colour_of(Message::Kind kind) {
    if (kind == Message::Kind::Request) return colours::accent;
    return kind == Message::Kind::Invalidate || kind == Message::Kind::Downgrade ? colours::alarm : colours::ink;
}

class MachineDrawing {
public:
    MachineDrawing(Canvas& canvas, Box box, const Player& player) : canvas_(canvas), player_(player), whole_(box) {
        if (const std::optional<Event>& event = player.moment().event; event && player.lock() == nullptr)
            access_ = std::get_if<AccessEvent>(&*event);
        lay_out(box);
    }

    void draw() {
        for (unsigned socket = 0; socket < topology_.sockets(); ++socket) draw_socket(socket);
        for (unsigned cluster = 0; cluster < topology_.clusters(); ++cluster) draw_l3(cluster);
        for (unsigned cpu = 0; cpu < topology_.cpus; ++cpu) draw_core(static_cast<CpuId>(cpu));
        for (std::size_t index = 0; index < messages_.size(); ++index) draw_message(index);
    }

private:
    static constexpr double widest_core = 440, roomy_core = 380, tallest_machine = 320;

    void lay_out(Box box) {
        box = box.inset(0, std::max(0.0, (box.height - tallest_machine) / 2));
        const double gap = topology_.cpus > 16 ? 7 : 14;
        const double gaps = gap * topology_.clusters();
        const double width = std::min(widest_core, (box.width - gaps) / topology_.cpus);
        is_roomy_ = width >= roomy_core;
        if (!is_roomy_) captions_ = box.cut_bottom(24);
        memories_ = box.cut_bottom(20);
        links_ = box.cut_bottom(topology_.clusters() > 1 ? 18 : 14);
        l3s_ = box.cut_bottom(24);
        // A lock sends no messages to the L3, and its cores have more to show.
        box.cut_bottom(player_.lock() != nullptr ? 6 : box.height > 150 ? 36 : 28);
        above_ = box.cut_top(26);

        const double left = box.centre().x - (width * topology_.cpus + gaps - gap) / 2;
        const double margin = is_roomy_ ? 14 : std::min(3.0, width / 24);
        for (unsigned cpu = 0; cpu < topology_.cpus; ++cpu)
            cores_.push_back(
                Box{left + width * cpu + gap * topology_.cluster_of(cpu), box.y, width, box.height}.inset(margin, 0));
    }

    // The part of a row that lies under the CPUs of a socket or a cluster.
    [[nodiscard]] Box under(Box row, unsigned (Topology::*group_of)(unsigned) const, unsigned group) const {
        double left = whole_.right(), right = whole_.x;
        for (unsigned cpu = 0; cpu < topology_.cpus; ++cpu) {
            if ((topology_.*group_of)(cpu) != group) continue;
            left = std::min(left, cores_[cpu].x);
            right = std::max(right, cores_[cpu].right());
        }
        return {left, row.y, right - left, row.height};
    }
    [[nodiscard]] Box l3_of(unsigned cpu) const {
        return under(l3s_, &Topology::cluster_of, topology_.cluster_of(cpu));
    }
    [[nodiscard]] Box memory_of(unsigned socket) const { return under(memories_, &Topology::socket_of, socket); }
    [[nodiscard]] unsigned home() const { return topology_.home_of(base_of(line_.line())); }
    [[nodiscard]] Mesi state_of(unsigned cpu) const { return line_.state_at(cpu, player_.cursor()); }

    void draw_socket(unsigned socket) {
        const Box memory = memory_of(socket);
        const double margin = is_roomy_ ? 10 : 3;
        const Box chip{memory.x - margin, cores_[0].y - 5, memory.width + 2 * margin, l3s_.bottom() - cores_[0].y + 9};
        canvas_.fill(chip, colours::ground, 7);
        canvas_.line({memory.centre().x, chip.bottom()}, {memory.centre().x, memory.y}, colours::rule, 3);
        canvas_.fill(memory, colours::ground, 4);

        bool is_stale = false;
        for (unsigned cpu = 0; cpu < topology_.cpus; ++cpu) is_stale |= state_of(cpu) == Mesi::Modified;
        const std::string text =
            socket != home()
                ? canvas_.fitting({"Memory", "RAM"}, Font::Small, memory.width - 4)
                : canvas_.fitting({is_stale ? "Memory: its copy of the line is out of date" : "Memory: the line's home",
                                   "Memory: line's home", "Memory (home)", "Memory", "RAM"},
                                  Font::Small, memory.width - 4);
        canvas_.text(memory, text, {Font::Small, colours::muted, Align::Centre});
    }

    void draw_l3(unsigned cluster) {
        const Box box = under(l3s_, &Topology::cluster_of, cluster);
        canvas_.fill(box, colours::paper, 4);
        canvas_.outline(box, colours::rule, 4);
        const unsigned socket = cluster / ((topology_.cpus_per_socket - 1) / topology_.cpus_per_cluster + 1);
        const std::string name = fmt::format("Socket {}", socket);
        const std::string text = canvas_.fitting({name + ": shared L3 cache, and the directory of who has each line",
                                                  name + ": L3 and directory", name + ": L3", "L3"},
                                                 Font::Small, box.width - 4);
        canvas_.text(box, text, {Font::Small, colours::muted, Align::Centre});
    }

    // What a CPU does with the line near this moment: "writes stats.hits".
    [[nodiscard]] std::string use_by(CpuId cpu) const {
        std::vector<std::string> written, read;
        for (const LineField& field : player_.moment().line.fields) {
            if ((field.writers & only(cpu)) != 0) written.push_back(field.name);
            if ((field.readers & only(cpu)) != 0) read.push_back(field.name);
        }
        if (!written.empty()) return "writes " + list_in_words(written, 2);
        return read.empty() ? "" : "reads " + list_in_words(read, 2);
    }

    void draw_core(CpuId cpu) {
        Box box = cores_[cpu];
        const bool is_narrow = box.width < 26;
        const bool acts = !messages_.empty() ? messages_.front().cpu == cpu : access_ != nullptr && access_->cpu == cpu;
        const Mesi state = state_of(cpu);
        if (canvas_.sense(fmt::format("core {}", cpu), box).is_over) {
            canvas_.tooltip(fmt::format("CPU {}, socket {}\n{}: {}\n{}", cpu, topology_.socket_of(cpu),
                                        full_name(state), meaning_of(state), use_by(cpu)));
        }
        if (!is_narrow) {
            canvas_.fill(box, colours::paper, 5);
            canvas_.outline(box, acts ? colours::accent : colours::rule, 5, acts ? 2 : 1);
            box = box.inset(is_roomy_ ? 8 : box.width < 50 ? 2 : 4, 0);
            box.cut_bottom(is_roomy_ ? 8 : 4);
        }
        draw_name(cpu, box.cut_top(is_roomy_ ? 30 : is_narrow ? 15 : 22), acts);
        if (const LockHistory* lock = player_.lock()) {
            const Box claim = box.cut_top(box.height * 0.55);
            draw_state(claim, lock_looks[static_cast<std::size_t>(lock->claim_at(cpu, player_.cursor()))]);
            box.cut_top(3);
        }
        if (is_roomy_ && box.height > 56) return draw_cache(cpu, box, state);
        draw_state(box, line_looks[static_cast<std::size_t>(state)]);
    }

    void draw_name(CpuId cpu, Box box, bool acts) {
        const Colour colour = acts ? colours::accent : colours::ink;
        const std::string number = std::to_string(cpu);
        if (is_roomy_) {
            canvas_.flow(box, "CPU " + number, {Font::Bold, colour}, 8);
            canvas_.text(box, canvas_.abridged(use_by(cpu), Font::Body, box.width), {Font::Body});
            return;
        }
        const Font font = box.width < 20 ? Font::Tiny : box.width < 60 ? Font::SmallBold : Font::Bold;
        // Numbers that would run together are given for every other CPU.
        const bool is_crowded = box.width < canvas_.width_of("00", font) + 2;
        if (is_crowded && cpu % 2 != 0) return;
        box = box.inset(is_crowded ? -4 : 0, 0);
        const bool has_room = box.width >= canvas_.width_of("CPU " + std::to_string(topology_.cpus - 1), font);
        canvas_.text(box, has_room ? "CPU " + number : number, {font, colour, Align::Centre});
    }

    void draw_state(Box box, const StateLook& look) {
        // The ground behind narrow cores is as grey as a state of nothing.
        const bool needs_contrast = box.width < 22 && look.fill == line_looks[0].fill;
        canvas_.fill(box, needs_contrast ? colours::paper : look.fill, box.width < 22 ? 2 : 4);
        const bool is_low = box.height < 40;
        const double name = canvas_.width_of("Exclusive", Font::Small);
        if (is_low && name + 22 < box.width) {
            box = box.inset((box.width - canvas_.width_of(look.name, Font::Small) - 20) / 2, 0);
            canvas_.text(box.cut_left(18), look.letter, {Font::Bold, look.ink, Align::Centre});
            canvas_.text(box, look.name, {Font::Small, look.ink, Align::Right});
            return;
        }
        if (!is_low && name + 2 < box.width) {
            box = box.inset(0, std::max(0.0, (box.height - 62) / 2));
            canvas_.text(box.cut_bottom(20), look.name, {Font::Small, look.ink, Align::Centre});
        }
        Font font = box.height >= 34 && box.width >= 44 ? Font::Huge : Font::LargeBold;
        if (box.height < 20 || box.width < 22) font = box.width < 14 ? Font::Tiny : Font::SmallBold;
        canvas_.text(box.inset(-2, 0), look.letter, {font, look.ink, Align::Centre});
    }

    // The state in words, and the cache's copy of the line with the fields that are in use.
    void draw_cache(CpuId cpu, Box box, Mesi state) {
        const StateLook& look = line_looks[static_cast<std::size_t>(state)];
        canvas_.fill(box, look.fill, 4);
        box = box.inset(8, 4);
        Box copy = box.height >= 70 ? box.cut_bottom(std::min(38.0, box.height - 44)).inset(0, 4) : Box{};
        box = box.inset(0, std::max(0.0, (box.height - 42) / 2));
        canvas_.text(box.cut_left(44), look.letter, {Font::Huge, look.ink, Align::Centre});
        box.cut_left(8);
        canvas_.text(box.row(0, 2), fmt::format("{} in its cache", look.name), {Font::Bold, look.ink});
        const std::optional<Transfer> move =
            access_ != nullptr ? line_.transfer(*player_.current_step()) : std::nullopt;
        const bool has_lost = move && (move->invalidated & only(cpu)) != 0;
        canvas_.text(box.row(1, 2),
                     has_lost ? fmt::format("just lost the line to CPU {}", move->to) : std::string(meaning_of(state)),
                     {Font::Body, look.ink});
        if (copy.height > 0) draw_copy(cpu, copy, state != Mesi::Invalid);
    }

    void draw_copy(CpuId cpu, Box box, bool is_valid) {
        canvas_.fill(box, is_valid ? colours::paper : colours::shade, 3);
        canvas_.outline(box, colours::rule, 3);
        for (const LineField& field : player_.moment().line.fields) {
            const std::string name = canvas_.abridged(field.name, Font::SmallBold, 150);
            const double width = canvas_.width_of(name, Font::SmallBold) + 16;
            if (width + 30 > box.width) break;
            const Box cell = box.cut_left(width);
            const bool is_used = is_valid && ((field.readers | field.writers) & only(cpu)) != 0;
            if (is_used) canvas_.fill(cell.inset(2, 2), colours::ink, 3);
            canvas_.line({cell.right(), cell.y + 1}, {cell.right(), cell.bottom() - 1}, colours::rule);
            canvas_.text(cell, name,
                         {Font::SmallBold,
                          is_used    ? colours::paper
                          : is_valid ? colours::ink
                                     : colours::faint,
                          Align::Centre});
            if (!is_valid)
                canvas_.line({cell.x + 6, cell.centre().y}, {cell.right() - 6, cell.centre().y}, colours::faint);
        }
        canvas_.text(box, canvas_.fitting({"rest of the line", "…"}, Font::Small, box.width - 8),
                     {Font::Small, is_valid ? colours::muted : colours::faint, Align::Centre});
    }

    // Where a core meets its L3. Messages go down on the left and come up on the right.
    [[nodiscard]] Path vertical(CpuId cpu, bool is_upward) const {
        const Box& core = cores_[cpu];
        const double side = is_roomy_ ? 24 : core.width * (is_upward ? 0.7 : 0.3);
        const bool shares_core = is_upward && messages_.front().cpu == cpu;
        const double x = is_roomy_ && shares_core                  ? core.right() - side
                         : is_upward && !shares_core && !is_roomy_ ? core.centre().x
                                                                   : core.x + side;
        const Point top{x, core.bottom() + 1}, bottom{x, l3s_.y - 1};
        return is_upward ? Path{bottom, top} : Path{top, bottom};
    }

    // From under one box to under another.
    [[nodiscard]] Path link(Point from, const Box& to) const {
        const double x = to.x + to.width * (from.x < to.centre().x ? 0.25 : 0.75);
        return {from, {from.x, links_.bottom() - 4}, {x, links_.bottom() - 4}, {x, to.bottom()}};
    }

    // The first path bears the message's number.
    [[nodiscard]] std::vector<Path> paths_of(const Message& message) const {
        using enum Message::Kind;
        const Box own_l3 = l3_of(message.cpu);
        std::vector<Path> paths;
        if (message.kind == Request || message.kind == WriteBack) return {vertical(message.cpu, false)};
        if (message.kind == FromPeer) {
            const Box &from = cores_[static_cast<std::size_t>(std::countr_zero(message.others))],
                      &to = cores_[message.cpu];
            const double shift = is_roomy_ ? from.width / 6 * (from.x < to.x ? -1 : 1) : 0;
            const double start = from.centre().x + shift, end = to.centre().x - shift, y = above_.y + 9;
            return {{{start, from.y - 1}, {start, y}, {end, y}, {end, to.y - 1}}};
        }
        if (message.kind == FromL3 || message.kind == FromMemory) {
            paths = {vertical(message.cpu, true)};
            if (message.kind == FromL3) return paths;
            const Box memory = memory_of(home());
            const Point start{memory.x + memory.width * 0.75, memory.y};
            const bool is_below = own_l3.x < start.x && start.x < own_l3.right();
            paths.push_back(is_below ? Path{start, {start.x, own_l3.bottom()}} : link(start, own_l3));
            return paths;
        }
        CpuSet clusters = only(static_cast<CpuId>(topology_.cluster_of(message.cpu)));
        for_each_bit(message.others, [&](CpuId cpu) {
            paths.push_back(vertical(cpu, true));
            const CpuSet cluster = only(static_cast<CpuId>(topology_.cluster_of(cpu)));
            if ((std::exchange(clusters, clusters | cluster) & cluster) == 0)
                paths.push_back(link({own_l3.x + own_l3.width * 0.4, own_l3.bottom()}, l3_of(cpu)));
        });
        return paths;
    }

    void draw_number(Point centre, std::size_t index) {
        canvas_.disc(centre, 9, colour_of(messages_[index].kind));
        canvas_.text({centre.x - 9, centre.y - 9, 18, 18}, std::to_string(index + 1),
                     {Font::SmallBold, colours::paper, Align::Centre});
    }

    // Takes its place from the left of the box.
    void draw_caption(Box& box, std::size_t index, std::string_view text) {
        draw_number(box.cut_left(18).centre(), index);
        box.cut_left(5);
        canvas_.flow(box, text, {is_roomy_ ? Font::Body : Font::Small, colour_of(messages_[index].kind)}, 18);
    }

    void draw_message(std::size_t index) {
        const Message& message = messages_[index];
        const Colour colour = colour_of(message.kind);
        const std::vector<Path> paths = paths_of(message);
        // The messages take turns.
        const double progress = player_.phase() * static_cast<double>(messages_.size()) - static_cast<double>(index);
        const bool is_animated = player_.phase() < 1 && (!player_.is_playing() || player_.steps_per_second() <= 2);
        const double thickness = cores_[0].width < 26 && message.kind != Message::Kind::FromPeer ? 1.5 : 2.5;
        for (const Path& path : paths) {
            canvas_.arrow(path, is_animated && progress < 0 ? colours::rule : colour, thickness);
            if (is_animated && progress >= 0 && progress < 1)
                canvas_.disc(point_along(path, progress), 2.6 * thickness, colour);
        }

        const Path& path = paths.front();
        if (!is_roomy_) {
            std::string text = message.label;
            if (message.kind == Message::Kind::Request) text = fmt::format("CPU {} {}", message.cpu, text);
            if (message.kind == Message::Kind::Invalidate) text += " " + name_cpus(message.others);
            const Point middle = point_along(path, 0.5);
            if (message.kind == Message::Kind::FromPeer) {
                draw_number(middle, index);
            } else if (cores_[0].width > 70) {
                draw_number({middle.x + (message.kind == Message::Kind::Request ? -16 : 16), middle.y}, index);
            }
            return draw_caption(captions_, index, text);
        }
        const double width = canvas_.width_of(message.label, Font::Body) + 24;
        const Point middle = point_along(path, 0.5);
        Box label{middle.x + 10, middle.y - 10, std::min(width, cores_[0].width - 20), 20};
        if (message.kind == Message::Kind::FromPeer) {
            label = {middle.x - width / 2, label.y, width, label.height};
            canvas_.fill(label.inset(-6, 0), colours::paper);
        } else if (middle.x > cores_[message.cpu].centre().x && message.others == 0) {
            // It goes above the core if the request's label leaves no room.
            const double room = cores_[0].width - 96 - canvas_.width_of(messages_.front().label, Font::Body);
            label = {middle.x - 10 - width, label.y, width, label.height};
            if (width > room) label = {middle.x - width + 20, above_.y, width, label.height};
        }
        draw_caption(label, index, message.label);
    }

    Canvas& canvas_;
    const Player& player_;
    const LineHistory& line_ = *player_.line();
    const Topology& topology_ = player_.recording().catalog().run.topology;
    const std::vector<Message>& messages_ = player_.moment().story.messages;
    const AccessEvent* access_ = nullptr;

    Box whole_, above_, l3s_, links_, memories_, captions_;
    std::vector<Box> cores_;
    bool is_roomy_ = false;  // enough for words in the caches and beside the arrows
};

}  // namespace

void draw_machine(Canvas& canvas, Box box, const Player& player) { MachineDrawing(canvas, box, player).draw(); }

}  // namespace smpscope::view
