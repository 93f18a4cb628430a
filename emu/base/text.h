// Small operations on text: for messages, and for strings that a guest made.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace smpscope {

std::string_view trim(std::string_view text);
std::string lower_case(std::string_view text);
std::vector<std::string> split(std::string_view text, char separator);
std::string join(std::span<const std::string> parts, std::string_view separator);

bool is_utf8(std::string_view text);
void append_utf8(std::string& text, char32_t code);

// Spells out control characters and bytes that are not UTF-8 (\n, \x1b), so that the text cannot steer a terminal.
std::string printable(std::string_view text);

// One word for a POSIX shell, in quotes only if it needs them.
std::string shell_quote(std::string_view word);

// The valid word that `word` is most likely a misspelling of, if any is close.
std::optional<std::string> nearest_word(std::string_view word, std::span<const std::string> valid);
// The remedy for an unknown word: "did you mean cpus?", or else "choose from a, b, c".
std::string suggest(std::string_view word, std::span<const std::string> valid);

}  // namespace smpscope
