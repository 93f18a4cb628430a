// One core's loads, stores and fetches by physical address: the slow path behind the hit filter.
//
// An operation that needs a shared action sends a request and returns false or null. The core then drops the
// instruction, and the port has it run again as that action. In that run the port is `serving`: further misses are
// carried out on the spot, so the instruction always completes.
#pragma once

#include <vector>

#include "cache/interconnect.h"
#include "cache/jitter.h"
#include "cache/miss_slots.h"
#include "cache/ram.h"
#include "cache/store_buffer.h"
#include "cache/timeline.h"

namespace smpscope {

// What all cores' ports lead to.
struct SharedMemory {
    SharedMemory(const CacheConfig& cache_config, const Topology& topology, Ram& memory)
        : config(cache_config), ram(memory), coherence(cache_config, topology), interconnect(cache_config, coherence) {}

    CacheConfig config;
    Ram& ram;
    Coherence coherence;
    Interconnect interconnect;
    WatchedLines watched;
};

class PortClient : public CacheOwner {
public:
    // Run the stalled instruction now, as a shared action.
    virtual void run_stalled_instruction(Cycle now) = 0;
    // The store buffer has moved on: try the instruction again as private work, no sooner than `cycle`.
    virtual void resume_at(Cycle cycle) = 0;
    // The stalled instruction's load has been served: the part of its latency that the core need not wait for.
    virtual Cycle hidden_cycles(const Access&) { return 0; }
};

struct PortStatistics {
    u64 transactions = 0;
    u64 hitm_local = 0;
    u64 hitm_remote = 0;
    u64 l2_hits = 0;
};

class MemoryPort final : public Requester {
public:
    MemoryPort(CpuId cpu, SharedMemory& shared, HitFilter& filter, PortClient& client, u64 seed);

    // An instruction starts at `now`. Its accesses add up the cycles that they take beyond an L1 hit.
    void begin(Tick now) {
        now_ = now;
        delay_ = 0;
        has_stored_ = false;
    }
    void add_delay(Cycle cycles, CyclePart part) { lengthen_delay(delay_ + cycles, part, {}); }
    [[nodiscard]] Cycle delay() const { return delay_; }
    // The instruction is over, or dropped. Only one that is over reports its private hits.
    void end(bool completed) {
        if (!hits_.empty()) report_hits(completed);
    }

    [[nodiscard]] bool load(const Reference& reference, u8* data);
    [[nodiscard]] bool store(const Reference& reference, const u8* data);
    // Drains the store buffer and takes the line Modified. Returns the bytes, to be changed at once.
    [[nodiscard]] u8* lock(const Reference& reference);
    [[nodiscard]] CodeWay* fetch(const Reference& reference);
    [[nodiscard]] bool drain();
    // Drains the store buffer and makes the instruction a shared action. The wait for the turn counts as `part`.
    [[nodiscard]] bool take_turn(CyclePart part);
    void flush(LineAddr line) { shared_.coherence.purge(line, ReleaseCause::Flush, cycle()); }  // needs the turn
    void flush_all() { shared_.coherence.flush_core(cpu_, cycle()); }                           // likewise
    void cancel_wait(Cycle now);

    // private_hits.h: the steps of load() and store(), for a caller that has made sure of what they need.
    inline void use_for_load(L2Way& way, const Reference& reference);
    inline void put_store(L2Way* way, const Reference& reference, const u8* data);
    // The same for a line that the filter owns, if can_queue().
    inline void queue_store(DataWay& way, const Reference& reference, const u8* data);
    [[nodiscard]] bool can_queue() const {
        return !buffer_.empty() && stores_requested_ == buffer_.size() && has_room();
    }
    // Whether lock() of a line that the filter owns would add nothing to the access itself.
    [[nodiscard]] bool locks_at_once() const {
        return buffer_.empty() && stores_done_at_ <= cycle() && !jitter_.is_seeded();
    }
    [[nodiscard]] bool has_room() const { return buffer_.size() < buffer_entries_; }
    // After a load or a store: lets the hit filter take the next such access, if the slow path would add nothing.
    inline void offer_to_filter(const Reference& reference, bool write);

    // Reads without side effects. In a window it refuses a line that another core may be writing.
    [[nodiscard]] bool peek(PhysAddr physical, u8* data, unsigned size, bool in_window) const;

    // From now on this core's stores to all the lines that are watched by now go through the port.
    void heed_watched_lines() {
        if (std::exchange(watched_version_, shared_.watched.version()) != shared_.watched.version()) filter_.clear();
    }

