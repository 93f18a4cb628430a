// Something that went wrong in a guest, told for a person. It is plain text, and outlives the machine.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "emu/symbols/symbols.h"

namespace smpscope {

struct StackLine {
    std::string function;
    std::string file;    // without its directory; empty if it is not known
    std::string text;    // "kalloc (kalloc.cpp:41)"
    std::string source;  // the line of code

    bool operator==(const StackLine&) const = default;
};
using StackText = std::vector<StackLine>;

// An instruction that carries markers starts with their bytes, which DWARF gives to the markers' source lines.
[[nodiscard]] VirtAddr past_markers(const Image& image, VirtAddr pc);
// Without the frames of the markers themselves, and those that the compiler makes up.
[[nodiscard]] StackText stack_text(std::span<const Frame> frames);
// The innermost frame, for a title.
[[nodiscard]] std::string place_of(const StackText& stack);

// For a cause: "block 17 is free" and "block 523 is free" come out the same.
[[nodiscard]] std::string without_numbers(std::string_view message);

// A sentence, with the stack or the rows of figures that it speaks of.
struct Passage {
    std::string text;
    StackText stack{};
    std::vector<std::string> rows{};
    bool is_detail = false;  // of the last passage that is not

    bool operator==(const Passage&) const = default;
};

struct Finding {
    std::string kind;  // "deadlock"; docs/debugging.md lists them
    std::string title;
    // Has no cycles, CPUs or pids in it, so that it is the same whenever the same bug shows.
    std::string cause{};
    std::vector<std::string> subjects{};  // the names of the locks or variables
    std::vector<Passage> passages{};

    void add(std::string text, StackText stack = {}) { passages.push_back({std::move(text), std::move(stack)}); }
    void add_rows(std::string text, std::vector<std::string> rows) {
        passages.push_back({std::move(text), {}, std::move(rows)});
    }
    void add_detail(std::string text, StackText stack = {}, std::vector<std::string> rows = {}) {
        passages.push_back({std::move(text), std::move(stack), std::move(rows), true});
    }
    // Sets the cause from its parts, whatever order they come in.
    void set_cause(std::vector<std::string> parts);

    // Whole lines, safe for a terminal. The body is indented, and the text is the title and the body.
    [[nodiscard]] std::string body() const;
    [[nodiscard]] std::string text() const;
};

}  // namespace smpscope
