// For the tests of diagnosis and checkers: short ways to make a run and to ask about a finding.
#pragma once

#include <doctest/doctest.h>

#include <algorithm>

#include "emu/diagnose/finding.h"
#include "emu/run/session.h"

namespace smpscope {

inline RunOptions bare_run(const std::string& elf, const std::string& how) {
    RunOptions options;
    options.cpus = 2;
    options.memory = 16 << 20;
    options.kernel = SMPSCOPE_BINARY_DIR "/tests/emu/" + elf;
    options.append = how;
    return options;
}

inline bool says(const Finding& finding, std::string_view words) {
    return finding.text().find(words) != std::string::npos;
}

// Whether the passage with these words points at this code: the text of a source line in its stack.
inline bool points_at(const Finding& finding, std::string_view words, std::string_view code) {
    return std::ranges::any_of(finding.passages, [&](const Passage& passage) {
        const auto has_code = [&](const StackLine& line) { return line.source.find(code) != std::string::npos; };
        return passage.text.find(words) != std::string::npos && std::ranges::any_of(passage.stack, has_code);
    });
}

}  // namespace smpscope