    void patch_buffered_stores(PhysAddr physical, std::span<const u8> bytes) { buffer_.patch(physical, bytes); }

    void set_observer(CacheObserver* observer, bool private_hits);
    // Null for none. The port writes its delays and waits there.
    void set_timeline(Timeline* timeline) { timeline_ = timeline; }
    // At the end of a run: writes the wait that is still going on.
    void note_unfinished_wait(Cycle now);
    void report_device_access(const Reference& reference, Cycle latency);

    [[nodiscard]] Tick now() const { return now_; }
    [[nodiscard]] Cycle cycle() const { return now_ / ticks_per_cycle; }
    [[nodiscard]] bool is_serving() const { return serving_; }
    [[nodiscard]] const StoreBuffer& store_buffer() const { return buffer_; }
    [[nodiscard]] const PrivateCaches& caches() const { return caches_; }
    [[nodiscard]] const PortStatistics& statistics() const { return statistics_; }

    void on_served(const Request& request) override;
    void transfer(Archive& archive);

private:
    enum class Wait : u8 { None, Line, Turn, Room, Drain };

    // memory_port.cpp: getting lines
    L2Way* acquire(const Reference& reference, bool write);
    void transact_now(const Reference& reference, bool write, Cycle issued);
    void wait_for(Wait wait, const Reference& reference, Request::Kind kind);
    void wait_for_turn(CyclePart part);
    void make_modified(L2Way& way, Reference reference);
    // All that a transaction will touch is asked for at once, so that the host's own misses overlap.
    [[gnu::always_inline]] void prefetch(const Reference& reference) const {
        __builtin_prefetch(shared_.ram.find(reference.physical));
        shared_.coherence.prefetch(cpu_, reference.line());
    }
    [[nodiscard]] bool is_watched(LineAddr line) const { return observer_ != nullptr && shared_.watched.has(line); }
    void count(const Access& access);
    [[nodiscard]] Access record_of(const Reference& reference, Cycle issued) const;
    void note_hit(Reference reference, Source source, Mesi state);
    void report_hits(bool completed);
    // The cycle that the instruction has reached, with the delays so far.
    [[nodiscard]] Cycle departure() const { return cycle() + delay_; }

    void lengthen_delay(Cycle delay, CyclePart part, const Reference& access) {
        if (delay <= delay_) return;
        if (timeline_) timeline_->add(departure(), cycle() + delay, part, access);
        delay_ = delay;
    }
    static CyclePart part_of(const Reference& access, CyclePart by_source) {
        return access.kind == AccessKind::PageWalk ? CyclePart::PageWalks : by_source;
    }
    void note_wait(Cycle now, bool is_over);

    // private_hits.h
    [[nodiscard]] inline bool commits_at_once(const L2Way* way) const;
    inline void wait_for_data(const L2Way& way, bool in_l1, const Reference& reference);
    inline void write_line(L2Way& way, const Reference& reference);

    // store_drain.cpp: emptying the store buffer
    bool request_ownership(const StoreBuffer::Store& store, Cycle earliest);
    void request_next_lines(Cycle earliest);
    void commit_owned_stores();
    void drain_now();

    CpuId cpu_;
    SharedMemory& shared_;
    HitFilter& filter_;
    PortClient& client_;
    PrivateCaches caches_;
    Jitter jitter_;

    Tick now_ = 0;
    Cycle delay_ = 0;
    bool has_stored_ = false;
    bool serving_ = false;
    L2Way* last_way_ = nullptr;  // of the last access that went to the cache
    Wait wait_ = Wait::None;
    LineAddr awaited_{};

    std::size_t buffer_entries_ = shared_.config.store_buffer_entries;
    StoreBuffer buffer_;
    MissSlots miss_slots_;
    std::size_t stores_requested_ = 0;  // the oldest so many have had their line asked for
    Cycle stores_done_at_ = 0;          // when the lines of the drained stores have all arrived

    PortStatistics statistics_;
    CacheObserver* observer_ = nullptr;
    bool report_private_hits_ = false;
    u32 watched_version_ = 0;
    // Kept only for a timeline: what the instruction waits for, and the store that stores_done_at_ is for.
    struct Cause {
        CyclePart part = CyclePart::Caches;
        Reference access;
    };
    Timeline* timeline_ = nullptr;
    Cause wait_cause_;
    Cause slowest_store_;
    std::vector<Access> hits_;
    std::vector<Access> served_;  // this instruction's transactions, whose accesses are not reported again as hits
};

}  // namespace smpscope
