// Shapes, text and the pointer, in units that do not depend on the display: a canvas is at least 1280 by 720 of them.
// Text is given a box, and is shortened rather than let out of it.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "emu/view/screen/picture.h"
#include "emu/view/screen/theme.h"

struct ImFont;
struct ImGuiContext;
struct ImVec2;

namespace smpscope::view {

struct Point {
    double x = 0;
    double y = 0;
};

struct Box {
    double x = 0;
    double y = 0;
    double width = 0;
    double height = 0;

    [[nodiscard]] double right() const { return x + width; }
    [[nodiscard]] double bottom() const { return y + height; }
    [[nodiscard]] Point centre() const { return {x + width / 2, y + height / 2}; }
    [[nodiscard]] Box inset(double dx, double dy) const { return {x + dx, y + dy, width - 2 * dx, height - 2 * dy}; }
    // One of so many equal parts.
    [[nodiscard]] Box column(double index, double count) const {
        return {x + width * index / count, y, width / count, height};
    }
    [[nodiscard]] Box row(double index, double count) const {
        return {x, y + height * index / count, width, height / count};
    }

    // Each takes a strip off this box, and returns it.
    Box cut_top(double size) {
        *this = {x, y + size, width, height - size};
        return {x, y - size, width, size};
    }
    Box cut_left(double size) {
        *this = {x + size, y, width - size, height};
        return {x - size, y, size, height};
    }
    Box cut_bottom(double size) {
        height -= size;
        return {x, bottom(), width, size};
    }
    Box cut_right(double size) {
        width -= size;
        return {right(), y, size, height};
    }
};

enum class Align : u8 { Left, Centre, Right };

struct TextStyle {
    Font font = Font::Body;
    Colour colour = colours::ink;
    Align align = Align::Left;
};

// A piece of text as it was drawn.
struct Label {
    std::string text;
    Box box;
    bool is_shortened = false;
};

struct Pointer {
    Point at;
    double dragged = 0;  // sideways, since the last frame
    double wheel = 0;
    bool is_over = false;
    bool is_held = false;
    bool clicked = false;  // pressed and released without a drag
};

class Canvas {
public:
    Canvas();
    ~Canvas();
    Canvas(const Canvas&) = delete;
    Canvas& operator=(const Canvas&) = delete;

    // Makes this the canvas that Dear ImGui's functions work on.
    void select() const;
    // All drawing comes between these two. The result of the first is the whole canvas.
    Box begin_frame(const Picture& target, double seconds);
    void end_frame(Picture& target);

    void fill(Box box, Colour colour, double rounding = 0);
    void outline(Box box, Colour colour, double rounding = 0, double thickness = 1);
    void polygon(std::initializer_list<Point> clockwise, Colour colour);
    void disc(Point centre, double radius, Colour colour);
    void line(Point from, Point to, Colour colour, double thickness = 1);
    void arrow(std::span<const Point> path, Colour colour, double thickness);
    void push_clip(Box box);
    void pop_clip();

    // One line, centred in the box's height. The result is the width that it took.
    double text(Box box, std::string_view text, TextStyle style = {});
    // The same, but moves the box's left edge past the text and a gap.
    void flow(Box& box, std::string_view text, TextStyle style = {}, double gap = 0);
    // Sets what stands between backquotes in bold, and takes smaller type if the large does not fit.
    void sentence(Box box, std::string_view text, bool is_large, Colour colour);
    [[nodiscard]] double width_of(std::string_view text, Font font) const;
    // The first of the texts that fits, or nothing.
    [[nodiscard]] std::string fitting(std::initializer_list<std::string_view> texts, Font font, double width) const;

    // A name that is too long loses its middle, since its end says most: "ticket_lock…serving".
    [[nodiscard]] std::string abridged(const std::string& name, Font font, double width) const;

    Pointer sense(const std::string& name, Box box);
    // `key` is shown beside the text. It takes its place from the left of `row`.
    bool button(Box& row, std::string_view text, std::string_view key, bool is_on = false);
    [[nodiscard]] double width_of_button(std::string_view text, std::string_view key) const;
    void tooltip(const std::string& text);

    // For Dear ImGui's own widgets.
    [[nodiscard]] float pixels(double units) const;
    [[nodiscard]] ImVec2 pixels(Point point) const;
    [[nodiscard]] double scale() const { return scale_; }

    // Of the last frame, for tests.
    [[nodiscard]] const std::vector<Label>& labels() const { return labels_; }

private:
    void rescale(double scale);
    [[nodiscard]] ImFont* face(Font font) const { return fonts_[static_cast<std::size_t>(font)]; }
    [[nodiscard]] ImVec2 exactly(Point point) const;
    [[nodiscard]] std::string shortened(std::string_view text, Font font, double width) const;

    ImGuiContext* context_;
    double scale_ = 0;  // pixels a unit
    std::array<ImFont*, static_cast<std::size_t>(Font::Count)> fonts_{};
    GlyphAtlas atlas_;
    std::vector<Label> labels_;
};

}  // namespace smpscope::view
