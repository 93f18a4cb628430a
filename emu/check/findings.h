// What the checkers of one run have found: each cause once, less what is suppressed.
#pragma once

#include <set>

#include "emu/check/suppressions.h"

namespace smpscope {

class Findings {
public:
    // A guest that is broken through and through would fill the screen, and the memory.
    static constexpr std::size_t most_kept = 100;

    void add(Finding finding) {
        if (suppressions.covers(finding)) {
            suppressed_.insert(finding.cause);
        } else if (causes_.insert(finding.cause).second && kept_.size() < most_kept) {
            kept_.push_back(std::move(finding));
        }
    }

    [[nodiscard]] const std::vector<Finding>& kept() const { return kept_; }
    [[nodiscard]] std::size_t count() const { return causes_.size(); }
    [[nodiscard]] std::size_t suppressed_count() const { return suppressed_.size(); }

    Suppressions suppressions;

private:
    std::vector<Finding> kept_;
    std::set<std::string> causes_, suppressed_;
};

}  // namespace smpscope
