#include "cache/memory_port.h"

#include <algorithm>
#include <cassert>

#include "cache/private_hits.h"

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
    last_way_ = nullptr;
    if (buffer_.forward(reference.physical, data, reference.size)) {
        if (report_private_hits_) note_hit(reference, Source::StoreBuffer, caches_.state_of(reference.line()));
        return true;
    }
    L2Way* way = acquire(reference, false);
    if (!way) return false;
    use_for_load(*way, reference);
    copy_access(data, shared_.ram.find(reference.physical), reference.size);
    buffer_.forward(reference.physical, data, reference.size);
    return true;
}

bool MemoryPort::store(const Reference& reference, const u8* data) {
    // An instruction that has made one store gets room for the rest, so that it is never dropped half done.
    if (!has_room() && !has_stored_ && !serving_) {
        wait_ = Wait::Room;
        return false;
    }
    has_stored_ = true;
    L2Way* way = caches_.find(reference.line());
    if (report_private_hits_) {
        if (!commits_at_once(way)) {
            note_hit(reference, Source::StoreBuffer, way ? way->state : Mesi::Invalid);
        } else if (way->state == Mesi::Modified) {
            note_hit(reference, way->in_l1d ? Source::L1 : Source::L2, way->state);
        }
    }
    if (way && way->in_l1i && !commits_at_once(way)) caches_.drop_code(*way);
    put_store(way, reference, data);
    return true;
}

