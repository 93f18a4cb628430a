// A regular expression of a script, in Perl's syntax, and a search for it in text that is still growing.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "emu/base/toml.h"

struct pcre2_real_code_8;

namespace smpscope::boot_script {

// Copies share the compiled form, which several threads may use at once.
struct Pattern {
    // Refuses one that is not valid, or that every text matches.
    explicit Pattern(const TomlNode& node);
    // Takes another source, for the same place.
    void compile(std::string expression);

    std::string source;
    std::string place;  // "my.toml:7"
    std::shared_ptr<pcre2_real_code_8> code;
};

struct Match {
    std::size_t begin = 0;
    std::size_t end = 0;
};

// Remembers where a match can start at the earliest, so that a long text is not read again for each new line.
class Search {
public:
    // The subject starts at `begin`, and a match at `from` or later.
    Search(const Pattern& pattern, std::size_t begin, std::size_t from)
        : pattern_(&pattern), begin_(begin), from_(from) {}
    explicit Search(const Pattern& pattern) : Search(pattern, 0, 0) {}

    // `text` is all of it so far. Throws an InputError if the pattern backtracks without end.
    [[nodiscard]] std::optional<Match> find_in(std::string_view text);
    [[nodiscard]] const Pattern& pattern() const { return *pattern_; }

private:
    const Pattern* pattern_;
    std::size_t begin_;
    std::size_t from_;
};

}  // namespace smpscope::boot_script
