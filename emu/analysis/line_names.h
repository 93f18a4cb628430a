// What a cache line is called in reports and in the viewer.
#pragma once

#include <span>
#include <string>

#include "emu/analysis/lines.h"

namespace smpscope {

// "a", "a and b", "a, b and 3 more".
[[nodiscard]] std::string list_in_words(std::span<const std::string> names, std::size_t most = 3);
// The line's busy fields in words, or else its address.
[[nodiscard]] std::string name_of_line(const LineStats& line, std::size_t most = 3);
// The same for a table, with a long prefix said once: "ticket_lock.algorithm_: next_ and serving_".
[[nodiscard]] std::string contents_of_line(const LineStats& line);
// "ticket_lock." for "ticket_lock.a" and "ticket_lock.b.c". Empty if they are not fields of one thing, or if its name
// is short enough to repeat.
[[nodiscard]] std::string common_parent(std::span<const std::string> fields);
// What a line has in common with others like it: "counts[]" for an array, and "what update uses" if it has no name.
[[nodiscard]] std::string family_of(const LineStats& line);

}  // namespace smpscope
