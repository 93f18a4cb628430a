// The findings about a lock: two holders, starvation, and waiting.
#include <fmt/core.h>

#include "emu/analysis/findings.h"
#include "emu/analysis/line_names.h"
#include "emu/base/numbers.h"
#include "emu/trace/selection.h"

namespace smpscope {
namespace {

using Kind = CostFinding::Kind;

std::string first_site(const std::vector<LockSite>& sites) {
    return sites.empty() ? "" : sites.front().path.front().text();
}

std::string times(u64 count) { return count == 1 ? "once" : format_count(count) + " times"; }

CostFinding two_holders(const LockStats& lock) {
    const std::string site =
        lock.overlapping_site.empty() ? "" : ", first during a hold by " + lock.overlapping_site.front().text();
    return {Kind::TwoHolders, lock.name, 0, fmt::format("The lock {} had two holders at once", lock.name),
            fmt::format("That happened {} in {} acquisitions{}. The lock does not keep others out; `run --check locks` "
                        "shows both holders.",
                        times(lock.overlaps), format_count(lock.acquisitions), site)};
}

std::string describe_waits(const LockStats& lock) {
    const u64 successes = lock.contentions() - lock.in_vain;
    const std::string where = lock.waiting_sites.empty() ? "" : ", most of all in " + first_site(lock.waiting_sites);
    std::string text;
    if (lock.in_vain == 0) {
        const char* verb = lock.knows_threads && lock.asleep > lock.spinning ? "had to sleep" : "had to wait";
        if (lock.asleep == 0) verb = "had to spin";
        if (lock.overlaps != 0) verb = "found it held, and took";
        text = fmt::format("{} of its {} acquisitions {}{} {} cycles on average{}.", percent(lock.contended_share()),
                           format_count(lock.acquisitions), verb, lock.overlaps != 0 ? "" : ", for",
                           format_count(lock.wait.rounded_mean()), where);
    } else {
        std::vector<std::string> ends;
        if (successes != 0) ends.push_back(format_count(successes) + " got the lock");
        if (const u64 given_up = lock.in_vain - lock.unfinished; given_up != 0)
            ends.push_back(format_count(given_up) + " gave up");
        if (lock.unfinished != 0) ends.push_back(format_count(lock.unfinished) + " had not ended");
        text = fmt::format("It was waited for {}, for {} cycles in all{}; {}.", times(lock.contentions()),
                           format_count(lock.wait.total()), where, list_in_words(ends));
    }
    if (lock.hold.count() != 0) {
        const bool elsewhere =
            !lock.holding_sites.empty() && first_site(lock.holding_sites) != first_site(lock.waiting_sites);
        text += fmt::format(" It is held for {} cycles on average{}.", format_count(lock.hold.rounded_mean()),
                            elsewhere ? ", most of all by " + first_site(lock.holding_sites) : "");
    }
    if (lock.instances.size() > 1)
        text += fmt::format(" These figures are of {} locks with this name.", format_count(lock.instances.size()));
    if (lock.asleep != 0 && !lock.knows_threads)
        text += " The guest does not mark its threads, so some of this sleep may be spinning.";
    return text;
}

CostFinding waiting(const LockStats& lock, Cycle own_line) {
    const CpuSet cpus = lock.waiting_cpus != 0 ? lock.waiting_cpus : lock.cpus;
    std::string who = std::has_single_bit(cpus) ? "CPU " + format_cpu_set(cpus) + " waits"
                                                : fmt::format("{} CPUs wait", std::popcount(cpus));
    if (lock.asleep > lock.spinning) who = "Threads wait";
    std::string detail = describe_waits(lock);
    if (2 * lock.herd_wait > lock.wait.total()) {
        who = "A thundering herd waits";
        detail = fmt::format(
            "One wakeup wakes up to {} threads, and they do {} of this waiting. If only one can go on, wake only one. "
            "{}",
            lock.herd_size, percent(ratio(lock.herd_wait, lock.wait.total())), detail);
    }
    if (20 * own_line >= lock.spinning && own_line != 0)
        detail += fmt::format(" Of the cycles blamed on it, {} are for moving its own line outside the waits.",
                              percent(ratio(own_line, own_line + lock.spinning)));
    return {Kind::Lock, lock.name,  lock.spinning + own_line, fmt::format("{} for the lock {}", who, lock.name),
            detail,     lock.asleep};
}

// A waiter starves if others pass it again and again, for a tenth of all the time or more.
void note_starvation(CostFinding& finding, const LockStats& lock, Cycle length) {
    CpuSet cpus = 0;
    LongWait longest;
    for (const LongWait& wait : lock.long_waits) {
        if (10 * wait.cycles < length) continue;
        cpus |= only(wait.cpu);
        if (wait.cycles > longest.cycles) longest = wait;
    }
    if (cpus == 0) return;

    const std::string who = std::has_single_bit(cpus) ? "CPU " + format_cpu_set(cpus) + " starves"
                                                      : fmt::format("{} CPUs starve", std::popcount(cpus));
    finding.kind = Kind::Starvation;
    finding.headline = fmt::format("{} on the lock {}", who, lock.name);
    finding.detail = fmt::format(
        "CPU {} waited {} cycles for one turn, while others got the lock {}. {} A lock that serves its waiters in "
        "order would share the waiting out, but not shorten it.",
        longest.cpu, format_count(longest.cycles), times(longest.overtaken), finding.detail);
}

}  // namespace

std::vector<CostFinding> lock_findings(const LockStats& lock, Cycle own_line, Cycle length) {
    std::vector<CostFinding> findings;
    if (lock.overlaps != 0) findings.push_back(two_holders(lock));
    note_starvation(findings.emplace_back(waiting(lock, own_line)), lock, length);
    return findings;
}

}  // namespace smpscope