u8* MemoryPort::lock(const Reference& reference) {
    if (!drain()) return nullptr;
    if (const Cycle pause = serving_ ? 0 : jitter_.pause_before_lock(reference.line())) {
        add_delay(pause, CyclePart::Seed);
        wait_for_turn(CyclePart::Seed);
        return nullptr;
    }
    L2Way* way = last_way_ = acquire(reference, true);
    if (!way) return nullptr;
    assert(buffer_.empty() && "a locked instruction comes after all earlier stores (x86-TSO)");
    if (way->state == Mesi::Modified) wait_for_data(*way, way->in_l1d, reference);
    write_line(*way, reference);
    way->in_l1d->touched.read |= reference.bytes();
    add_delay(jitter_.stall(), CyclePart::Seed);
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

bool MemoryPort::take_turn(CyclePart part) {
    if (!drain()) return false;
    if (!serving_) wait_for_turn(part);
    return serving_;
}

[[gnu::always_inline]] inline L2Way* MemoryPort::acquire(const Reference& reference, bool write) {
    L2Way* way = caches_.find(reference.line());
    if (way && permits(way->state, write)) return way;
    prefetch(reference);
    if (!serving_) {
        wait_for(Wait::Line, reference, write ? Request::Kind::Write : Request::Kind::Read);
        return nullptr;
    }
    transact_now(reference, write, departure());
    return caches_.find(reference.line());
}

void MemoryPort::wait_for(Wait wait, const Reference& reference, Request::Kind kind) {
    assert(!serving_ && "an instruction that runs as a shared action never stalls again");
    wait_ = wait;
    awaited_ = reference.line();
    if (timeline_) wait_cause_.access = reference;
    if (wait == Wait::Line && !buffer_.empty() && miss_slots_.has(awaited_))
        return;  // the store buffer is already getting it
    const Cycle issued = departure() + jitter_.stall();
    if (timeline_ && issued != departure()) timeline_->add(departure(), issued, CyclePart::Seed);
    shared_.interconnect.send({record_of(reference, issued), kind}, issued + jitter_.request_delay(false));
}

void MemoryPort::wait_for_turn(CyclePart part) {
    wait_cause_.part = part;
    wait_for(Wait::Turn, {}, Request::Kind::Turn);
}

void MemoryPort::cancel_wait(Cycle now) {
    note_unfinished_wait(now);
    wait_ = Wait::None;
}

// A request has been served. A wait for the store buffer is a wait for the line of its oldest store, then for that of
// the next, and so on.
void MemoryPort::note_wait(Cycle now, bool is_over) {
    if (wait_ == Wait::Drain || wait_ == Wait::Room) {
        const L2Way* way = buffer_.empty() ? nullptr : caches_.find(buffer_[0].reference.line());
        if (way && permits(way->state, true)) timeline_->add_wait(now, way->wait, buffer_[0].reference);
    } else if (is_over) {
        const auto& [part, access] = wait_cause_;
        timeline_->add_wait(now, wait_ == Wait::Turn ? part : part_of(access, caches_.find(awaited_)->wait), access);
    }
}

// Who will serve the request is not known yet. Only a line that others want keeps a request waiting for long.
void MemoryPort::note_unfinished_wait(Cycle now) {
    if (!timeline_ || wait_ == Wait::None) return;
    if (wait_ == Wait::Turn) return timeline_->add_wait(now, wait_cause_.part);
    const Reference& access = wait_ == Wait::Line || buffer_.empty() ? wait_cause_.access : buffer_[0].reference;
    const bool is_wanted = shared_.coherence.directory().find(access.line()) != nullptr;
    timeline_->add_wait(now, part_of(access, is_wanted ? CyclePart::OtherCore : CyclePart::Caches), access);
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

void MemoryPort::make_modified(L2Way& way, Reference reference) {
    const Mesi next = transition(way.state, MesiEvent::Write).next;
    if (observer_) {
        Access access = record_of(reference, cycle());
        access.source = way.in_l1d ? Source::L1 : Source::L2;
        access.latency = static_cast<u32>(way.in_l1d ? shared_.config.l1_latency : shared_.config.l2_latency);
        access.before = way.state;
        access.after = next;
        end(true);
        observer_->on_access(access);
    }
    way.state = next;
}

void MemoryPort::on_served(const Request& request) {
    const Cycle now = request.access.cycle;
    const LineAddr line = line_of(request.access.physical);
    const bool is_turn = request.kind == Request::Kind::Turn;
    client_.before_change();
    begin(now * ticks_per_cycle);
    served_.clear();
    if (!is_turn && !is_private(request.access.source)) count(request.access);
    miss_slots_.release(request.miss_slot, line, request.access.issued + request.access.latency);
    const bool ends_wait = is_turn ? wait_ == Wait::Turn : wait_ == Wait::Line && awaited_ == line;
    if (timeline_) note_wait(now, ends_wait);
    if (!buffer_.empty()) {
        commit_owned_stores();
        request_next_lines(now);
    }

    if (ends_wait) {
        wait_ = Wait::None;
        if (request.kind == Request::Kind::Read && !is_private(request.access.source)) {
            caches_.find(line)->arrival -= client_.hidden_cycles(request.access);
        }
        serving_ = true;
        client_.run_stalled_instruction(now);
        serving_ = false;
    } else if (wait_ == Wait::Drain && buffer_.empty()) {
        wait_ = Wait::None;
        if (timeline_ && stores_done_at_ > now)
            timeline_->add(now, stores_done_at_, slowest_store_.part, slowest_store_.access);
        client_.resume_at(std::max(now, stores_done_at_));
    } else if (wait_ == Wait::Room && has_room()) {
        wait_ = Wait::None;
        client_.resume_at(now);
    }
    served_.clear();
}

bool MemoryPort::peek(PhysAddr physical, u8* data, unsigned size, bool in_window) const {
    const u8* host = shared_.ram.find(physical);
    const DirectoryEntry* entry = in_window ? shared_.coherence.directory().find(line_of(physical)) : nullptr;
    if (!host) return false;
    const bool elsewhere = entry && entry->exclusive && entry->holders != only(cpu_);
    if (elsewhere && (bytes_of(physical, size) & ~buffer_.covered(line_of(physical))) != 0) return false;
    if (size == line_size) {
        std::memcpy(data, host, line_size);  // of a constant size, for the walks of stacks
    } else {
        copy_access(data, host, size);
    }
    buffer_.forward(physical, data, size);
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

void MemoryPort::note_hit(Reference reference, Source source, Mesi state) {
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
