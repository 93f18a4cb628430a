// One core's L1I, L1D and L2. The L2 includes both L1s and holds each line's MESI state.
#pragma once

#include "cache/hit_filter.h"
#include "cache/mesi.h"
#include "cache/tag_array.h"
#include "emu/ground/cycle_part.h"

namespace smpscope {

class Archive;

struct L2Way;

struct DataWay : LineUse {
    L2Way* l2 = nullptr;
    u16 filter_slot = 0;  // the only slot of the hit filter that can point here
};

struct CodeWay {
    Tick last_use = 0;
    L2Way* l2 = nullptr;
    u16 filter_slot = 0;  // likewise, in the filter of the core's front end
};

struct L2Way {
    Tick last_use = 0;
    Cycle arrival = 0;  // of the data; the state is granted earlier, when the directory serves the request
    Touched touched;    // but for what the L1D has seen since it last got the line
    DataWay* in_l1d = nullptr;
    CodeWay* in_l1i = nullptr;
    Mesi state = Mesi::Invalid;
    CyclePart wait = CyclePart::Caches;  // what a wait for the arrival counts as; kept only for an observer
};

class CacheOwner {
public:
    virtual ~CacheOwner() = default;
    // A shared action is about to change these caches.
    virtual void before_change() {}
    // A line leaves the L1I: `replaced` by another that the core fetches, or else because it may be about to change.
    virtual void on_code_lost(const CodeWay& way, bool replaced) = 0;
};

class PrivateCaches {
public:
    PrivateCaches(const CacheConfig& config, HitFilter& filter, CacheOwner& owner)
        : l1i_(config.l1i), l1d_(config.l1d), l2_(config.l2), filter_(filter), owner_(owner) {}

    [[nodiscard]] L2Way* find(LineAddr line) const { return l2_.find(line); }
    [[nodiscard]] LineAddr line_in(const L2Way& way) const { return l2_.line_in(way); }
    [[nodiscard]] Mesi state_of(LineAddr line) const {
        const L2Way* way = find(line);
        return way ? way->state : Mesi::Invalid;
    }

    // Private work: a line of the L2 is used through an L1, which gets it if it has not.
    DataWay& use_data(L2Way& way, Tick now) {
        if (!way.in_l1d) bring_data(way);
        way.in_l1d->last_use = now;
        return *way.in_l1d;
    }
    CodeWay& use_code(L2Way& way, Tick now);
    void drop_code(L2Way& way, bool replaced = false);
    void unfilter(const L2Way& way) {
        if (way.in_l1d) filter_.forget(way.in_l1d->filter_slot, *way.in_l1d);
    }
    void set_filtered_reads(const L2Way& way, bool allowed) {
        if (way.in_l1d) filter_.set_readable(way.in_l1d->filter_slot, *way.in_l1d, allowed);
    }

    // Shared actions. The caller evicts the victim, if its state is not Invalid, before it fills the way.
    void before_change() { owner_.before_change(); }
    [[nodiscard]] L2Way& victim(LineAddr line) const;
    void fill(L2Way& way, LineAddr line, Tick now) { l2_.fill(way, line, now); }
    void demote(L2Way& way, Mesi state);
    // Returns the bytes touched so far, and starts counting again.
    static Touched take_touched(L2Way& way);

    template <class Visit>
    void for_each_line(Visit visit) const {
        l2_.for_each(visit);
    }

    void transfer(Archive& archive);

private:
    void bring_data(L2Way& way);
    void drop_data(L2Way& way);

    TagArray<CodeWay> l1i_;
    TagArray<DataWay> l1d_;
    TagArray<L2Way> l2_;
    HitFilter& filter_;
    CacheOwner& owner_;
};

}  // namespace smpscope
