#include "emu/analysis/locks.h"

#include "emu/analysis/ranking.h"

namespace smpscope {

std::string LockStats::label() const {
    return instances.size() == 1 ? name : name + " (x" + std::to_string(instances.size()) + ")";
}

double LockStats::fairness() const {
    double squares = 0;
    for (const u64 count : cpu_acquisitions) squares += static_cast<double>(count) * static_cast<double>(count);
    const auto sum = static_cast<double>(acquisitions);
    return acquisitions == 0 ? 1 : sum * sum / (std::popcount(cpus) * squares);
}

double LockStats::throughput() const { return 1e6 * ratio(acquisitions - 1, last_acquired - first_acquired); }

LockAnalysis::Group& LockAnalysis::group_of(LockId lock) {
    if (lock >= by_lock_.size()) by_lock_.resize(lock + 1);
    if (by_lock_[lock] == nullptr) {
        const LockInfo& info = catalog_.locks[lock];
        by_lock_[lock] = &groups_[{info.name, info.lock_class}];
        LockStats& stats = by_lock_[lock]->stats;
        stats.name = info.name;
        stats.lock_class = info.lock_class;
        stats.is_discovered |= info.is_discovered;
        stats.instances.push_back(lock);
        stats.cpu_acquisitions.resize(catalog_.run.topology.cpus);
    }
    return *by_lock_[lock];
}

void LockAnalysis::on_lock(const LockEvent& event) {
    Group& group = group_of(event.lock);
    LockStats& stats = group.stats;
    if (event.op == LockOp::Release) {
        stats.hold_transactions += event.transactions;
        if (event.overlapped && stats.overlaps++ == 0) group.overlapping_stack = event.acquired_at;
        if (event.other == no_cpu) return;
        stats.hold.add(event.duration);
        group.holding[event.acquired_at].add(event.duration);
        return;
    }
    stats.cpus |= only(event.cpu);
    stats.has_spinners |= event.spins;
    stats.has_readers |= event.shared;
    stats.knows_threads |= event.thread != 0;
    stats.acquire_total += event.duration;
    stats.failed_atomics += event.failed_atomics;
    stats.wait_transactions += event.transactions;
    if (event.contended) note_contended_wait(group, event);
    if (event.op == LockOp::Abandoned) ++(event.unfinished ? stats.unfinished : stats.abandoned);
    if (event.op != LockOp::Acquired) return;

    if (stats.acquisitions++ == 0) stats.first_acquired = event.cycle;
    stats.last_acquired = event.cycle;
    ++stats.cpu_acquisitions[event.cpu];
}

void LockAnalysis::note_contended_wait(Group& group, const LockEvent& event) {
    LockStats& stats = group.stats;
    stats.wait.add(event.duration);
    group.waiting[event.stack].add(event.duration);
    stats.waiting_cpus |= only(event.cpu);
    stats.in_vain += event.op == LockOp::Abandoned ? 1 : 0;
    stats.asleep += event.asleep;
    if (!catalog_.run.has_stalls) stats.spinning += event.duration - event.asleep;

    constexpr u32 smallest_herd = 3;
    if (const u32 herd = herds_.size_of(event.thread); herd >= smallest_herd) {
        stats.herd_wait += event.duration;
        stats.herd_size = std::max(stats.herd_size, herd);
    }

    // A fair lock lets each other CPU in once.
    constexpr std::size_t most_long_waits = 512;
    if (event.overtaken < std::max(32U, 8 * catalog_.run.topology.cpus)) return;
    if (stats.long_waits.size() == most_long_waits) {
        rank_by(stats.long_waits, &LongWait::cycles);
        stats.long_waits.resize(most_long_waits / 2);
    }
    stats.long_waits.push_back({event.duration, event.overtaken, event.cpu, event.shared});
}

void LockAnalysis::on_cycles(const CyclesEvent& event) {
    if (event.lock != no_lock) spinning_[event.lock] += event.parts.total();
}

void LockAnalysis::on_access(const AccessEvent& access) {
    if (access.kind != AccessKind::Atomic) return;
    if (access.peer == no_cpu && access.source != Source::Upgrade && access.queued == 0) return;

    constexpr std::size_t most_atomics = 4096;
    if (atomics_.size() == most_atomics) drop_cheaper_half(atomics_, &Atomic::cycles, [](const Atomic&) {});
    Atomic& atomic = atomics_[access.physical];
    if (atomic.count++ == 0) atomic.place = objects_.locate(access);
    atomic.cycles += access.latency;
    atomic.cpus |= only(access.cpu);
    atomic.code[access.code()] += access.latency;
}

std::vector<LockSite> LockAnalysis::merge_sites(const Sites& sites) const {
    std::vector<std::pair<StackId, Cost>> stacks(sites.begin(), sites.end());
    rank_by(stacks, [](const auto& stack) { return stack.second.cycles; });

    std::vector<LockSite> merged;
    std::map<std::string, std::size_t> positions;
    for (const auto& [stack, cost] : stacks) {
        CallPath path = catalog_.caller_of_lock(stack);
        if (path.empty()) continue;
        const auto [entry, is_new] = positions.try_emplace(path.front().text(), merged.size());
        if (is_new) merged.push_back({std::move(path), 0, 0});
        merged[entry->second].count += cost.count;
        merged[entry->second].cycles += cost.cycles;
    }
    rank_by(merged, &LockSite::cycles);
    return merged;
}

LockReport LockAnalysis::report() const {
    LockReport report;
    for (const auto& [key, group] : groups_) {
        LockStats& stats = report.locks.emplace_back(group.stats);
        stats.waiting_sites = merge_sites(group.waiting);
        stats.holding_sites = merge_sites(group.holding);
        stats.overlapping_site = catalog_.caller_of_lock(group.overlapping_stack);
        for (const LockId lock : stats.instances)
            if (const auto found = spinning_.find(lock); found != spinning_.end()) stats.spinning += found->second;
    }
    rank_by(report.locks, [](const LockStats& lock) { return std::pair(lock.wait.total(), lock.acquire_total); });

    std::map<PhysAddr, std::string> doubts;
    if (catalog_.totals)
        for (const DoubtfulWord& word : catalog_.totals->doubts) doubts[word.physical] = word.reason;
    for (const auto& [physical, atomic] : std::map(atomics_.begin(), atomics_.end())) {
        const auto costliest =
            std::ranges::max_element(atomic.code, {}, [](const auto& entry) { return entry.second; });
        report.atomics.push_back({name_at(catalog_, atomic.place), atomic.place.address, atomic.count, atomic.cycles,
                                  atomic.cpus, author_of_access(catalog_.symbols.frames(costliest->first)),
                                  doubts[physical]});
    }
    rank_by(report.atomics, &AtomicStats::cycles);
    return report;
}

}  // namespace smpscope
