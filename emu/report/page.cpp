#include "emu/report/page.h"

#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdlib>
#include <numeric>

#include "emu/base/numbers.h"
#include "emu/base/text.h"

namespace smpscope {
namespace {

constexpr std::size_t column_gap = 2;
constexpr std::size_t widest_paragraph = 100;

bool starts_character(char byte) { return (byte & 0xc0) != 0x80; }

std::size_t width_of(std::string_view text) {
    return static_cast<std::size_t>(std::ranges::count_if(text, starts_character));
}

// The end of a name tells it from its neighbours, and the "(file:line)" of a function is kept whole if it can be.
std::size_t kept_tail(std::string_view name, std::size_t width) {
    const std::size_t place = name.ends_with(')') ? name.rfind(" (") : std::string_view::npos;
    if (place != std::string_view::npos && width_of(name.substr(place)) < width) return width_of(name.substr(place));
    return 2 * (width - 1) / 3;
}

std::string cut_to(const std::string& text, std::size_t width, Column::Kind kind) {
    const std::size_t whole = width_of(text);
    if (whole <= width) return text;
    const std::size_t head = width - 1 - (kind == Column::Kind::List ? 0 : kept_tail(text, width));
    std::string result;
    std::size_t seen = 0;
    for (const char byte : text) {
        if (starts_character(byte) && ++seen == head + 1) result += "…";
        if (seen <= head || seen > whole - (width - 1 - head)) result += byte;
    }
    return result;
}

// The width of each column, or 0 for one that has to go.
std::vector<std::size_t> fit_columns(const Table& table, std::size_t room) {
    std::vector<std::size_t> widths(table.columns.size());
    for (const auto& row : table.rows) {
        for (std::size_t i = 0; i < row.size(); ++i) widths[i] = std::max(widths[i], width_of(row[i]));
    }
    const auto too_wide = [&] {
        std::size_t total = 0;
        for (const std::size_t width : widths) total += width == 0 ? 0 : width + column_gap;
        return total > room + column_gap;
    };
    const auto shorten = [&](Column::Kind kind, std::size_t shortest) {
        while (too_wide()) {
            std::size_t* widest = nullptr;
            for (std::size_t i = 0; i < widths.size(); ++i) {
                const bool can = table.columns[i].kind == kind && widths[i] > shortest;
                if (can && (widest == nullptr || widths[i] > *widest)) widest = &widths[i];
            }
            if (widest == nullptr) return;
            --*widest;
        }
    };
    const auto drop = [&](Column::Need need) {
        for (std::size_t i = widths.size(); i-- > 0 && too_wide();) {
            if (table.columns[i].need == need) widths[i] = 0;
        }
    };
    shorten(Column::Kind::List, 44);
    shorten(Column::Kind::Name, 48);
    drop(Column::Need::Extra);
    shorten(Column::Kind::List, 16);
    shorten(Column::Kind::Name, 30);
    drop(Column::Need::Useful);
    shorten(Column::Kind::List, 8);
    shorten(Column::Kind::Name, 8);
    return widths;
}

// Puts the titles into the first rows, and says how many these are.
std::size_t add_titles(Table& table) {
    std::vector<std::string> upper;
    std::vector<std::string> lower;
    for (const Column& column : table.columns) {
        const std::vector<std::string> lines = split(column.title, '\n');
        upper.push_back(lines.size() > 1 ? lines.front() : "");
        lower.push_back(lines.empty() ? "" : lines.back());
    }
    std::size_t count = 0;
    for (auto* titles : {&lower, &upper}) {
        if (std::ranges::all_of(*titles, &std::string::empty)) continue;
        table.rows.insert(table.rows.begin(), *titles);
        ++count;
    }
    return count;
}

}  // namespace

PageStyle PageStyle::of_terminal() {
    const auto variable = [](const char* name) -> std::string {
        const char* value = std::getenv(name);
        return value != nullptr ? value : "";
    };
    PageStyle style;
    const bool is_terminal = isatty(STDOUT_FILENO) != 0;
    winsize size{};
    if (is_terminal) style.width = ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col != 0 ? size.ws_col : 80;
    if (const auto columns = std::strtoul(variable("COLUMNS").c_str(), nullptr, 10); columns != 0) {
        style.width = static_cast<unsigned>(std::min(columns, 1000UL));
    }
    if (style.width != 0) style.width = std::max(style.width, 20U);
    style.color = is_terminal && variable("NO_COLOR").empty() && variable("TERM") != "dumb";
    return style;
}

void Page::put_line(std::string_view line, Ink ink) {
    constexpr std::array codes{"", "1", "2", "1;33"};
    line = line.substr(0, line.find_last_not_of(' ') + 1);
    const bool inked = style_.color && ink != Ink::Plain;
    text_ += inked ? fmt::format("\x1b[{}m{}\x1b[0m\n", codes[static_cast<std::size_t>(ink)], line)
                   : fmt::format("{}\n", line);
}

void Page::wrap(std::string_view text, unsigned indent, unsigned hanging, Ink ink) {
    const std::size_t room =
        style_.width == 0 ? widest_paragraph : std::min<std::size_t>(style_.width, widest_paragraph);
    std::string line(indent, ' ');
    bool has_word = false;
    for (const std::string& word : split(printable(text), ' ')) {
        if (has_word && width_of(line) + width_of(word) > room) {
            put_line(line, ink);
            line.assign(indent + hanging, ' ');
        }
        line += word + ' ';
        has_word = true;
    }
    put_line(line, ink);
}

void Page::blank_line() {
    if (!text_.empty() && !text_.ends_with("\n\n")) text_ += '\n';
}

void Page::heading(std::string_view text) {
    blank_line();
    wrap(text, 0, 2, Ink::Bold);
}

void Page::paragraph(std::string_view text, unsigned indent, unsigned hanging) {
    wrap(text, indent, hanging, Ink::Plain);
}
void Page::emphasis(std::string_view text, unsigned indent, unsigned hanging) {
    wrap(text, indent, hanging, Ink::Accent);
}
void Page::note(std::string_view text) { wrap(text, 0, 0, Ink::Dim); }

std::size_t Page::table(Table table, unsigned indent) {
    const std::size_t titles = add_titles(table);
    for (auto& row : table.rows) {
        for (std::string& cell : row) cell = printable(cell);
    }
    const std::vector<std::size_t> widths = fit_columns(table, style_.width == 0 ? 1 << 30 : style_.width - indent);
    for (std::size_t number = 0; number < table.rows.size(); ++number) {
        std::string line(indent, ' ');
        for (std::size_t i = 0; i < table.rows[number].size(); ++i) {
            if (widths[i] == 0) continue;
            const std::string cell = cut_to(table.rows[number][i], widths[i], table.columns[i].kind);
            const std::string padding(widths[i] - width_of(cell), ' ');
            line += table.columns[i].kind == Column::Kind::Number ? padding + cell : cell + padding;
            line.append(column_gap, ' ');
        }
        put_line(line, number < titles ? Ink::Dim : Ink::Plain);
    }
    return static_cast<std::size_t>(std::ranges::count(widths, 0U));
}

std::string brief(u64 count) {
    if (count < 100'000) return format_count(count);
    auto value = static_cast<double>(count) / 1000;
    const char* unit = "kMGTPE";
    for (; value >= 999.5; ++unit) value /= 1000;
    return fmt::format("{:.{}f}{}", value, value < 9.995 ? 2 : value < 99.95 ? 1 : 0, *unit);
}

std::string brief(double value) {
    if (value < 0) return "-" + brief(-value);
    if (!(value < 1e18)) return fmt::format("{:.2e}", value);
    if (value < 99.95 && value != std::round(value)) return fmt::format("{:.1f}", value);
    return brief(static_cast<u64>(std::llround(value)));
}

std::string plural(u64 count, std::string_view noun) {
    return fmt::format("{} {}{}", format_count(count), noun, count == 1 ? "" : "s");
}

std::string bar(double fraction, unsigned width) {
    return std::string(static_cast<std::size_t>(std::ceil(std::clamp(fraction, 0.0, 1.0) * width)), '#');
}

}  // namespace smpscope
