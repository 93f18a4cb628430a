#include "emu/analysis/overview.h"

#include <fmt/core.h>

#include <set>

#include "emu/analysis/ranking.h"
#include "emu/base/numbers.h"

namespace smpscope {
namespace {

std::string cpus_in_words(CpuSet cpus) {
    return std::popcount(cpus) == 1 ? "CPU " + format_cpu_set(cpus) : fmt::format("{} CPUs", std::popcount(cpus));
}

CostFinding lock_finding(const LockStats& lock) {
    const char* verb = lock.lock_class == LockClass::Spin ? "spin" : "sleep";
    std::string detail = fmt::format("{} of its {} acquisitions had to {}, for {} cycles on average",
                                     percent(ratio(lock.contentions(), lock.acquisitions)),
                                     format_count(lock.acquisitions), verb, format_count(lock.wait.rounded_mean()));
    if (!lock.waiting_sites.empty()) detail += ", most of all in " + lock.waiting_sites.front().path.front().text();
    detail += ".";
    if (lock.hold.count() != 0) {
        detail += fmt::format(" It is held for {} cycles on average", format_count(lock.hold.rounded_mean()));
        const bool elsewhere =
            !lock.holding_sites.empty() && !lock.waiting_sites.empty() &&
            lock.holding_sites.front().path.front().text() != lock.waiting_sites.front().path.front().text();
        detail += elsewhere ? ", most of all by " + lock.holding_sites.front().path.front().text() + "." : ".";
    }
    return {CostFinding::Kind::Lock, lock.name, lock.wait.total(),
            fmt::format("{} wait for the lock {}", cpus_in_words(lock.cpus), lock.name), detail};
}

CostFinding line_finding(const LineStats& line) {
    std::string detail =
        fmt::format("The line moved {} times among {}", format_count(line.transfers), cpus_in_words(line.cpus));
    if (const Frame* code = line.costliest_code()) detail += ", most of all for " + code->text();
    detail += ". ";
    const std::string subject = name_of_line(line, 1 + line.fields.size());
    if (line.false_transfers > line.true_transfers) {
        return {CostFinding::Kind::FalseSharing, subject, line.stall,
                "False sharing in the line of " + name_of_line(line), detail + advice_for(line)};
    }
    detail += line.sharing == Sharing::True ? "The CPUs use the same bytes, so padding will not help: write them less "
                                              "often, or keep a copy for each CPU."
                                            : "Some of that is false sharing. " + advice_for(line);
    return {CostFinding::Kind::TrueSharing, subject, line.stall, "True sharing of " + name_of_line(line), detail};
}

// The cost of a kind of stall, with the function that has most of it.
void add_stall_finding(std::vector<CostFinding>& findings, const FunctionReport& report, CostFinding::Kind kind,
                       Cycle MissCounts::* stall, const char* headline) {
    Cycle total = 0;
    for (const FunctionStats& function : report.functions) total += function.*stall;
    if (total == 0) return;
    const FunctionStats& worst = *std::ranges::max_element(report.functions, {}, stall);
    findings.push_back({kind, worst.name, total, headline,
                        fmt::format("{} of that is in {}.", percent(ratio(worst.*stall, total)), worst.name)});
}

}  // namespace

std::string_view word_for(CostFinding::Kind kind) {
    constexpr std::array<std::string_view, 5> words{"lock", "false-sharing", "true-sharing", "memory", "device"};
    return words[static_cast<std::size_t>(kind)];
}

std::vector<CostFinding> find_costs(const Catalog& catalog, const Overview& overview) {
    const auto matters = [&](Cycle cycles) { return cycles != 0 && 100 * cycles >= overview.activity.busy; };
    std::vector<CostFinding> findings;
    // A contended lock's own line moves because of the lock, and would only repeat its finding.
    std::set<LineAddr> lock_lines;
    for (const LockStats& lock : overview.locks.locks) {
        if (lock.lock_class == LockClass::Semaphore || !matters(lock.wait.total())) continue;
        findings.push_back(lock_finding(lock));
        for (const LockId instance : lock.instances) lock_lines.insert(line_of(catalog.locks[instance].physical));
    }
    for (const LineStats& line : overview.lines.lines) {
        if (!lock_lines.contains(line.line) || line.sharing == Sharing::False) findings.push_back(line_finding(line));
    }
    add_stall_finding(findings, overview.functions, CostFinding::Kind::Memory, &MissCounts::memory_stall,
                      "Misses that go to memory");
    add_stall_finding(findings, overview.functions, CostFinding::Kind::Device, &MissCounts::device_stall,
                      "Accesses to devices");
    std::erase_if(findings, [&](const CostFinding& finding) { return !matters(finding.cycles); });
    rank_by(findings, &CostFinding::cycles);
    return findings;
}

}  // namespace smpscope
