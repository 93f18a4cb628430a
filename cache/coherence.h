// The shared side of the caches: the directory and the L3s. It carries out one transaction at a time, at once, and
// says what the transaction costs. When transactions happen is the interconnect's business.
#pragma once

#include <vector>

#include "cache/directory.h"
#include "cache/private_caches.h"
#include "emu/ground/digest.h"

namespace smpscope {

class Coherence {
public:
    Coherence(const CacheConfig& config, const Topology& topology);

    // Each core adds its caches, in the order of their numbers.
    void attach(PrivateCaches& caches) { cores_.push_back(&caches); }
    void set_observer(CacheObserver* observer);

    // Gives `access.cpu` the line with the rights that it lacks, at `access.cycle`, and fills in the rest of the
    // record. The time that it takes counts from `start`, which is later for a request that is served out of turn.
    void transact(Access& access, bool write, Cycle start);

    // For the host's caches: a transaction will soon come for this line.
    [[gnu::always_inline]] void prefetch(CpuId cpu, LineAddr line) const {
        directory_.prefetch(line);
        l3_[around_[cpu].cluster_number].tags.prefetch(line);
    }

    // Takes a line from every cache, for clflush or a device's write.
    void purge(LineAddr line, ReleaseCause cause, Cycle now);
    // Makes an exclusive holder share the line, for a device's read.
    void clean(LineAddr line, Cycle now);
    // Empties one core's private caches, for wbinvd.
    void flush_core(CpuId cpu, Cycle now);
    void report_held_lines(Cycle now);

    [[nodiscard]] Directory& directory() { return directory_; }
    [[nodiscard]] const Directory& directory() const { return directory_; }
    [[nodiscard]] Mesi state_of(CpuId cpu, LineAddr line) const { return cores_[cpu]->state_of(line); }
    [[nodiscard]] bool is_in_l3(unsigned cluster, LineAddr line) const { return l3_[cluster].tags.find(line); }
    [[nodiscard]] bool has_seen_page(PhysAddr address) const { return seen_pages_[address / page_size]; }
    [[nodiscard]] u64 digest() const { return digest_.value(); }

    void transfer(Archive& archive);

private:
    struct L3Way {
        Tick last_use = 0;
    };
    struct Cluster {
        TagArray<L3Way> tags;
        CpuSet cpus = 0;
    };
    // Other CPUs as one CPU sees them.
    struct Neighbourhood {
        CpuSet cluster = 0;
        CpuSet socket = 0;
        unsigned cluster_number = 0;

        [[nodiscard]] Distance nearest(CpuSet cpus) const;
        [[nodiscard]] Distance farthest(CpuSet cpus) const;
    };
    struct Cause {
        Cycle now;
        ReleaseCause cause;
        CpuId by = no_cpu;
    };

    [[nodiscard]] bool is_consistent(LineAddr line) const;
    Cycle price_from_owner(Access& access, CpuId owner) const;
    Cycle price_from_shared(Access& access, bool write, CpuSet sharers, CpuSet l3_copies) const;
    [[nodiscard]] CyclePart part_for(const Access& access, bool invalidates);
    [[nodiscard]] LineAddr& lost_line(CpuId cpu, LineAddr line);
    [[nodiscard]] CpuSet clusters_with(LineAddr line) const;

    void release(CpuId cpu, L2Way& way, MesiEvent event, const Cause& cause);
    void release_all(CpuSet cpus, LineAddr line, MesiEvent event, const Cause& cause);
    L2Way& install(Access& access, MesiEvent event);
    void put_in_l3(unsigned cluster, LineAddr line, Cycle now);
    void drop_from_l3s(CpuSet cpus, LineAddr line);

    CacheConfig config_;
    Topology topology_;
    std::vector<PrivateCaches*> cores_;
    std::vector<Neighbourhood> around_;
    std::vector<Cluster> l3_;
    Directory directory_;
    Digest digest_;
    std::vector<bool> seen_pages_ = std::vector<bool>((u64{1} << 32) / page_size);
    CacheObserver* observer_ = nullptr;
    std::vector<LineAddr> lost_lines_;  // for an observer: what each core has lately lost to a write, by a hash
};

}  // namespace smpscope
