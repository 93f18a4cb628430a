#include "cpu/quick/port_access.h"

#include "cache/private_hits.h"

namespace smpscope::quick {

namespace {

// A core may not run past the arrival of a request that it has just sent.
[[gnu::always_inline]] inline Clock before_next_event(Cpu& cpu, Clock clock) {
    const Cycle event = cpu.context.memory.interconnect.next_event();
    if (event > cpu.horizon / ticks_per_cycle) return clock;
    const Tick lost = std::exchange(cpu.horizon, event * ticks_per_cycle) - event * ticks_per_cycle;
    return clock + clock_for(lost);
}

}  // namespace

// Finds the physical address and, for RAM, the way.
[[gnu::always_inline]] inline bool PortAccess::translate(Cpu& cpu, unsigned size, Intent intent) {
    const Ram& ram = cpu.context.memory.ram;
    size_ = static_cast<u8>(size);
    if (cpu.filter.owns(address_, size)) {
        const HitFilter::Entry& entry = cpu.filter.entry(address_);
        physical_ = ram.address_of(entry.host(address_));
        way_ = static_cast<DataWay*>(entry.use)->l2;
        return is_ram_ = true;
    }
    if (offset_in_line(address_) + size > line_size) return false;
    TlbEntry* entry = cpu.mmu.ready_entry(address_, intent, cpu.is_user());
    if (!entry && cpu.regs.cr0 & cr0::PG) return false;
    physical_ = entry ? entry->use(address_) : address_ & cpu.context.address_lines;
    is_ram_ = ram.is_writable(physical_);
    way_ = is_ram_ ? cpu.port.caches().find(line_of(physical_)) : nullptr;
    return true;
}

[[gnu::always_inline]] inline Reference PortAccess::reference(const Cpu& cpu, unsigned size, AccessKind kind) const {
    return {op_->decoded->address, address_, physical_, static_cast<u8>(size), kind, cpu.is_user()};
}

// A stalled instruction that runs again as a shared action would serve a further miss on the spot: that is plain work.
[[gnu::always_inline]] inline bool PortAccess::has_data(Cpu& cpu, unsigned size) {
    auto* bytes = reinterpret_cast<u8*>(&value_);
    if (way_) std::memcpy(bytes, &cpu.context.memory.ram.bytes()[physical_], size);
    costs_nothing_ = cpu.port.store_buffer().forward(physical_, bytes, size);
    if (costs_nothing_ || way_) return cpu.has_loaded = true;
    if (!cpu.port.is_serving()) cpu.stalls = !cpu.port.load(reference(cpu, size, AccessKind::Load), bytes);
    return false;
}

// A store to a line of code ends the block, which is the sequencer's business.
[[gnu::always_inline]] inline bool PortAccess::has_room(Cpu& cpu, unsigned size) {
    if (cpu.port.has_room()) return !way_ || !way_->in_l1i;
    if (!cpu.has_loaded && !cpu.port.is_serving())
        cpu.stalls = !cpu.port.store(reference(cpu, size, AccessKind::Store), nullptr);
    return false;
}

bool PortAccess::read_local_apic(Cpu& cpu) {
    if (cpu.port.is_serving() || cpu.context.memory.ram.find(physical_)) return false;  // ROM
    BusCycle cycle = cpu.bus_cycle();
    if (!cpu.context.bus.read_local(cycle, physical_, size_, value_)) return false;
    if (!cycle.is_constant || cpu.context.observer) cpu.spin_watch.spoil();
    device_cost_ = cycle.cost;
    costs_nothing_ = false;
    return cpu.has_loaded = true;
}

template <class T>
bool PortAccess::can_load(Cpu& cpu) {
    return translate(cpu, sizeof(T), Intent::Read) && (is_ram_ ? has_data(cpu, sizeof(T)) : read_local_apic(cpu));
}

bool PortAccess::can_put(Cpu& cpu, unsigned size) {
    return translate(cpu, size, Intent::Write) && is_ram_ && has_room(cpu, size);
}

template <class T>
bool PortAccess::can_update(Cpu& cpu) {
    only_queues_ = cpu.filter.owns(address_, sizeof(T)) && cpu.port.can_queue();
    return translate(cpu, sizeof(T), Intent::Write) && is_ram_ && has_data(cpu, sizeof(T)) && has_room(cpu, sizeof(T));
}

bool PortAccess::can_lock(Cpu& cpu, unsigned size) {
    if (cpu.spin_watch.is_due(SpinWatch::lock_weight)) return false;
    if (cpu.filter.owns(address_, size) && cpu.port.locks_at_once()) {
        const HitFilter::Entry& entry = cpu.filter.entry(address_);
        host_ = entry.write(address_, size, cpu.port.now());
        entry.use->touched.read |= bytes_of(address_, size);
        cpu.spin_watch.note_write(host_, address_);
        return true;
    }
    cpu.spin_watch.spoil();
    if (!translate(cpu, size, Intent::Write) || !is_ram_ || (way_ && way_->in_l1i)) return false;
    const bool is_ready = way_ && permits(way_->state, true) && cpu.port.store_buffer().empty();
    if (cpu.port.is_serving() && !is_ready) return false;
    const Reference update = reference(cpu, size, AccessKind::Atomic);
    host_ = cpu.port.lock(update);
    if (host_) cpu.port.offer_to_filter(update, true);
    cpu.stalls = host_ == nullptr;
    return host_ != nullptr;
}

bool PortAccess::can_drain(Cpu& cpu) {
    if (cpu.port.is_serving()) return false;
    if (!cpu.port.locks_at_once()) cpu.spin_watch.spoil();
    cpu.overlap.barrier();
    cpu.stalls = !cpu.port.drain();
    return !cpu.stalls;
}

Clock PortAccess::finish_load(Cpu& cpu, Clock clock) {
    if (is_ram_) {
        const Reference load = reference(cpu, size_, AccessKind::Load);
        cpu.port.use_for_load(*way_, load);
        cpu.port.offer_to_filter(load, false);
    } else {
        cpu.port.add_delay(device_cost_, CyclePart::Devices);
        if (cpu.context.observer) cpu.port.report_device_access(reference(cpu, size_, AccessKind::Load), device_cost_);
    }
    return after_delay(cpu, clock);
}

template <class T>
void PortAccess::queue(Cpu& cpu) {
    const HitFilter::Entry& entry = cpu.filter.entry(address_);
    physical_ = cpu.context.memory.ram.address_of(entry.host(address_));
    cpu.spin_watch.spoil();
    cpu.port.queue_store(*static_cast<DataWay*>(entry.use), reference(cpu, sizeof(T), AccessKind::Store),
                         reinterpret_cast<const u8*>(&value_));
}

Clock PortAccess::store_bytes(Cpu& cpu, Clock clock, std::span<const u8> bytes) {
    const Reference store = reference(cpu, static_cast<unsigned>(bytes.size()), AccessKind::Store);
    if (cpu.spin_watch.is_repeatable()) {
        const bool hits = cpu.filter.owns(address_, store.size) && cpu.port.store_buffer().empty();
        hits ? cpu.spin_watch.note_write(cpu.filter.entry(address_).host(address_), address_) : cpu.spin_watch.spoil();
    }
    cpu.port.put_store(way_, store, bytes.data());
    cpu.port.offer_to_filter(store, true);
    return before_next_event(cpu, clock);
}

template bool PortAccess::can_load<u8>(Cpu&);
template bool PortAccess::can_load<u16>(Cpu&);
template bool PortAccess::can_load<u32>(Cpu&);
template bool PortAccess::can_load<u64>(Cpu&);
template bool PortAccess::can_update<u8>(Cpu&);
template bool PortAccess::can_update<u16>(Cpu&);
template bool PortAccess::can_update<u32>(Cpu&);
template bool PortAccess::can_update<u64>(Cpu&);
template void PortAccess::queue<u8>(Cpu&);
template void PortAccess::queue<u16>(Cpu&);
template void PortAccess::queue<u32>(Cpu&);
template void PortAccess::queue<u64>(Cpu&);

}  // namespace smpscope::quick
