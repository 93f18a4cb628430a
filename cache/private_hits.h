// The parts of a memory port that serve an access from the core's own caches and store buffer. They are inline, for
// the quick handlers.
#pragma once

#include <algorithm>
#include <cassert>

#include "cache/memory_port.h"

namespace smpscope {

[[gnu::always_inline]] inline void MemoryPort::use_for_load(L2Way& way, const Reference& reference) {
    assert(permits(way.state, false) && "a load needs a copy of its line");
    wait_for_data(way, way.in_l1d, reference);
    caches_.use_data(way, now_).touched.read |= reference.bytes();
    last_way_ = &way;
}

// With nothing ahead of it and its line owned, a store drains at once. Nobody can tell: nobody else has the line.
[[gnu::always_inline]] inline bool MemoryPort::commits_at_once(const L2Way* way) const {
    return buffer_.empty() && way && permits(way->state, true);
}

[[gnu::always_inline]] inline void MemoryPort::put_store(L2Way* way, const Reference& reference, const u8* data) {
    if (is_watched(reference.line())) observer_->on_watched_store(cpu_, reference, cycle());
    if (commits_at_once(way)) {
        write_line(*way, reference);
        copy_access(&shared_.ram.bytes()[reference.physical], data, reference.size);
        last_way_ = way;
        return;
    }

    last_way_ = nullptr;
    if (way) caches_.set_filtered_reads(*way, false);
    const bool needs_no_request =
        !buffer_.empty() && stores_requested_ == buffer_.size() &&
        ((way && permits(way->state, true)) || buffer_[buffer_.size() - 1].reference.line() == reference.line());
    buffer_.push(reference, data);
    if (needs_no_request) {
        ++stores_requested_;
    } else {
        filter_.set_stores_buffered(true);
        request_next_lines(departure());
    }
}

[[gnu::always_inline]] inline void MemoryPort::queue_store(DataWay& way, const Reference& reference, const u8* data) {
    assert(can_queue());
    filter_.set_readable(HitFilter::slot_of(reference.address), way, false);
    buffer_.push(reference, data);
    ++stores_requested_;
}

// The price of an instruction already holds an L1 hit, so only the rest of a latency is a delay.
[[gnu::always_inline]] inline void MemoryPort::wait_for_data(const L2Way& way, bool in_l1, const Reference& reference) {
    const Cycle l1_latency = shared_.config.l1_latency;
    if (way.arrival > cycle()) {
        lengthen_delay(std::max(l1_latency, way.arrival - cycle()) - l1_latency, part_of(reference, way.wait),
                       reference);
    } else if (!in_l1) {
        add_delay(std::max(shared_.config.l2_latency, l1_latency) - l1_latency, part_of(reference, CyclePart::Caches));
        ++statistics_.l2_hits;
    }
    if (report_private_hits_ && reference.kind != AccessKind::Fetch) {
        note_hit(reference, in_l1 ? Source::L1 : Source::L2, way.state);
    }
}

[[gnu::always_inline]] inline void MemoryPort::write_line(L2Way& way, const Reference& reference) {
    assert(permits(way.state, true) && "a write needs the only copy of its line");
    if (way.state != Mesi::Modified) make_modified(way, reference);
    if (way.in_l1i) caches_.drop_code(way);
    caches_.use_data(way, now_).touched.written |= reference.bytes();
}

[[gnu::always_inline]] inline void MemoryPort::offer_to_filter(const Reference& reference, bool write) {
    L2Way* way = last_way_;
    if (!way || !way->in_l1d || way->arrival > cycle() || buffer_.may_hold(reference.line())) return;
    DataWay& l1 = *way->in_l1d;
    const auto slot = static_cast<u16>(HitFilter::slot_of(reference.address));
    if (l1.filter_slot != slot) filter_.forget(l1.filter_slot, l1);
    l1.filter_slot = slot;
    filter_.remember(reference.address, reference.user,
                     write && way->state == Mesi::Modified && !way->in_l1i && !is_watched(reference.line()),
                     shared_.ram.find(reference.physical), l1);
}

}  // namespace smpscope
