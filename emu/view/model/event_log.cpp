#include "emu/view/model/event_log.h"

#include <algorithm>

namespace smpscope::view {
namespace {

constexpr Cycle last_storable_cycle = (Cycle{1} << 48) - 1;
constexpr u64 high_half = ~u64{0} << 32;

enum class ShapeKind : u8 { Access = 1, Release, Lock, Thread };

// Packs up to eight values of a byte each.
u64 pack_bytes(auto... values) {
    u64 word = 0;
    ((word = word << 8 | static_cast<u8>(values)), ...);
    return word;
}

}  // namespace

std::size_t EventLog::ShapeHash::operator()(const ShapeKey& key) const noexcept {
    u64 hash = 0;
    for (const u64 word : key) hash = (std::rotl(hash, 23) ^ word) * 0x9e3779b97f4a7c15;
    return hash;
}

template <class E>
void EventLog::append(const E& event, const ShapeKey& key, CpuId other, u64 place, u64 value) {
    auto& [recent_key, shape] = recent_shapes_[ShapeHash()(key) >> 56];
    if (!std::ranges::equal(recent_key, key, std::equal_to())) {
        const auto [entry, is_new] = shape_numbers_.try_emplace(key, static_cast<u32>(shapes_.size()));
        if (is_new) shapes_.emplace_back(event);
        recent_key = key;
        shape = entry->second;
    }
    const Cycle cycle = std::min(event.cycle, last_storable_cycle);
    records_.push_back({cycle & last_storable_cycle, event.cpu, other, shape, static_cast<u32>(place), value});
}

void EventLog::add(const AccessEvent& access) {
    const u64 kinds = pack_bytes(access.kind, access.source, access.distance, access.before, access.after,
                                 access.peer_before, access.user, ShapeKind::Access);
    const u64 where = (access.physical & high_half) | u64{access.program} << 8 | access.size;
    const Cycle trip = access.cycle - access.queued - access.issued;
    append(access, {kinds, access.pc, access.address - access.physical, where, trip}, access.peer, access.physical,
           u64{access.queued} << 32 | access.latency);
}

AccessEvent EventLog::restore(AccessEvent access, const Record& record) {
    const Cycle trip = access.cycle - access.queued - access.issued;
    const PhysAddr physical = (access.physical & high_half) | record.place;
    access.address += physical - access.physical;
    access.physical = physical;
    access.cycle = record.cycle;
    access.latency = static_cast<u32>(record.value);
    access.queued = static_cast<u32>(record.value >> 32);
    access.issued = access.cycle - access.queued - trip;
    access.cpu = record.cpu;
    access.peer = record.other;
    return access;
}

void EventLog::add(const LineRelease& release) {
    const u64 kinds = pack_bytes(release.before, release.after, release.cause, ShapeKind::Release);
    append(release, {kinds, release.touched.written, base_of(release.line) & high_half}, release.by,
           base_of(release.line), release.touched.read);
}

LineRelease EventLog::restore(LineRelease release, const Record& record) {
    release.line = line_of((base_of(release.line) & high_half) | record.place);
    release.cycle = record.cycle;
    release.touched.read = record.value;
    release.cpu = record.cpu;
    release.by = record.other;
    return release;
}

void EventLog::add(const LockEvent& event) {
    const u64 kinds = pack_bytes(event.op, event.shared, event.contended, ShapeKind::Lock);
    append(event, {kinds, event.thread, event.stack, event.call}, event.other, event.lock, event.duration);
}

LockEvent EventLog::restore(LockEvent event, const Record& record) {
    return {.cycle = record.cycle,
            .thread = event.thread,
            .duration = record.value,
            .lock = record.place,
            .stack = event.stack,
            .cpu = record.cpu,
            .other = record.other,
            .op = event.op,
            .shared = event.shared,
            .contended = event.contended,
            .call = event.call};
}

void EventLog::add(const ThreadEvent& event) {
    append(event, {pack_bytes(event.op, ShapeKind::Thread), event.thread, event.stack}, no_cpu, 0, event.subject);
}

ThreadEvent EventLog::restore(ThreadEvent event, const Record& record) {
    return {.cycle = record.cycle,
            .thread = event.thread,
            .subject = record.value,
            .stack = event.stack,
            .cpu = record.cpu,
            .op = event.op};
}

Event EventLog::at(std::size_t position) const {
    const Record& record = records_[position];
    const Event& shape = shapes_[record.shape];
    if (const auto* access = std::get_if<AccessEvent>(&shape)) return restore(*access, record);
    if (const auto* release = std::get_if<LineRelease>(&shape)) return restore(*release, record);
    if (const auto* lock = std::get_if<LockEvent>(&shape)) return restore(*lock, record);
    return restore(std::get<ThreadEvent>(shape), record);
}

}  // namespace smpscope::view
