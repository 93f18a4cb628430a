#include "emu/view/screen/canvas.h"

#include <imgui.h>

#include <algorithm>
#include <cfloat>
#include <cmath>

#include "emu/base/text.h"

namespace smpscope::view {
namespace {

constexpr std::string_view ellipsis = "…";
constexpr double button_padding = 9, key_padding = 4, key_gap = 6;

ImU32 packed(Colour colour) {
    return IM_COL32(colour.rgb >> 16, colour.rgb >> 8 & 0xff, colour.rgb & 0xff, colour.opacity);
}

ImDrawList& shapes() { return *ImGui::GetWindowDrawList(); }

}  // namespace

// A little over a half, so that two sums for one edge that differ in their last digit round alike.
float Canvas::pixels(double units) const { return static_cast<float>(std::floor(units * scale_ + 0.5001)); }
ImVec2 Canvas::pixels(Point point) const { return {pixels(point.x), pixels(point.y)}; }
ImVec2 Canvas::exactly(Point point) const {
    return {static_cast<float>(point.x * scale_), static_cast<float>(point.y * scale_)};
}

void Canvas::fill(Box box, Colour colour, double rounding) {
    if (box.width <= 0 || box.height <= 0) return;
    const ImVec2 first = pixels({box.x, box.y});
    const ImVec2 last = pixels({box.right(), box.bottom()});
    // What has a size at all gets a pixel.
    shapes().AddRectFilled(first, {std::max(last.x, first.x + 1), std::max(last.y, first.y + 1)}, packed(colour),
                           pixels(rounding));
}

void Canvas::outline(Box box, Colour colour, double rounding, double thickness) {
    const float width = std::max(1.0F, std::floor(static_cast<float>(thickness * scale_)));
    const float inset = (width - 1) / 2;
    const ImVec2 first = pixels({box.x, box.y});
    const ImVec2 last = pixels({box.right(), box.bottom()});
    shapes().AddRect({first.x + inset, first.y + inset}, {last.x - inset, last.y - inset}, packed(colour),
                     pixels(rounding), 0, width);
}

void Canvas::polygon(std::initializer_list<Point> clockwise, Colour colour) {
    for (const Point point : clockwise) shapes().PathLineTo(exactly(point));
    shapes().PathFillConvex(packed(colour));
}

void Canvas::disc(Point centre, double radius, Colour colour) {
    shapes().AddCircleFilled(exactly(centre), static_cast<float>(radius * scale_), packed(colour));
}

void Canvas::line(Point from, Point to, Colour colour, double thickness) {
    if (from.x == to.x || from.y == to.y) {
        // On whole pixels, and so sharp.
        const double width = std::max(1.0, std::round(thickness * scale_)) / scale_;
        const Box along{std::min(from.x, to.x), std::min(from.y, to.y), std::abs(to.x - from.x),
                        std::abs(to.y - from.y)};
        return fill(along.inset(-width / 2, -width / 2), colour);
    }
    shapes().PathLineTo(exactly(from));
    shapes().PathLineTo(exactly(to));
    shapes().PathStroke(packed(colour), 0, static_cast<float>(thickness * scale_));
}

void Canvas::arrow(std::span<const Point> path, Colour colour, double thickness) {
    for (std::size_t i = 0; i + 2 < path.size(); ++i) line(path[i], path[i + 1], colour, thickness);
    const Point from = path[path.size() - 2], tip = path.back();
    const double length = std::hypot(tip.x - from.x, tip.y - from.y);
    if (length == 0) return;
    const double head = std::min(length, 3 + 2.6 * thickness);
    const Point way{(tip.x - from.x) / length * head, (tip.y - from.y) / length * head};
    const Point base{tip.x - way.x, tip.y - way.y};
    line(from, base, colour, thickness);
    polygon({tip, {base.x - way.y / 2, base.y + way.x / 2}, {base.x + way.y / 2, base.y - way.x / 2}}, colour);
}

void Canvas::push_clip(Box box) {
    shapes().PushClipRect(pixels({box.x, box.y}), pixels({box.right(), box.bottom()}), true);
}
void Canvas::pop_clip() { shapes().PopClipRect(); }

double Canvas::width_of(std::string_view text, Font font) const {
    if (text.empty()) return 0;
    return face(font)->CalcTextSizeA(face(font)->FontSize, FLT_MAX, 0, text.data(), text.data() + text.size()).x /
           scale_;
}

std::string Canvas::fitting(std::initializer_list<std::string_view> texts, Font font, double width) const {
    for (const std::string_view text : texts) {
        if (width_of(text, font) <= width) return std::string(text);
    }
    return "";
}

std::string Canvas::shortened(std::string_view text, Font font, double width) const {
    const double room = (width - width_of(ellipsis, font)) * scale_;
    if (room <= 0) return "";
    const char* end = nullptr;
    face(font)->CalcTextSizeA(face(font)->FontSize, static_cast<float>(room), 0, text.data(), text.data() + text.size(),
                              &end);
    return std::string(text.begin(), end).append(ellipsis);
}

std::string Canvas::abridged(const std::string& name, Font font, double width) const {
    std::string tail = printable(name);
    if (width_of(tail, font) <= width) return tail;
    std::string head = tail.substr(0, tail.find('.'));
    if (width_of(head, font) > width * 0.6) head = head.substr(0, head.find('['));
    if (head == tail || width_of(head, font) > width * 0.6) head.clear();
    head += ellipsis;
    const auto is_cut_well = [&] { return tail.front() != '.' && (static_cast<u8>(tail.front()) & 0xc0) != 0x80; };
    while (!tail.empty() && (width_of(head + tail, font) > width || !is_cut_well())) tail.erase(0, 1);
    // A whole last part reads better than a longer piece.
    if (const std::size_t dot = tail.find('.'); dot != std::string::npos) tail.erase(0, dot + 1);
    return head + tail;
}

double Canvas::text(Box box, std::string_view text, TextStyle style) {
    if (text.empty()) return 0;
    std::string shown = printable(text);
    const bool is_too_long = width_of(shown, style.font) > box.width + 0.01;
    if (is_too_long) shown = shortened(shown, style.font, box.width);

    ImFont* font = face(style.font);
    const double width = width_of(shown, style.font);
    const double height = font->FontSize / scale_;
    const double indent = (box.width - width) * static_cast<int>(style.align) / 2;
    const Box place{box.x + indent, box.y + (box.height - height) / 2, width, height};
    shapes().AddText(font, font->FontSize, pixels({place.x, place.y}), packed(style.colour), shown.c_str());
    labels_.push_back({std::string(text), place, is_too_long});
    return width;
}

void Canvas::flow(Box& box, std::string_view words, TextStyle style, double gap) {
    if (!words.empty()) box.cut_left(text(box, words, style) + gap);
}

void Canvas::sentence(Box box, std::string_view words, bool is_large, Colour colour) {
    const std::vector<std::string> parts = split(words, '`');
    constexpr std::array<std::array<Font, 2>, 3> sizes{
        {{Font::Large, Font::LargeBold}, {Font::Body, Font::Bold}, {Font::Small, Font::SmallBold}}};
    const auto fits = [&](const std::array<Font, 2>& fonts) {
        double width = 0;
        for (std::size_t i = 0; i < parts.size(); ++i) width += width_of(parts[i], fonts[i % 2]);
        return width <= box.width;
    };
    const auto& fonts = *std::find_if(sizes.begin() + (is_large ? 0 : 1), sizes.end() - 1, fits);
    for (std::size_t i = 0; i < parts.size(); ++i) flow(box, parts[i], {fonts[i % 2], colour});
}

Pointer Canvas::sense(const std::string& name, Box box) {
    ImGui::SetCursorScreenPos(pixels({box.x, box.y}));
    const bool released =
        ImGui::InvisibleButton(name.c_str(), {std::max(1.0F, pixels(box.width)), std::max(1.0F, pixels(box.height))});
    const ImGuiIO& io = ImGui::GetIO();
    const bool has_moved = io.MouseDragMaxDistanceSqr[0] >= io.MouseDragThreshold * io.MouseDragThreshold;
    Pointer pointer{.at = {io.MousePos.x / scale_, io.MousePos.y / scale_},
                    .is_over = ImGui::IsItemHovered(),
                    .is_held = ImGui::IsItemActive(),
                    .clicked = released && !has_moved};
    if (pointer.is_held && has_moved) pointer.dragged = io.MouseDelta.x / scale_;
    if (pointer.is_over) pointer.wheel = io.MouseWheel;
    return pointer;
}

double Canvas::width_of_button(std::string_view words, std::string_view key) const {
    const double key_width = key.empty() ? 0 : width_of(key, Font::Small) + 2 * key_padding;
    return width_of(words, Font::Small) + key_width + (key.empty() || words.empty() ? 0 : key_gap) + 2 * button_padding;
}

bool Canvas::button(Box& row, std::string_view words, std::string_view key, bool is_on) {
    Box box = row.cut_left(width_of_button(words, key));
    row.cut_left(4);
    const Pointer pointer = sense(std::string(words).append(key), box);
    fill(box, is_on ? colours::accent : pointer.is_over ? colours::highlight : colours::paper, 5);
    if (!is_on) outline(box, colours::rule, 5);
    box.cut_left(button_padding);
    flow(box, words, {Font::Small, is_on ? colours::paper : colours::ink}, key_gap);
    if (!key.empty()) {
        const Box cap = box.cut_left(width_of(key, Font::Small) + 2 * key_padding).inset(0, (box.height - 17) / 2);
        fill(cap, is_on ? colours::paper.faded(60) : colours::ground, 3);
        text(cap, key, {Font::Small, is_on ? colours::paper : colours::muted, Align::Centre});
    }
    return ImGui::IsItemDeactivated() && pointer.is_over;
}

void Canvas::tooltip(const std::string& words) {
    ImGui::BeginTooltip();
    for (const std::string& line : split(words, '\n')) ImGui::TextUnformatted(printable(line).c_str());
    ImGui::EndTooltip();
}

}  // namespace smpscope::view
