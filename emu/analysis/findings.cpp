#include "emu/analysis/findings.h"

#include <fmt/core.h>

#include <set>

#include "emu/analysis/advice.h"
#include "emu/analysis/line_names.h"
#include "emu/analysis/ranking.h"
#include "emu/base/numbers.h"
#include "emu/trace/selection.h"

namespace smpscope {
namespace {

using Kind = CostFinding::Kind;
using Lines = std::vector<const LineStats*>;

Cycle own_stall_of(const Lines& lines) {
    Cycle sum = 0;
    for (const LineStats* line : lines) sum += line->own_stall;
    return sum;
}

// The instruction that stalls most for the line outside the waits for locks.
const Frame* costliest_own_code(const LineStats& line) {
    const LineSite* costliest = nullptr;
    for (const LineField& field : line.fields)
        for (const LineSite& site : field.sites)
            if (costliest == nullptr || site.own_stall > costliest->own_stall) costliest = &site;
    return costliest != nullptr ? &costliest->path.front() : nullptr;
}

// The first of `lines` is the costliest.
std::string describe_moves(const Lines& lines) {
    u64 transfers = 0;
    CpuSet cpus = 0;
    for (const LineStats* line : lines) {
        transfers += line->transfers;
        cpus |= line->cpus;
    }
    std::string text =
        fmt::format("{} moved {} times {}",
                    lines.size() == 1 ? "The line" : fmt::format("{} such lines", format_count(lines.size())),
                    format_count(transfers),
                    std::has_single_bit(cpus) ? "to CPU " + format_cpu_set(cpus)
                                              : fmt::format("among {} CPUs", std::popcount(cpus)));
    if (const Frame* code = costliest_own_code(*lines.front())) text += ", most of all for " + code->text();
    return text + ". ";
}

CostFinding line_finding(const Lines& lines) {
    const LineStats& line = *lines.front();
    const std::string subject = name_of_line(line, 1 + line.fields.size());
    const std::string name = name_of_line(line) + (lines.size() > 1 ? ", and others like it" : "");
    const std::string detail = describe_moves(lines) + advice_for(line);
    if (is_cured_by_padding(line))
        return {Kind::FalseSharing, subject, own_stall_of(lines), "False sharing in the line of " + name, detail};
    return {Kind::TrueSharing, subject, own_stall_of(lines), "True sharing of " + name, detail};
}

CostFinding own_line_finding(const LockStats& lock, const Lines& lines) {
    return {Kind::TrueSharing, lock.name, own_stall_of(lines),
            fmt::format("The line of the lock {} moves from CPU to CPU", lock.name),
            describe_moves(lines) + "That costs more than the waiting for the lock." +
                (lock.has_readers ? " Readers do not wait for each other, but each of them writes the line." : "")};
}

// A part of the busy time that is blamed on the functions in which it falls.
struct PartWords {
    CyclePart part;
    Kind kind;
    const char* headline;
    const char* meaning;
};

constexpr auto blamed_parts = std::to_array<PartWords>({
    {CyclePart::Polling, Kind::Polling, "Busy-waiting",
     "The CPU polls in a loop with `pause`, and does no work until another has done its part."},
    {CyclePart::Memory, Kind::Memory, "Misses that go to memory", "No cache had these lines."},
    {CyclePart::Devices, Kind::Device, "Accesses to devices", "These are ports, device memory and the APIC."},
    {CyclePart::Caches, Kind::Caches, "Misses that the L2 or the L3 serves",
     "These lines were not in the L1, and no other CPU had taken them."},
    {CyclePart::PageWalks, Kind::PageWalks, "TLB misses", "The first-level TLB did not have these pages."},
    {CyclePart::Atomics, Kind::Atomics, "Fences and locked instructions",
     "This is what they cost even when the CPU has their lines."},
    {CyclePart::Mispredictions, Kind::Mispredictions, "Mispredicted branches", ""},
});

class Finder {
public:
    Finder(const Catalog& catalog, const Overview& overview, const FindingScope& scope)
        : catalog_(catalog), overview_(overview), scope_(scope), unexplained_(overview.lines.stall_by_code) {}

    std::vector<CostFinding> find() {
        add_locks();
        add_lines();
        if (!scope_.only_locks_and_lines) {
            add_other_lines();
            for (const PartWords& words : blamed_parts) add_part(words);
        }
        std::erase_if(findings_, [&](const CostFinding& finding) {
            return finding.kind != Kind::TwoHolders && !matters(finding.cycles + finding.asleep);
        });
        rank_by(findings_, [](const CostFinding& finding) {
            return std::pair(finding.kind == Kind::TwoHolders, finding.cycles + finding.asleep);
        });
        return std::move(findings_);
    }

private:
    [[nodiscard]] bool matters(Cycle cycles) const { return cycles != 0 && 100 * cycles >= overview_.activity.busy; }

    void explain(const Lines& lines) {
        for (const LineStats* line : lines) {
            explained_.insert(line);
            explained_stall_ += line->own_stall;
            for (const LineField& field : line->fields) {
                for (const LineSite& site : field.sites) {
                    Cycle& left = unexplained_[site.path.front().address];
                    left -= std::min(left, site.own_stall);
                }
            }
        }
    }

