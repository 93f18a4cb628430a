// A boot script as its file gives it, and the cases of its matrix. docs/testing.md describes the format.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "emu/boot_script/budget.h"
#include "emu/boot_script/pattern.h"
#include "emu/config/run_options.h"

namespace smpscope::boot_script {

inline constexpr u64 script_format = 1;

struct Step {
    std::string place;
    std::optional<std::string> send{};  // a command, typed at the prompt
    std::string type{};                 // keys, typed at once
    std::vector<Pattern> expect{};      // in this order
    std::vector<Pattern> reject{};
    Cycle timeout = never;
    std::optional<u8> status{};  // that the command must end with
};

// One option of `run`, with every setting that the matrix gives it. A setting of a repeatable option is many values.
struct Axis {
    std::string name;
    std::vector<std::vector<std::string>> settings;
};

struct Script {
    // Throws an InputError with the file and line of the first mistake.
    static Script parse(const TomlNode& root, const std::string& path);
    static Script read(const std::string& path) { return parse(TomlNode::read(path), path); }

    // Replaces the script's own settings of that option.
    void override_with(const Axis& axis);
    // With the values of one case for "{cpus}" and the like in its patterns.
    [[nodiscard]] Script filled_in(const RunOptions& options) const;

    std::string path;
    std::string name;
    std::vector<Axis> axes;  // paths in them are relative to the working directory
    std::vector<Step> steps;
    std::vector<Pattern> expect;
    std::vector<Pattern> reject;
    std::vector<Pattern> diagnosis;
    std::optional<ExitStatus> exit;
    std::string exit_place;
    std::string golden;  // with "{cpus}" and the like still in it
    std::vector<Budget> budgets;
};

struct Case {
    const Script* script = nullptr;
    RunOptions options;
    std::string settings{};  // "cpus=2 seed=1": those that differ between the script's cases
    std::string golden{};
    std::string rerun{};  // the `smpscope test` command for this case alone

    [[nodiscard]] std::string title() const;
};

// The last axis changes fastest. `arguments` are the options that overrode the script's, quoted for a shell.
[[nodiscard]] std::vector<Case> cases_of(const Script& script, const std::string& arguments = "");

}  // namespace smpscope::boot_script
