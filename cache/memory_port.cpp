#include "cache/memory_port.h"

#include <algorithm>

namespace smpscope {

MemoryPort::MemoryPort(CpuId cpu, SharedMemory& shared, HitFilter& filter, PortClient& client, u64 seed)
    : cpu_(cpu),
      shared_(shared),
      filter_(filter),
      client_(client),
      caches_(shared.config, filter, client),
      jitter_(seed, cpu),
      miss_slots_(shared.config.miss_slots) {
    shared.coherence.attach(caches_);
    shared.interconnect.attach(*this);
}

bool MemoryPort::load(const Reference& reference, u8* data) {
    const ByteMask buffered = buffer_.covered(reference.line(), reference.bytes());
    last_way_ = nullptr;
    if (buffered == reference.bytes()) {
        if (report_private_hits_) note_hit(reference, Source::StoreBuffer, caches_.state_of(reference.line()));
    } else {
        L2Way* way = last_way_ = acquire(reference, false);
        if (!way) return false;
        wait_for_data(*way, way->in_l1d, reference);
        caches_.use_data(*way, now_).touched.read |= reference.bytes();
        copy_access(data, shared_.ram.find(reference.physical), reference.size);
    }
    if (buffered != 0) buffer_.forward(reference.physical, data, reference.size);
    return true;
}

bool MemoryPort::store(const Reference& reference, const u8* data) {
    // An instruction that has made one store gets room for the rest, so that it is never dropped half done.
    if (buffer_.size() >= shared_.config.store_buffer_entries && !has_stored_ && !serving_) {
        wait_ = Wait::Room;
        return false;
    }
    has_stored_ = true;
    L2Way* way = caches_.find(reference.line());
    last_way_ = nullptr;

    // With nothing ahead of it and its line owned, a store drains at once. Nobody can tell: nobody else has the line.
    if (buffer_.empty() && way && permits(way->state, true)) {
        if (report_private_hits_ && way->state == Mesi::Modified) {
            note_hit(reference, way->in_l1d ? Source::L1 : Source::L2, way->state);
        }
        write_line(*way, reference);
        copy_access(shared_.ram.find(reference.physical), data, reference.size);
        last_way_ = way;
        return true;
    }

    if (way) {
        caches_.unfilter(*way);  // loads have to look in the buffer now
        if (way->in_l1i) caches_.drop_code(*way);
    }
    if (report_private_hits_) note_hit(reference, Source::StoreBuffer, way ? way->state : Mesi::Invalid);
    const bool all_requested = !buffer_.empty() && stores_requested_ == buffer_.size();
    const bool follows_on = all_requested && buffer_[buffer_.size() - 1].reference.line() == reference.line();
    buffer_.push(reference, data);
    filter_.set_stores_buffered(true);
    if (follows_on || (all_requested && way && permits(way->state, true))) {
        ++stores_requested_;
    } else {
        request_next_lines(departure());
    }
    return true;
}

u8* MemoryPort::lock(const Reference& reference) {
    if (!drain()) return nullptr;
    if (const Cycle pause = serving_ ? 0 : jitter_.pause_before_lock(reference.line())) {
        add_delay(pause);
        wait_for(Wait::Turn, {}, Request::Kind::Turn);
        return nullptr;
    }
    L2Way* way = acquire(reference, true);
    if (!way) return nullptr;
    if (way->state == Mesi::Modified) wait_for_data(*way, way->in_l1d, reference);
    write_line(*way, reference);
    way->in_l1d->touched.read |= reference.bytes();
    add_delay(jitter_.stall());
    return shared_.ram.find(reference.physical);
}

CodeWay* MemoryPort::fetch(const Reference& reference) {
    // A core sees its own stores in the code that it runs.
    if (buffer_.covered(reference.line()) != 0 && !drain()) return nullptr;
    L2Way* way = acquire(reference, false);
    if (!way) return nullptr;
    if (!way->in_l1i) wait_for_data(*way, false, reference);
    return &caches_.use_code(*way, now_);
}

bool MemoryPort::take_turn() {
    if (!drain()) return false;
    if (!serving_) wait_for(Wait::Turn, {}, Request::Kind::Turn);
    return serving_;
}

[[gnu::always_inline]] inline L2Way* MemoryPort::acquire(const Reference& reference, bool write) {
    L2Way* way = caches_.find(reference.line());
    if (way && permits(way->state, write)) return way;
    if (!serving_) {
        wait_for(Wait::Line, reference, write ? Request::Kind::Write : Request::Kind::Read);
        return nullptr;
    }
    transact_now(reference, write, departure());
    return caches_.find(reference.line());
}

void MemoryPort::wait_for(Wait wait, const Reference& reference, Request::Kind kind) {
    wait_ = wait;
    awaited_ = reference.line();
    if (wait == Wait::Line && is_requested(awaited_)) return;  // the store buffer is already getting it
    const Cycle issued = departure() + jitter_.stall();
    shared_.interconnect.send({record_of(reference, issued), kind}, issued + jitter_.request_delay(false));
}

// The states change now, out of turn. The instruction still pays for the trip and for the wait that it skipped.
void MemoryPort::transact_now(const Reference& reference, bool write, Cycle issued) {
    const DirectoryEntry* entry = shared_.coherence.directory().find(reference.line());
    const Cycle arrival = issued + shared_.config.request_trip;
    Access access = record_of(reference, issued);
    access.queued = static_cast<u32>(entry && entry->busy_until > arrival ? entry->busy_until - arrival : 0);
    shared_.coherence.transact(access, write, arrival + access.queued);
    count(access);
}

// The price of an instruction already holds an L1 hit, so only the rest of a latency is a delay.
[[gnu::always_inline]] inline void MemoryPort::wait_for_data(const L2Way& way, bool in_l1, const Reference& reference) {
    const Cycle l1_latency = shared_.config.l1_latency;
    if (way.arrival > cycle()) {
        delay_ = std::max(delay_ + l1_latency, way.arrival - cycle()) - l1_latency;
    } else if (!in_l1) {
        delay_ += std::max(shared_.config.l2_latency, l1_latency) - l1_latency;
        ++statistics_.l2_hits;
    }
    if (report_private_hits_ && reference.kind != AccessKind::Fetch) {
        note_hit(reference, in_l1 ? Source::L1 : Source::L2, way.state);
    }
}

void MemoryPort::write_line(L2Way& way, const Reference& reference) {
    if (way.state != Mesi::Modified && observer_) {
        Access access = record_of(reference, cycle());
        access.source = way.in_l1d ? Source::L1 : Source::L2;
        access.latency = static_cast<u32>(way.in_l1d ? shared_.config.l1_latency : shared_.config.l2_latency);
        access.before = way.state;
        access.after = transition(way.state, MesiEvent::Write).next;
        end(true);
        observer_->on_access(access);
    }
    way.state = transition(way.state, MesiEvent::Write).next;
    if (way.in_l1i) caches_.drop_code(way);
    caches_.use_data(way, now_).touched.written |= reference.bytes();
}

void MemoryPort::offer_to_filter(const Reference& reference, bool write) {
    L2Way* way = last_way_;
    if (!way || !way->in_l1d || way->arrival > cycle() || buffer_.may_hold(reference.line())) return;
    DataWay& l1 = *way->in_l1d;
    const u16 slot = HitFilter::slot_of(reference.address);
    if (l1.filter_slot != slot) filter_.forget(l1.filter_slot, l1);
    l1.filter_slot = slot;
    filter_.remember(reference.address, reference.user, write && way->state == Mesi::Modified && !way->in_l1i,
                     shared_.ram.find(reference.physical), l1);
}

void MemoryPort::on_served(const Request& request) {
    const Cycle now = request.access.cycle;
    const LineAddr line = line_of(request.access.physical);
    const bool is_turn = request.kind == Request::Kind::Turn;
    client_.before_change();
    begin(now * ticks_per_cycle);
    served_.clear();
    if (!is_turn && !is_private(request.access.source)) count(request.access);
    if (request.miss_slot < miss_slots_.size()) {
        miss_slots_[request.miss_slot] = {line, request.access.issued + request.access.latency, false};
    }
    if (!buffer_.empty()) {
        commit_owned_stores();
        request_next_lines(now);
    }

    if (is_turn ? wait_ == Wait::Turn : wait_ == Wait::Line && awaited_ == line) {
        wait_ = Wait::None;
        if (request.kind == Request::Kind::Read && !is_private(request.access.source)) {
            caches_.find(line)->arrival -= client_.hidden_cycles(request.access);
        }
        serving_ = true;
        client_.run_stalled_instruction(now);
        serving_ = false;
    } else if (wait_ == Wait::Drain && buffer_.empty()) {
        wait_ = Wait::None;
        client_.resume_at(std::max(now, stores_done_at_));
    } else if (wait_ == Wait::Room && buffer_.size() < shared_.config.store_buffer_entries) {
        wait_ = Wait::None;
        client_.resume_at(now);
    }
    served_.clear();
}

bool MemoryPort::peek(PhysAddr physical, u8* data, unsigned size, bool in_window) const {
    const u8* host = shared_.ram.find(physical);
    const DirectoryEntry* entry = in_window ? shared_.coherence.directory().find(line_of(physical)) : nullptr;
    const ByteMask bytes = bytes_of(physical, size);
    const bool elsewhere = entry && entry->exclusive && entry->holders != only(cpu_);
    if (!host || (elsewhere && buffer_.covered(line_of(physical), bytes) != bytes)) return false;
    copy_access(data, host, size);
    if (buffer_.may_hold(line_of(physical))) buffer_.forward(physical, data, size);
    return true;
}

void MemoryPort::set_observer(CacheObserver* observer, bool private_hits) {
    observer_ = observer;
    report_private_hits_ = observer && private_hits;
}

void MemoryPort::count(const Access& access) {
    ++statistics_.transactions;
    if (access.peer_before == Mesi::Modified) {
        ++(access.distance == Distance::OtherSocket ? statistics_.hitm_remote : statistics_.hitm_local);
    }
    if (report_private_hits_) served_.push_back(access);
}

Access MemoryPort::record_of(const Reference& reference, Cycle issued) const {
    return {.cycle = cycle(),
            .issued = issued,
            .pc = reference.pc,
            .address = reference.address,
            .physical = reference.physical,
            .cpu = cpu_,
            .size = reference.size,
            .kind = reference.kind,
            .user = reference.user};
}

void MemoryPort::note_hit(const Reference& reference, Source source, Mesi state) {
    const auto is_this = [&](const Access& served) {
        return served.physical == reference.physical && served.kind == reference.kind &&
               served.kind != AccessKind::Store;
    };
    if (std::erase_if(served_, is_this) != 0) return;
    Access& access = hits_.emplace_back(record_of(reference, cycle()));
    access.source = source;
    access.latency = static_cast<u32>(source == Source::L2 ? shared_.config.l2_latency : shared_.config.l1_latency);
    access.before = access.after = state;
}

void MemoryPort::report_hits(bool completed) {
    if (completed) {
        for (Access& access : hits_) {
            // A later miss of the same instruction may have evicted the line, and that has been reported already.
            access.before = access.after = caches_.state_of(line_of(access.physical));
            observer_->on_access(access);
        }
    }
    hits_.clear();
}

void MemoryPort::report_device_access(const Reference& reference, Cycle latency) {
    if (!observer_) return;
    Access access = record_of(reference, serving_ ? cycle() - shared_.config.request_trip : cycle());
    access.source = Source::Device;
    access.latency = static_cast<u32>(latency);
    observer_->on_access(access);
}

}  // namespace smpscope
