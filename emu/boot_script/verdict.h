// Runs one case of a script, and says what held and what did not.
#pragma once

#include "emu/boot_script/script.h"

namespace smpscope::boot_script {

// For a script that sets no limit, so that a guest that spins cannot hold up a test run for ever.
inline constexpr Cycle default_max_cycles = 10'000'000'000;

struct Verdict {
    enum class Kind : u8 { Passed, Failed, Error, NotRun };

    [[nodiscard]] Kind kind() const {
        if (!error.empty()) return Kind::Error;
        return !has_run ? Kind::NotRun : failures.empty() ? Kind::Passed : Kind::Failed;
    }

    bool has_run = false;  // false if a signal came first
    std::string error;     // why the machine could not be made or its files written
    std::vector<Failure> failures;
    std::vector<std::string> warnings;
    std::vector<Reading> readings;
    std::string transcript;
    std::string diagnosis;  // what `run` says on standard error about the ending
    std::string replay;     // a command
    Cycle cycles = 0;
    double seconds = 0;  // of the host
    bool has_updated_golden = false;
};

// Makes every check but the one against the golden transcript. Several threads may call it at once.
[[nodiscard]] Verdict run_case(const Case& test);

}  // namespace smpscope::boot_script
