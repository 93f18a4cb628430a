#include "emu/diagnose/finding.h"

#include <fmt/core.h>

#include <algorithm>

#include "emu/base/text.h"
#include "emu/symbols/names.h"

namespace smpscope {
namespace {

constexpr std::size_t most_frames_shown = 8;
constexpr std::size_t widest_frame = 56;
constexpr std::size_t widest_source = 72;

void append_line(std::string& out, std::size_t indent, std::string_view line) {
    out += std::string(indent, ' ') + printable(line) + '\n';
}

void append_stack(std::string& out, std::size_t indent, const StackText& stack) {
    const auto shown = std::span(stack).first(std::min(stack.size(), most_frames_shown));
    std::size_t width = 0;
    for (const StackLine& line : shown) width = std::max(width, std::min(line.text.size(), widest_frame));
    for (const StackLine& line : shown) {
        const std::string source =
            line.source.size() > widest_source ? line.source.substr(0, widest_source - 3) + "..." : line.source;
        append_line(out, indent, source.empty() ? line.text : fmt::format("{:<{}}  | {}", line.text, width, source));
    }
    if (stack.size() > shown.size()) append_line(out, indent, fmt::format("and {} more", stack.size() - shown.size()));
}

}  // namespace

VirtAddr past_markers(const Image& image, VirtAddr pc) {
    while (std::ranges::binary_search(image.markers, pc, {}, &Marker::address)) ++pc;
    return pc;
}

StackText stack_text(std::span<const Frame> frames) {
    StackText stack;
    for (const Frame& frame : frames) {
        if (frame.function.starts_with("mark::") || frame.function.ends_with("::_FUN")) continue;
        stack.push_back({frame.name(), frame.file != nullptr ? std::string(base_name(frame.file->path)) : "",
                         frame.text(), std::string(frame.source())});
    }
    return stack;
}

std::string place_of(const StackText& stack) { return stack.empty() ? "an unknown place" : stack.front().text; }

std::string without_numbers(std::string_view message) {
    std::vector<std::string> words = split(message, ' ');
    std::erase(words, "");
    for (std::string& word : words)
        if (word.find_first_of("0123456789") != std::string::npos) word = "N";
    return join(words, " ");
}

void Finding::set_cause(std::vector<std::string> parts) {
    std::ranges::sort(parts);
    parts.erase(std::unique(parts.begin(), parts.end()), parts.end());
    cause = kind + ": " + join(parts, ", ");
}

std::string Finding::body() const {
    std::string out;
    for (const Passage& passage : passages) {
        const std::size_t indent = passage.is_detail ? 4 : 2;
        append_line(out, indent, passage.text + (passage.stack.empty() && passage.rows.empty() ? "" : ":"));
        append_stack(out, indent + 4, passage.stack);
        for (const std::string& row : passage.rows) append_line(out, indent + 4, row);
    }
    return out;
}

std::string Finding::text() const { return printable(title) + '\n' + body(); }

}  // namespace smpscope
