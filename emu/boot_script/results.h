// Verdicts as text for a person and as JUnit XML for a CI server.
#pragma once

#include <span>

#include "emu/boot_script/verdict.h"

namespace smpscope::boot_script {

// One line if the case has passed. `verbose` adds the whole console and the budgets' figures.
[[nodiscard]] std::string verdict_text(const Case& test, const Verdict& verdict, bool verbose);
// "5 passed, 1 failed"
[[nodiscard]] std::string summary_text(std::span<const Verdict> verdicts);
// A suite for each script.
[[nodiscard]] std::string junit_xml(std::span<const Case> cases, std::span<const Verdict> verdicts);

// Drops what verdict_text() would show only if it were verbose.
void shorten_transcript(Verdict& verdict);

}  // namespace smpscope::boot_script
