#include "emu/check/checks.h"

#include <algorithm>

#include "emu/base/text.h"
#include "emu/check/lock_checker.h"
#include "emu/check/race_checker.h"
#include "emu/diagnose/inspector.h"

namespace smpscope {

Checks::Checks(Diagnosis& diagnosis) : diagnosis_(diagnosis) {
    Machine& machine = diagnosis.machine();
    const RunOptions& options = machine.options();
    const std::vector<std::string> known{"locks", "races"};
    std::set<std::string> wanted;
    for (const std::string& list : options.checks) {
        if (trim(list).empty()) throw InputError("--check is empty: {}", suggest("", known));
        for (const std::string& word : split(list, ',')) {
            const std::string& name = *wanted.emplace(trim(word)).first;
            if (std::ranges::count(known, name) == 0)
                throw InputError("--check {}: {}", shell_quote(list), suggest(name, known));
        }
    }
    if (wanted.empty()) throw InputError("--suppressions has no effect without --check locks,races");
    for (const std::string& path : options.suppressions) findings_.suppressions.add(TomlNode::read(path));
    // A check that cannot fail must not pass.
    if (wanted.contains("locks") && options.no_discovery && !diagnosis.inspector().has_markers())
        throw InputError(
            "--check locks: this guest marks no locks; leave out --no-discovery, or give a --lock-profile");

    Witness& witness = diagnosis.witness();
    if (wanted.contains("locks")) {
        locks_ = std::make_unique<LockChecker>(witness.state(), findings_, !options.restore.empty());
        witness.add_sink(*locks_);
        machine.add_observer(*locks_);
    }
    if (wanted.contains("races")) {
        races_ = std::make_unique<RaceChecker>(machine, witness, findings_);
        machine.add_observer(*races_);
    }
}

Checks::~Checks() = default;

std::vector<std::string> Checks::summary() const {
    const std::size_t count = findings_.count();
    std::string line = fmt::format("checked {}: {}",
                                   locks_ && races_ ? "locks and races"
                                   : locks_         ? "locks"
                                                    : "races",
                                   count == 0   ? "no findings"
                                   : count == 1 ? "1 finding"
                                                : fmt::format("{} findings", count));
    if (count > findings_.kept().size()) line += fmt::format(", of which {} are shown", findings_.kept().size());
    if (findings_.suppressed_count() != 0) line += fmt::format(", and {} suppressed", findings_.suppressed_count());
    std::vector<std::string> lines{line};
    if (locks_ && diagnosis_.witness().state().catalog().locks.empty())
        lines.emplace_back("no lock was seen: the guest took no marked lock, and no spinlock was discovered");
    if (races_ && diagnosis_.machine().options().cpus == 1)
        lines.emplace_back("races are between CPUs: give --cpus 2 or more");
    for (const std::string& place : findings_.suppressions.unused())
        lines.push_back(place + ": this suppression matched nothing");
    return lines;
}

}  // namespace smpscope
