#include "cpu/memory/mmu.h"

#include "cache/private_hits.h"
#include "cpu/cpu.h"

namespace smpscope {

Mmu::Mmu(Cpu& cpu, const CoreContext& context, HitFilter& filter, CodeFilter& code_filter, MemoryPort& port)
    : cpu_(cpu),
      ram_(context.memory.ram),
      filter_(filter),
      port_(port),
      data_tlb_(context.config.tlb_entries, filter),
      code_tlb_(context.config.tlb_entries, code_filter),
      second_tlb_(context.config.tlb2_entries) {}

[[gnu::always_inline]] inline Reference Mmu::refer_to(VirtAddr address, unsigned size, Intent intent, bool user) {
    TlbEntry* entry = ready_entry(address, intent, user);
    const PhysAddr physical = entry ? entry->use(address) : translate(address, intent, user);
    return {cpu_.pc(),
            address,
            physical,
            static_cast<u8>(size),
            intent == Intent::Write ? AccessKind::Store : AccessKind::Load,
            user};
}

// Within one line, and with nobody watching.
[[gnu::always_inline]] inline bool Mmu::is_simple(VirtAddr address, std::size_t size) const {
    return offset_in_line(address) + size <= line_size && !cpu_.context.debugger && !cpu_.has_breakpoints();
}

// Both pages are translated before either is touched, so a fault leaves no half of a store behind.
Mmu::Split Mmu::split(VirtAddr address, unsigned size, Intent intent, bool user) {
    const unsigned first_size = std::min(size, line_size - offset_in_line(address));
    Split result{{refer_to(address, first_size, intent, user)}};
    if (first_size < size) {
        result.parts[result.count++] =
            refer_to(cpu_.wrap_linear(address + first_size), size - first_size, intent, user);
        result.may_be_filtered = false;
    }
    if (Debugger* debugger = cpu_.context.debugger)
        result.may_be_filtered &= !debugger->watches(cpu_.id, address, size, intent == Intent::Write);
    if (cpu_.has_breakpoints()) cpu_.match_data_breakpoints(address, size, intent == Intent::Write);
    return result;
}

[[gnu::always_inline]] inline void Mmu::read_part(const Reference& part, u8* data, bool may_be_filtered) {
    if (!ram_.find(part.physical)) return access_device(part, data);
    cpu_.escape.stall_unless(port_.load(part, data));
    if (may_be_filtered) port_.offer_to_filter(part, false);
}

[[gnu::always_inline]] inline void Mmu::write_part(const Reference& part, const u8* data, bool may_be_filtered) {
    if (!ram_.is_writable(part.physical)) {
        std::array<u8, line_size> copy{};
        std::copy_n(data, part.size, copy.begin());
        return access_device(part, copy.data());
    }
    cpu_.escape.stall_unless(port_.store(part, data));
    if (may_be_filtered) port_.offer_to_filter(part, true);
}

void Mmu::read_bytes(VirtAddr address, std::span<u8> bytes, bool user) {
    const auto size = static_cast<unsigned>(bytes.size());
    u8* data = bytes.data();
    if (is_simple(address, size)) return read_part(refer_to(address, size, Intent::Read, user), data, true);
    const Split parts = split(address, size, Intent::Read, user);
    for (const Reference& part : parts) read_part(part, std::exchange(data, data + part.size), parts.may_be_filtered);
}

void Mmu::write_bytes(VirtAddr address, std::span<const u8> bytes, bool user) {
    const auto size = static_cast<unsigned>(bytes.size());
    const u8* data = bytes.data();
    if (is_simple(address, size)) return write_part(refer_to(address, size, Intent::Write, user), data, true);
    const Split parts = split(address, size, Intent::Write, user);
    if (!ram_.is_writable(parts.parts[parts.count - 1].physical)) cpu_.take_turn();
    for (const Reference& part : parts) write_part(part, std::exchange(data, data + part.size), parts.may_be_filtered);
}

std::optional<std::array<std::span<u8>, 2>> Mmu::lock(VirtAddr address, unsigned size, bool user) {
    const Split parts = split(address, size, Intent::Write, user);
    const bool in_ram =
        std::ranges::all_of(parts, [&](const Reference& part) { return ram_.is_writable(part.physical); });
    if (!in_ram || parts.count > 1) {  // no one line can make it atomic, so the hardware locks the bus
        cpu_.take_turn(CyclePart::Atomics);
        port_.add_delay(cpu_.context.config.split_lock, CyclePart::Atomics);
    }
    if (!in_ram) return std::nullopt;

    std::array<std::span<u8>, 2> spans;
    for (unsigned n = 0; n < parts.count; ++n) {
        Reference part = parts.parts[n];
        part.kind = AccessKind::Atomic;
        u8* host = port_.lock(part);
        cpu_.escape.stall_unless(host != nullptr);
        spans[n] = {host, part.size};
    }
    return spans;
}

void Mmu::report_atomic(VirtAddr address, std::span<const u8> bytes, const void* before) {
    if (!cpu_.reports_atomics()) return;
    u64 value = 0;
    std::memcpy(&value, before, bytes.size());
    cpu_.report_atomic(cpu_.pc(), address, bytes, value);
}

void Mmu::access_device(const Reference& reference, u8* bytes) {
    Bus& bus = cpu_.context.bus;
    const bool write = reference.kind == AccessKind::Store;
    BusCycle cycle = cpu_.bus_cycle();
    u64 value = 0;
    if (write || !bus.read_local(cycle, reference.physical, 1, value)) cpu_.take_turn();
    cycle.cost = 0;
    for (unsigned done = 0; done < reference.size; done += sizeof(u64)) {
        const unsigned size = std::min<unsigned>(reference.size - done, sizeof(u64));
        value = 0;
        if (write) {
            std::memcpy(&value, bytes + done, size);
            bus.write_device(cycle, reference.physical + done, size, value);
        } else {
            value = bus.read_device(cycle, reference.physical + done, size);
            std::memcpy(bytes + done, &value, size);
        }
    }
    cpu_.pay_for(cycle);
    port_.report_device_access(reference, cycle.cost);
}

}  // namespace smpscope
