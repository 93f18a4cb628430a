// How the store buffer empties. Lines are asked for ahead of time, several at once, but stores commit in order.
// While the buffer holds anything, a request is under way whose answer will move it on.
#include <algorithm>
#include <cassert>

#include "cache/private_hits.h"

namespace smpscope {

bool MemoryPort::drain() {
    if (!buffer_.empty()) {
        if (serving_) {
            drain_now();
        } else if (has_stored_) {
            // Running the instruction again privately would buffer its stores again, perhaps for ever.
            wait_for_turn(CyclePart::Atomics);
            return false;
        } else {
            wait_ = Wait::Drain;
            return false;
        }
    }
    if (stores_done_at_ > cycle())
        lengthen_delay(stores_done_at_ - cycle(), slowest_store_.part, slowest_store_.access);
    return true;
}

// Returns false if the line is needed and every miss slot is taken.
[[gnu::always_inline]] inline bool MemoryPort::request_ownership(const StoreBuffer::Store& store, Cycle earliest) {
    const LineAddr line = store.reference.line();
    if (miss_slots_.has(line) || permits(caches_.state_of(line), true)) return true;
    if (miss_slots_.is_full()) return false;

    const MissSlots::Claim slot = miss_slots_.claim(line);
    const Cycle issued = std::max(earliest, slot.free_at);
    prefetch(store.reference);
    shared_.interconnect.send({record_of(store.reference, issued), Request::Kind::Write, slot.number},
                              issued + jitter_.request_delay(true));
    return true;
}

void MemoryPort::request_next_lines(Cycle earliest) {
    assert(stores_requested_ <= buffer_.size() && "only a buffered store has had its line asked for");
    // The oldest store may have lost its line while it waited. Younger ones ask again only when they are the oldest.
    if (stores_requested_ > 0 && !request_ownership(buffer_[0], earliest)) return;
    while (stores_requested_ < buffer_.size() && request_ownership(buffer_[stores_requested_], earliest)) {
        ++stores_requested_;
    }
}

void MemoryPort::commit_owned_stores() {
    while (!buffer_.empty()) {
        const LineAddr line = buffer_[0].reference.line();
        L2Way* way = caches_.find(line);
        if (!way || !permits(way->state, true)) return;
        write_line(*way, buffer_[0].reference);
        assert(way->state == Mesi::Modified && !way->in_l1i && "a store reaches memory only in a Modified line");
        if (timeline_ && way->arrival > stores_done_at_) slowest_store_ = {way->wait, buffer_[0].reference};
        stores_done_at_ = std::max(stores_done_at_, way->arrival);
        do {
            const StoreBuffer::Store& store = buffer_[0];
            way->in_l1d->touched.written |= store.bytes;
            copy_access(&shared_.ram.bytes()[store.reference.physical], store.data.data(), store.reference.size);
            buffer_.pop();
            stores_requested_ -= stores_requested_ > 0 ? 1 : 0;
        } while (!buffer_.empty() && buffer_[0].reference.line() == line);
        if (!buffer_.may_hold(line)) caches_.set_filtered_reads(*way, true);
    }
    filter_.set_stores_buffered(false);
}

void MemoryPort::drain_now() {
    for (commit_owned_stores(); !buffer_.empty(); commit_owned_stores()) {
        transact_now(buffer_[0].reference, true, std::max(departure(), stores_done_at_));
    }
}

}  // namespace smpscope
