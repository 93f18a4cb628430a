#include "cache/coherence.h"

#include <algorithm>
#include <cassert>

namespace smpscope {

namespace {

constexpr CpuSet everyone = ~CpuSet{0};
constexpr std::size_t lost_lines_per_core = 8191;
constexpr LineAddr no_line{~u64{0}};

// A line has an entry while a core holds it or a request waits for it.
std::size_t most_directory_entries(const CacheConfig& config, const Topology& topology) {
    return topology.cpus * (config.l2.size / line_size + most_requests_per_core);
}

// Hardware does not keep one rhythm for ever, and software relies on that: a loop that releases a lock and takes it
// again at once would otherwise lose the line at the same point each time, perhaps always with the lock held. So for
// a moment in every long while, the winners of a contended line keep it a little longer.
Cycle drift(const Access& access) {
    constexpr Cycle long_while = 1 << 17, moment = 1 << 10, most = 64;
    return access.queued != 0 && access.cycle % long_while >= long_while - moment ? scramble(access.cycle) % most : 0;
}

}  // namespace

Distance Coherence::Neighbourhood::nearest(CpuSet cpus) const {
    if (cpus & cluster) return Distance::Local;
    return cpus & socket ? Distance::OtherCluster : Distance::OtherSocket;
}

Distance Coherence::Neighbourhood::farthest(CpuSet cpus) const {
    if (cpus & ~socket) return Distance::OtherSocket;
    return cpus & ~cluster ? Distance::OtherCluster : Distance::Local;
}

Coherence::Coherence(const CacheConfig& config, const Topology& topology)
    : config_(config),
      topology_(topology),
      around_(topology.cpus),
      directory_(most_directory_entries(config, topology)) {
    for (unsigned cluster = 0; cluster < topology.clusters(); ++cluster) l3_.push_back({TagArray<L3Way>(config.l3)});
    for (CpuId cpu = 0; cpu < topology.cpus; ++cpu) {
        Neighbourhood& around = around_[cpu];
        around.cluster_number = topology.cluster_of(cpu);
        for (CpuId other = 0; other < topology.cpus; ++other) {
            if (topology.distance(cpu, other) == Distance::Local) around.cluster |= only(other);
            if (topology.distance(cpu, other) != Distance::OtherSocket) around.socket |= only(other);
        }
        l3_[around.cluster_number].cpus = around.cluster;
    }
}

void Coherence::transact(Access& access, bool write, Cycle start) {
    const LineAddr line = line_of(access.physical);
    const Neighbourhood& around = around_[access.cpu];
    const DirectoryEntry known = directory_.find_or_add(line);
    const CpuSet others = known.holders & ~only(access.cpu);
    cores_[access.cpu]->before_change();
    access.before = state_of(access.cpu, line);
    assert(!permits(access.before, write) && "a core asks only for rights that it lacks");
    assert((!known.exclusive || std::has_single_bit(others)) && "an exclusive line has exactly one holder");

    // Which L3s have the line, named by their CPUs. While a core has it exclusively, no L3 but its own can.
    const auto owner = static_cast<CpuId>(std::countr_zero(others));
    const CpuSet l3_copies = known.exclusive ? around_[owner].cluster : clusters_with(line);
    const Cycle latency =
        known.exclusive ? price_from_owner(access, owner) : price_from_shared(access, write, others, l3_copies);
    assert(latency >= config_.request_trip && "every latency includes the trip to the directory");
    const Cycle arrival = start + latency - config_.request_trip;
    access.latency = static_cast<u32>(arrival - access.issued);

    // To the other caches, a load that takes the line whole looks like a write.
    const bool migrates = config_.migratory && access.kind == AccessKind::Load && access.peer_before == Mesi::Modified;
    const bool alone = write || migrates || (others == 0 && (l3_copies & ~around.cluster) == 0);
    if (write || migrates) {
        release_all(others, line, MesiEvent::PeerWrite, {access.cycle, ReleaseCause::PeerWrite, access.cpu});
    } else if (known.exclusive) {
        release_all(others, line, MesiEvent::PeerRead, {access.cycle, ReleaseCause::PeerRead, access.cpu});
    }
    if (alone) drop_from_l3s(config_.l3_inclusive ? l3_copies & ~around.cluster : l3_copies, line);
    if (config_.l3_inclusive) put_in_l3(around.cluster_number, line, access.cycle);
    L2Way& way = install(access, write ? MesiEvent::Write : alone ? MesiEvent::ReadAlone : MesiEvent::Read);
    if (observer_) way.wait = part_for(access, write && others != 0);

    // The winner keeps the line until its data has arrived and the next request has travelled to it. A reader has
    // nothing to finish, and must not hold up its own upgrade, which takes one trip to come.
    const Cycle tenure =
        write ? config_.forward_trip + drift(access) : std::min(config_.forward_trip, config_.request_trip);
    DirectoryEntry& entry = directory_.find_or_add(line);
    entry.holders |= only(access.cpu);
    entry.exclusive = alone;
    entry.busy_until = std::max(known.busy_until, arrival + tenure);
    assert(permits(access.after, write) && "the core gets the rights that it asked for");
    assert(is_consistent(line));

    seen_pages_[access.physical / page_size] = true;
    digest_.add(access.cycle, line, access.cpu | u64{access.latency} << 8 | static_cast<u64>(access.after) << 40);
    if (observer_) observer_->on_access(access);
}

// The invariants of MESI for one line. The directory lists exactly the cores that have it. If one of them may write
// it, no other has it. An inclusive L3 has it whenever one of its cores does.
bool Coherence::is_consistent(LineAddr line) const {
    CpuSet holders = 0;
    CpuSet writers = 0;
    for (CpuId cpu = 0; cpu < topology_.cpus; ++cpu) {
        if (permits(state_of(cpu, line), false)) holders |= only(cpu);
        if (permits(state_of(cpu, line), true)) writers |= only(cpu);
    }
    const DirectoryEntry* entry = directory_.find(line);
    const bool is_listed = entry ? entry->holders == holders && entry->exclusive == (writers != 0) : holders == 0;
    const bool has_single_writer = writers == 0 || std::has_single_bit(holders);
    const bool is_included = !config_.l3_inclusive || (holders & ~clusters_with(line)) == 0;
    return is_listed && has_single_writer && is_included;
}

Cycle Coherence::price_from_owner(Access& access, CpuId owner) const {
    const L2Way& way = *cores_[owner]->find(line_of(access.physical));
    assert(permits(way.state, true) && "the holder of an exclusive line has it Exclusive or Modified");
    access.peer = owner;
    access.peer_before = way.state;
    access.source = way.in_l1d ? Source::PeerL1 : Source::PeerL2;
    access.distance = around_[access.cpu].nearest(only(owner));
    const LatencyRow& row = config_.at(access.distance);
    if (transition(way.state, MesiEvent::PeerRead).action != MesiAction::WriteBack) return row.peer_clean;
    return way.in_l1d ? row.peer_l1 : row.peer_l2;
}

// The data comes from the nearest copy. A write also waits for the farthest copy to be invalidated.
Cycle Coherence::price_from_shared(Access& access, bool write, CpuSet sharers, CpuSet l3_copies) const {
    const Neighbourhood& around = around_[access.cpu];
    Cycle latency = 0;
    if (transition(access.before, MesiEvent::Write).action == MesiAction::Upgrade) {
        access.source = Source::Upgrade;
        access.distance = around.farthest(sharers | l3_copies);
        latency = config_.at(Distance::Local).l3;
    } else if (l3_copies != 0 && (sharers == 0 || around.nearest(l3_copies) <= around.nearest(sharers))) {
        access.source = Source::L3;
        access.distance = around.nearest(l3_copies);
        latency = config_.at(access.distance).l3;
    } else if (sharers != 0) {  // only with an L3 that is not inclusive
        access.source = Source::PeerL2;
        access.distance = around.nearest(sharers);
        latency = config_.at(access.distance).peer_clean;
    } else {
        const bool at_home = topology_.home_of(access.physical) == topology_.socket_of(access.cpu);
        access.source = Source::Memory;
        access.distance = at_home ? Distance::Local : Distance::OtherSocket;
        latency = config_.at(access.distance).memory;
    }
    if (write && l3_copies != 0) latency = std::max(latency, config_.at(around.farthest(l3_copies)).l3);
    if (write && sharers != 0) {
        const Cycle extra = config_.per_sharer * static_cast<Cycle>(std::popcount(sharers) - 1);
        latency = std::max(latency, config_.at(around.farthest(sharers)).invalidate + extra);
    }
    return latency;
}

// A line that another core took away may come back from the L3, but that core is still the reason for the wait.
CyclePart Coherence::part_for(const Access& access, bool invalidates) {
    LineAddr& lost = lost_line(access.cpu, line_of(access.physical));
    const bool was_taken = lost == line_of(access.physical);
    if (was_taken) lost = no_line;
    if (access.source == Source::Memory) return CyclePart::Memory;
    return was_taken || invalidates || access.peer != no_cpu || access.queued != 0 ? CyclePart::OtherCore
                                                                                   : CyclePart::Caches;
}

LineAddr& Coherence::lost_line(CpuId cpu, LineAddr line) {
    return lost_lines_[cpu * lost_lines_per_core + static_cast<u64>(line) % lost_lines_per_core];
}

void Coherence::set_observer(CacheObserver* observer) {
    observer_ = observer;
    if (observer) lost_lines_.resize(topology_.cpus * lost_lines_per_core, no_line);
}

CpuSet Coherence::clusters_with(LineAddr line) const {
    CpuSet cpus = 0;
    for (const Cluster& cluster : l3_) {
        if (cluster.tags.find(line)) cpus |= cluster.cpus;
    }
    return cpus;
}

L2Way& Coherence::install(Access& access, MesiEvent event) {
    const LineAddr line = line_of(access.physical);
    PrivateCaches& caches = *cores_[access.cpu];
    L2Way* way = caches.find(line);
    if (!way) {
        way = &caches.victim(line);
        if (way->state != Mesi::Invalid) {
            const LineAddr evicted = caches.line_in(*way);
            release(access.cpu, *way, MesiEvent::Evict, {access.cycle, ReleaseCause::Eviction});
            if (!config_.l3_inclusive) put_in_l3(around_[access.cpu].cluster_number, evicted, access.cycle);
        }
        caches.fill(*way, line, access.cycle * ticks_per_cycle);
    }
    way->state = access.after = transition(way->state, event).next;
    way->arrival = access.issued + access.latency;
    caches.unfilter(*way);  // loads wait for that
    return *way;
}

void Coherence::release(CpuId cpu, L2Way& way, MesiEvent event, const Cause& cause) {
    cores_[cpu]->before_change();
    const LineAddr line = cores_[cpu]->line_in(way);
    const auto [next, action] = transition(way.state, event);
    const LineRelease record{cause.now, line,       PrivateCaches::take_touched(way), cpu, cause.by, way.state,
                             next,      cause.cause};
    cores_[cpu]->demote(way, next);

    DirectoryEntry& entry = *directory_.find(line);
    assert((entry.holders & only(cpu)) != 0 && "the directory lists every holder");
    assert(!permits(next, true) && "a release always takes the right to write away");
    entry.exclusive = false;
    if (next == Mesi::Invalid) entry.holders &= ~only(cpu);
    directory_.drop_if_unused(entry);
    if (observer_) observer_->on_release(record);
    if (observer_ && cause.cause == ReleaseCause::PeerWrite) lost_line(cpu, line) = line;

    // Dirty data that becomes shared goes to the L3, where later readers find it.
    if (action == MesiAction::WriteBack && next == Mesi::Shared)
        put_in_l3(around_[cpu].cluster_number, line, cause.now);
}

void Coherence::release_all(CpuSet cpus, LineAddr line, MesiEvent event, const Cause& cause) {
    for_each_bit(cpus, [&](CpuId cpu) { release(cpu, *cores_[cpu]->find(line), event, cause); });
}

void Coherence::put_in_l3(unsigned cluster, LineAddr line, Cycle now) {
    TagArray<L3Way>& tags = l3_[cluster].tags;
    if (L3Way* way = tags.find(line)) {
        way->last_use = now * ticks_per_cycle;
        return;
    }
    L3Way& victim = tags.least_recently_used(line);
    if (config_.l3_inclusive && tags.holds_line(victim)) {
        const LineAddr evicted = tags.line_in(victim);
        if (const DirectoryEntry* entry = directory_.find(evicted)) {
            release_all(entry->holders & l3_[cluster].cpus, evicted, MesiEvent::Evict, {now, ReleaseCause::Eviction});
        }
    }
    tags.fill(victim, line, now * ticks_per_cycle);
}

void Coherence::drop_from_l3s(CpuSet cpus, LineAddr line) {
    for (Cluster& cluster : l3_) {
        if ((cluster.cpus & cpus) == 0) continue;
        if (L3Way* way = cluster.tags.find(line)) cluster.tags.erase(*way);
    }
}

void Coherence::purge(LineAddr line, ReleaseCause cause, Cycle now) {
    if (const DirectoryEntry* entry = directory_.find(line)) {
        release_all(entry->holders, line, MesiEvent::Evict, {now, cause});
    }
    drop_from_l3s(everyone, line);
    assert(is_consistent(line));
    seen_pages_[base_of(line) / page_size] = true;
    digest_.add(now, line);
}

void Coherence::clean(LineAddr line, Cycle now) {
    const DirectoryEntry* entry = directory_.find(line);
    if (entry && entry->exclusive) release_all(entry->holders, line, MesiEvent::PeerRead, {now, ReleaseCause::Dma});
}

void Coherence::flush_core(CpuId cpu, Cycle now) {
    cores_[cpu]->for_each_line(
        [&](LineAddr, L2Way& way) { release(cpu, way, MesiEvent::Evict, {now, ReleaseCause::Flush}); });
}

void Coherence::report_held_lines(Cycle now) {
    if (!observer_) return;
    for (CpuId cpu = 0; cpu < topology_.cpus; ++cpu) {
        cores_[cpu]->before_change();
        cores_[cpu]->for_each_line([&](LineAddr line, L2Way& way) {
            const Touched touched = PrivateCaches::take_touched(way);
            if (touched == Touched{}) return;
            observer_->on_release({now, line, touched, cpu, no_cpu, way.state, way.state, ReleaseCause::StillHeld});
        });
    }
}

}  // namespace smpscope
