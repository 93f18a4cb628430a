// Who waits for which lock, for how long, and where. The terms are those of Linux's lock_stat.
#pragma once

#include <map>
#include <unordered_map>

#include "emu/analysis/code_site.h"
#include "emu/analysis/herds.h"
#include "emu/analysis/histogram.h"
#include "emu/trace/objects.h"
#include "emu/trace/sink.h"

namespace smpscope {

struct LockSite {
    CallPath path;  // the costliest of the stacks that share its first frame
    u64 count = 0;
    Cycle cycles = 0;
};

// A wait during which others got the lock far more often than there are CPUs.
struct LongWait {
    Cycle cycles = 0;
    u32 overtaken = 0;
    CpuId cpu = 0;
    bool shared = false;
};

// All instances of one name.
struct LockStats {
    std::string name;
    LockClass lock_class = LockClass::Spin;
    std::vector<LockId> instances;
    u64 acquisitions = 0;
    u64 abandoned = 0;
    u64 unfinished = 0;  // waits that were still going on at the end
    u64 in_vain = 0;     // contended waits of those two kinds
    u64 overlaps = 0;    // holds during which another thread got the lock too
    bool is_discovered = false;
    bool has_spinners = false;
    bool has_readers = false;
    u64 failed_atomics = 0;
    Histogram wait;  // the contended waits, however they ended
    Histogram hold;
    Cycle spinning = 0;  // the busy cycles of those waits
    Cycle asleep = 0;    // the time in them without a CPU
    // The waits of threads that one wakeup had woken together, and the most threads that it woke.
    Cycle herd_wait = 0;
    u32 herd_size = 0;
    std::vector<LongWait> long_waits;
    CpuSet waiting_cpus = 0;
    bool knows_threads = false;  // its waiters are marked threads, so sleeping and spinning can be told apart
    CallPath overlapping_site;
    Cycle acquire_total = 0;  // from asking to getting or giving up, contended or not
    u64 wait_transactions = 0;
    u64 hold_transactions = 0;
    Cycle first_acquired = 0;
    Cycle last_acquired = 0;
    CpuSet cpus = 0;  // that asked for it
    std::vector<u64> cpu_acquisitions;
    std::vector<LockSite> waiting_sites;  // costliest first
    std::vector<LockSite> holding_sites;

    [[nodiscard]] std::string label() const;  // "proc (x64)", if several locks have the name
    // A lock that has spinning waiters is a spinlock, even if the guest has called its readers sleepers.
    [[nodiscard]] LockClass shown_class() const { return has_spinners ? LockClass::Spin : lock_class; }
    [[nodiscard]] u64 contentions() const { return wait.count(); }
    [[nodiscard]] double contended_share() const { return ratio(contentions(), acquisitions + in_vain); }
    [[nodiscard]] double transfers_per_acquisition() const {
        return ratio(wait_transactions + hold_transactions, acquisitions);
    }
    // Jain's index over the CPUs that asked: 1 if all got it equally often, 1/n if one of n got it every time.
    [[nodiscard]] double fairness() const;
    // Acquisitions per million cycles, between the first and the last.
    [[nodiscard]] double throughput() const;
};

// An address whose atomic instructions had to take the line from another core.
struct AtomicStats {
    std::string name;
    VirtAddr address = 0;
    u64 count = 0;
    Cycle cycles = 0;
    CpuSet cpus = 0;
    CallPath path;        // of the costliest instruction
    std::string doubt{};  // why discovery has not taken it for a lock
};

struct LockReport {
    std::vector<LockStats> locks;      // most waiting first
    std::vector<AtomicStats> atomics;  // most cycles first
};

class LockAnalysis final : public EventSink {
public:
    explicit LockAnalysis(const Catalog& catalog) : catalog_(catalog) {}

    void on_lock(const LockEvent& event) override;
    void on_thread(const ThreadEvent& event) override { herds_.follow(event); }
    void on_cycles(const CyclesEvent& event) override;
    void on_access(const AccessEvent& access) override;
    void on_object(const ObjectEvent& event) override { objects_.update(event); }

    [[nodiscard]] LockReport report() const;

private:
    struct Cost {
        u64 count = 0;
        Cycle cycles = 0;

        void add(Cycle duration) {
            ++count;
            cycles += duration;
        }
    };
    using Sites = std::map<StackId, Cost>;

    struct Group {
        LockStats stats;
        Sites waiting;
        Sites holding;
        StackId overlapping_stack = 0;
    };

    struct Atomic {
        DataAddress place;
        u64 count = 0;
        Cycle cycles = 0;
        CpuSet cpus = 0;
        std::map<CodeAddress, Cycle> code;
    };

    Group& group_of(LockId lock);
    void note_contended_wait(Group& group, const LockEvent& event);
    [[nodiscard]] std::vector<LockSite> merge_sites(const Sites& sites) const;

    const Catalog& catalog_;
    std::map<std::pair<std::string, LockClass>, Group> groups_;
    std::vector<Group*> by_lock_;
    ObjectMap objects_;
    Herds herds_;
    std::unordered_map<LockId, Cycle> spinning_;  // a filter may have left all events of such a lock out
    std::unordered_map<PhysAddr, Atomic> atomics_;
};

}  // namespace smpscope
