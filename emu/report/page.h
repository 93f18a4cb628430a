// Text for a terminal: headings, wrapped paragraphs, and tables that fit its width. Every string that goes in is made
// printable, so a guest's names cannot steer the terminal.
#pragma once

#include <fmt/core.h>

#include <string>
#include <string_view>
#include <vector>

#include "emu/analysis/ratio.h"

namespace smpscope {

struct PageStyle {
    unsigned width = 0;  // 0 for a file or a pipe, where nothing is cut
    bool color = false;

    // From standard output, COLUMNS, NO_COLOR and TERM.
    static PageStyle of_terminal();
};

struct Column {
    // A Name may lose its middle, and a List its end.
    enum class Kind : u8 { Number, Text, Name, List };
    enum class Need : u8 { Always, Useful, Extra };

    std::string title;  // a newline makes two rows of it
    Kind kind = Kind::Number;
    Need need = Need::Always;  // on a narrow terminal the Extra columns go first, from the right
};

struct Table {
    std::vector<Column> columns;
    std::vector<std::vector<std::string>> rows{};
};

class Page {
public:
    explicit Page(PageStyle style) : style_(style) {}

    void heading(std::string_view text);
    // Wrapped at spaces. Lines after the first are indented by `hanging` more.
    void paragraph(std::string_view text, unsigned indent = 0, unsigned hanging = 0);
    void emphasis(std::string_view text, unsigned indent = 0, unsigned hanging = 0);
    void note(std::string_view text);
    // Returns how many columns did not fit.
    std::size_t table(Table table, unsigned indent = 0);
    void blank_line();

    [[nodiscard]] unsigned width() const { return style_.width; }
    [[nodiscard]] const std::string& text() const { return text_; }

private:
    enum class Ink : u8 { Plain, Bold, Dim, Accent };

    void put_line(std::string_view line, Ink ink);
    void wrap(std::string_view text, unsigned indent, unsigned hanging, Ink ink);

    PageStyle style_;
    std::string text_;
};

// 12,345 up to 99,999, and then 123k, 1.23M or 12.3G.
[[nodiscard]] std::string brief(u64 count);
[[nodiscard]] std::string brief(double value);
// "1 CPU", "1,024 lines".
[[nodiscard]] std::string plural(u64 count, std::string_view noun);
[[nodiscard]] std::string bar(double fraction, unsigned width);

}  // namespace smpscope
