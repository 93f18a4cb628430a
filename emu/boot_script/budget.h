// Limits on what a run may cost: in all, at one lock, or on the cache lines of one variable.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "emu/base/toml.h"
#include "emu/boot_script/failure.h"

namespace smpscope {
class Session;
}

namespace smpscope::boot_script {

struct Budget {
    static Budget parse(const TomlNode& table, std::size_t step_count);

    enum class Scope : u8 { Machine, Lock, Line };
    struct Limit {
        std::string figure;
        std::string place;
        u64 min = 0;
        u64 max = ~u64{0};
    };

    Scope scope = Scope::Machine;
    std::string subject;  // the name of the lock or the variable, or an address
    std::string place;
    std::optional<std::size_t> from_step;  // counting from 1; 0 is from power-on
    std::vector<Limit> limits;
};

struct Reading {
    std::string figure;  // "contentions of lock kmem"
    u64 value = 0;
};

// Measures one budget's figures while a session runs.
class Meter {
public:
    // Before the run. Unless the budget says otherwise, the machine's figures count from power-on, as in --stats, and
    // the others from the first command if there are any, as in the reports.
    Meter(const Budget& budget, Session& session, bool has_commands);
    Meter(const Meter&) = delete;
    Meter& operator=(const Meter&) = delete;
    ~Meter();

    void on_step(std::size_t number);
    // After the run.
    void judge(std::vector<Reading>& readings, std::vector<Failure>& failures) const;

private:
    class Analyses;

    [[nodiscard]] std::vector<u64> machine_figures() const;

    const Budget& budget_;
    Session& session_;
    std::vector<u64> at_start_;
    std::unique_ptr<Analyses> analyses_;  // none for the machine's own counts, which cost nothing
};

}  // namespace smpscope::boot_script