    // A lock's own line moves because of the lock. It is part of the lock's finding, unless it is the greater cost.
    void add_locks() {
        std::multimap<LineAddr, const LineStats*> by_address;
        for (const LineStats& line : overview_.lines.lines) by_address.emplace(line.line, &line);
        for (const LockStats& lock : overview_.locks.locks) {
            if (lock.lock_class == LockClass::Semaphore) continue;
            Lines lines;
            for (const LockId instance : lock.instances) {
                for (auto [entry, end] = by_address.equal_range(line_of(catalog_.locks[instance].physical));
                     entry != end;) {
                    const LineStats* line = entry->second;
                    const bool is_own = !is_cured_by_padding(*line) && uses(*line, catalog_.locks[instance]);
                    if (is_own) lines.push_back(line);
                    entry = is_own ? by_address.erase(entry) : std::next(entry);
                }
            }
            rank_by(lines, &LineStats::own_stall);
            // Without stalls, the line's latencies are mostly those of the waits once more.
            const Cycle own_stall = catalog_.run.has_stalls ? own_stall_of(lines) : 0;
            const bool line_leads = own_stall > lock.spinning + lock.asleep;
            const std::size_t first = findings_.size();
            if (line_leads) findings_.push_back(own_line_finding(lock, lines));
            if (catalog_.run.has_stalls || matters(lock.wait.total())) explain(lines);
            for (CostFinding& finding : lock_findings(lock, line_leads ? 0 : own_stall, scope_.length))
                findings_.push_back(std::move(finding));
            if (first == findings_.size()) continue;
            if (lock.is_discovered) findings_[first].detail += " The lock was discovered from its behaviour.";
            if (lock.name.starts_with('('))
                findings_[first].detail += " The lock has no name, so it goes by the function that took it first.";
        }
    }

    // A lock that merely lies in a line which moves for other bytes is not the reason.
    static bool uses(const LineStats& line, const LockInfo& lock) {
        const unsigned offset = offset_in_line(lock.physical);
        return std::ranges::any_of(line.fields, [&](const LineField& field) {
            constexpr unsigned usual_lock_size = 16;
            return field.busy && field.offset + field.size > offset && field.offset < offset + usual_lock_size;
        });
    }

    // The lines of one array, or those without a name that one instruction moves, are one finding.
    void add_lines() {
        std::map<std::pair<bool, std::string>, Lines> groups;
        for (const LineStats& line : overview_.lines.lines)
            if (!explained_.contains(&line)) groups[{is_cured_by_padding(line), family_of(line)}].push_back(&line);
        for (auto& [key, lines] : groups) {
            if (!matters(own_stall_of(lines))) continue;
            rank_by(lines, &LineStats::own_stall);
            findings_.push_back(line_finding(lines));
            explain(lines);
        }
    }

    void add_other_lines() {
        const Cycle all = overview_.activity.parts[CyclePart::OtherCore];
        std::map<std::string, Cycle> by_function;
        for (const auto& [code, cycles] : unexplained_)
            by_function[author_of_access(catalog_.symbols.frames(code)).front().name()] += cycles;
        if (all <= explained_stall_ || by_function.empty()) return;
        const auto& [function, cycles] =
            *std::ranges::max_element(by_function, {}, [](const auto& entry) { return entry.second; });
        const Cycle rest = all - explained_stall_;
        findings_.push_back({Kind::OtherLines, function, rest, "Many lines that come from other cores",
                             fmt::format("None of them costs much by itself. {} of that is in {}.",
                                         percent(std::min(ratio(cycles, rest), 1.0)), function)});
    }

    void add_part(const PartWords& words) {
        Cycle rest = 0;
        std::vector<const FunctionStats*> others;
        for (const FunctionStats& function : overview_.functions.functions) {
            const Cycle cycles = function.parts[words.part];
            if (cycles == 0) continue;
            if (!matters(cycles)) {
                rest += cycles;
                others.push_back(&function);
                continue;
            }
            std::string detail = words.meaning;
            if (const auto worst = function.worst_by_part.find(words.part); worst != function.worst_by_part.end())
                detail += fmt::format(" The costliest place is {}.", worst->second.front().text());
            findings_.push_back(
                {words.kind, function.name, cycles, fmt::format("{} in {}", words.headline, function.name), detail});
        }
        if (others.empty()) return;
        const FunctionStats& worst =
            **std::ranges::max_element(others, {}, [&](const FunctionStats* one) { return one->parts[words.part]; });
        findings_.push_back(
            {words.kind, worst.name, rest,
             fmt::format("{}, spread over {} functions", words.headline, format_count(others.size())),
             fmt::format("{} of that is in {}.", percent(ratio(worst.parts[words.part], rest)), worst.name)});
    }

    const Catalog& catalog_;
    const Overview& overview_;
    const FindingScope& scope_;
    std::vector<CostFinding> findings_;
    std::set<const LineStats*> explained_;
    Cycle explained_stall_ = 0;
    std::map<CodeAddress, Cycle> unexplained_;
};

}  // namespace

std::string_view word_for(CostFinding::Kind kind) {
    constexpr auto words = std::to_array<std::string_view>({"lock", "false-sharing", "true-sharing", "memory", "device",
                                                            "two-holders", "starvation", "polling", "other-lines",
                                                            "l2-l3", "page-walks", "fences-atomics", "mispredictions"});
    return words[static_cast<std::size_t>(kind)];
}

std::vector<CostFinding> find_costs(const Catalog& catalog, const Overview& overview, const FindingScope& scope) {
    return Finder(catalog, overview, scope).find();
}

}  // namespace smpscope
