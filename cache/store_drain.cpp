// How the store buffer empties. Lines are asked for ahead of time, several at once, but stores commit in order.
// While the buffer holds anything, a request is under way whose answer will move it on.
#include <algorithm>

#include "cache/memory_port.h"

namespace smpscope {

bool MemoryPort::drain() {
    if (!buffer_.empty()) {
        if (serving_) {
            drain_now();
        } else if (has_stored_) {
            // Running the instruction again privately would buffer its stores again, perhaps for ever.
            wait_for(Wait::Turn, {}, Request::Kind::Turn);
            return false;
        } else {
            wait_ = Wait::Drain;
            return false;
        }
    }
    if (stores_done_at_ > cycle()) delay_ = std::max(delay_, stores_done_at_ - cycle());
    return true;
}

bool MemoryPort::is_requested(LineAddr line) const {
    return !buffer_.empty() &&
           std::ranges::any_of(miss_slots_, [&](const MissSlot& slot) { return slot.in_use && slot.line == line; });
}

// Returns false if the line is needed and every miss slot is taken.
bool MemoryPort::request_ownership(const StoreBuffer::Store& store, Cycle earliest) {
    const LineAddr line = store.reference.line();
    MissSlot* free = nullptr;
    for (MissSlot& slot : miss_slots_) {
        if (slot.in_use && slot.line == line) return true;
        if (!slot.in_use && (!free || slot.free_at < free->free_at)) free = &slot;
    }
    if (permits(caches_.state_of(line), true)) return true;
    if (!free) return false;

    const Cycle issued = std::max(earliest, free->free_at);
    *free = {line, 0, true};
    const auto slot_number = static_cast<u8>(free - miss_slots_.data());
    shared_.interconnect.send({record_of(store.reference, issued), Request::Kind::Write, slot_number},
                              issued + jitter_.request_delay(true));
    return true;
}

void MemoryPort::request_next_lines(Cycle earliest) {
    // The oldest store may have lost its line while it waited. Younger ones ask again only when they are the oldest.
    if (stores_requested_ > 0 && !request_ownership(buffer_[0], earliest)) return;
    while (stores_requested_ < buffer_.size() && request_ownership(buffer_[stores_requested_], earliest)) {
        ++stores_requested_;
    }
}

void MemoryPort::commit_owned_stores() {
    while (!buffer_.empty()) {
        const StoreBuffer::Store& store = buffer_[0];
        L2Way* way = caches_.find(store.reference.line());
        if (!way || !permits(way->state, true)) return;
        write_line(*way, store.reference);
        copy_access(shared_.ram.find(store.reference.physical), store.data.data(), store.reference.size);
        stores_done_at_ = std::max(stores_done_at_, way->arrival);
        buffer_.pop();
        stores_requested_ -= stores_requested_ > 0 ? 1 : 0;
    }
    filter_.set_stores_buffered(false);
}

void MemoryPort::drain_now() {
    for (commit_owned_stores(); !buffer_.empty(); commit_owned_stores()) {
        transact_now(buffer_[0].reference, true, std::max(departure(), stores_done_at_));
    }
}

}  // namespace smpscope
