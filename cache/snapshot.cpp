// What the memory system saves in a snapshot, and checks when it loads one. Loading starts from empty caches.
#include <algorithm>

#include "cache/memory_port.h"
#include "emu/ground/archive.h"

namespace smpscope {

namespace {

// The list of a cache's lines, each with its way and whatever else `transfer_way` adds.
template <class Way, class TransferWay>
void transfer_lines(Archive& archive, TagArray<Way>& tags, TransferWay transfer_way) {
    std::vector<std::pair<std::size_t, LineAddr>> held;
    tags.for_each([&](LineAddr line, const Way& way) { held.emplace_back(tags.index_of(way), line); });
    held.resize(archive.length(held.size()));
    for (auto& [index, line] : held) {
        archive(index, line);
        Way* way = archive.is_loading() ? tags.fill_at(index, line) : tags.find(line);
        archive.require(way != nullptr, "a cache line is in the wrong set");
        archive(way->last_use);
        transfer_way(*way, line);
    }
}

void transfer_reference(Archive& archive, Reference& reference) {
    archive(reference.pc, reference.address, reference.physical, reference.size, reference.kind, reference.user);
    archive.require(reference.kind <= AccessKind::PageWalk && reference.size > 0 &&
                        offset_in_line(reference.physical) + reference.size <= line_size,
                    "a buffered store is malformed");
}

}  // namespace

void Ram::transfer(Archive& archive) {
    static constexpr std::array<u8, page_size> blank{};
    u64 saved_size = size();
    archive(saved_size);
    archive.require(saved_size == size(), "its memory has another size");
    for (u64 address = 0; address < size(); address += page_size) {
        const std::span page = bytes().subspan(address, page_size);
        const bool is_blank = std::memcmp(page.data(), blank.data(), page_size) == 0;
        bool is_saved = !is_blank;
        archive(is_saved);
        if (is_saved) archive.bytes(page);
        if (!is_saved && !is_blank) std::ranges::fill(page, 0);
    }
}

void PrivateCaches::transfer(Archive& archive) {
    transfer_lines(archive, l2_, [&](L2Way& way, LineAddr) {
        archive(way.state, way.arrival, way.touched.read, way.touched.written);
        archive.require(way.state > Mesi::Invalid && way.state <= Mesi::Modified, "a cache line has no state");
    });
    const auto included = [&](LineAddr line) {
        archive.require(find(line) != nullptr, "an L1 has a line that its L2 has not");
        return find(line);
    };
    transfer_lines(archive, l1d_, [&](DataWay& way, LineAddr line) {
        archive(way.touched.read, way.touched.written);
        (way.l2 = included(line))->in_l1d = &way;
    });
    transfer_lines(archive, l1i_, [&](CodeWay& way, LineAddr line) { (way.l2 = included(line))->in_l1i = &way; });
}

// The directory's holders are worked out from the caches.
void Coherence::transfer(Archive& archive) {
    for (CpuId cpu = 0; cpu < topology_.cpus; ++cpu) {
        cores_[cpu]->transfer(archive);
        cores_[cpu]->for_each_line([&](LineAddr line, const L2Way& way) {
            DirectoryEntry& entry = directory_.find_or_add(line);
            archive(entry.busy_until);
            if (!archive.is_loading()) return;
            const bool owns = permits(way.state, true);
            archive.require(entry.holders == 0 || (!owns && !entry.exclusive),
                            "a line has an owner and another holder");
            entry.holders |= only(cpu);
            entry.exclusive = owns;
        });
    }
    for (Cluster& cluster : l3_) transfer_lines(archive, cluster.tags, [](L3Way&, LineAddr) {});

    std::vector<u32> pages;
    for (u32 page = 0; !archive.is_loading() && page < seen_pages_.size(); ++page) {
        if (seen_pages_[page]) pages.push_back(page);
    }
    archive(pages, digest_);
    for (const u32 page : pages) seen_pages_[page % seen_pages_.size()] = true;
}

// Each event, in order, with the requests that queue behind it.
void Interconnect::transfer(Archive& archive, Ram& ram, Cycle now) {
    for (Source& source : sources_) archive(source.sent);
    std::vector<Event> events;
    for (auto rest = events_; !rest.empty(); rest.pop()) events.push_back(rest.top());
    events.resize(archive.length(events.size()));

    for (Event& event : events) {
        std::vector<InFlight> queue;
        for (RequestNumber number = event.number; number != 0; number = in_flight_[number].next_waiter)
            queue.push_back(in_flight_[number]);
        queue.resize(archive.length(queue.size()));
        archive(event.cycle);
        archive.require(!queue.empty() && event.cycle >= now, "a request is overdue");
        for (InFlight& flight : queue) {
            auto& [access, kind, miss_slot] = flight.request;
            archive(flight.arrival, flight.order, flight.queued, kind, miss_slot, access.issued, access.pc,
                    access.address, access.physical, access.cpu, access.size, access.kind, access.user);
            const bool is_for_line = kind < Request::Kind::Turn && ram.find(access.physical) != nullptr;
            archive.require(access.cpu < sources_.size() && access.kind <= AccessKind::PageWalk &&
                                (is_for_line || (kind == Request::Kind::Turn && !flight.queued)) &&
                                (flight.queued || queue.size() == 1) &&
                                line_of(access.physical) == line_of(queue[0].request.access.physical),
                            "a request is malformed");
        }
        if (archive.is_loading()) restore(archive, queue, event.cycle);
        if (queue[0].queued)
            archive(coherence_.directory().find(line_of(queue[0].request.access.physical))->busy_until);
    }
}

void Interconnect::restore(Archive& archive, const std::vector<InFlight>& queue, Cycle cycle) {
    archive.require(in_flight_.size() + queue.size() <= sources_.size() * most_requests_per_core,
                    "it has too many requests");
    const auto first = static_cast<RequestNumber>(in_flight_.size());
    in_flight_.insert(in_flight_.end(), queue.begin(), queue.end());
    const auto last = static_cast<RequestNumber>(in_flight_.size() - 1);
    for (RequestNumber number = first; number < last; ++number) in_flight_[number].next_waiter = number + 1;
    schedule(first, cycle);
    if (!queue[0].queued) return;
    DirectoryEntry& entry = coherence_.directory().find_or_add(line_of(queue[0].request.access.physical));
    archive.require(entry.first_waiter == 0, "a line has two queues");
    entry.first_waiter = first;
    entry.last_waiter = last;
}

void MemoryPort::transfer(Archive& archive) {
    archive(jitter_, now_, wait_, awaited_, stores_requested_, stores_done_at_, statistics_.transactions,
            statistics_.hitm_local, statistics_.hitm_remote, statistics_.l2_hits);
    archive(miss_slots_);

    const std::size_t stores = archive.length(buffer_.size());
    archive.require(stores_requested_ <= stores && stores < 1 << 12, "a store buffer is malformed");
    for (std::size_t age = 0; age < stores; ++age) {
        StoreBuffer::Store store = archive.is_loading() ? StoreBuffer::Store{} : buffer_[age];
        transfer_reference(archive, store.reference);
        archive.bytes(std::span(store.data).first(store.reference.size));
        archive.require(shared_.ram.is_writable(store.reference.physical), "a buffered store is outside memory");
        if (archive.is_loading()) buffer_.push(store.reference, store.data.data());
    }
    filter_.set_stores_buffered(!buffer_.empty());
}

}  // namespace smpscope
