// Golden transcripts: files that hold all that a case's console should show.
#pragma once

#include <set>

#include "emu/boot_script/verdict.h"

namespace smpscope::boot_script {

class GoldenFiles {
public:
    explicit GoldenFiles(bool updates) : updates_(updates) {}

    // Adds a failure if the case's transcript differs from its file. When updating, the first case of each file writes
    // it instead, provided that it has passed its other checks.
    void judge(const Case& test, Verdict& verdict);

private:
    bool updates_;
    std::set<std::string> up_to_date_;
};

}  // namespace smpscope::boot_script
