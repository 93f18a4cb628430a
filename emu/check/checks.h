// The checkers that the options of a run ask for, attached to its machine.
#pragma once

#include <memory>

#include "emu/check/findings.h"
#include "emu/diagnose/diagnosis.h"

namespace smpscope {

class LockChecker;
class RaceChecker;

class Checks {
public:
    // Before the run. Throws an InputError for a bad option or suppression file.
    explicit Checks(Diagnosis& diagnosis);
    ~Checks();

    [[nodiscard]] const Findings& findings() const { return findings_; }
    // Lines for the end of a run: how much was found, and what could not be checked.
    [[nodiscard]] std::vector<std::string> summary() const;

private:
    Diagnosis& diagnosis_;
    Findings findings_;
    std::unique_ptr<LockChecker> locks_;
    std::unique_ptr<RaceChecker> races_;
};

}  // namespace smpscope
