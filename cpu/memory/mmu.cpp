#include "cpu/memory/mmu.h"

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

// Both pages are translated before either is touched, so a fault leaves no half of a store behind.
Mmu::Split Mmu::split(VirtAddr address, unsigned size, Intent intent, bool user) {
    const AccessKind kind = intent == Intent::Write ? AccessKind::Store : AccessKind::Load;
    const auto first_size = static_cast<u8>(std::min(size, line_size - offset_in_line(address)));
    Split result;
    result.parts[0] = {cpu_.pc(), address, translate(address, intent, user), first_size, kind, user};
    if (first_size < size) {
        const VirtAddr rest = cpu_.wrap_linear(address + first_size);
        result.parts[result.count++] = {
            cpu_.pc(), rest, translate(rest, intent, user), static_cast<u8>(size - first_size), kind, user};
        result.may_be_filtered = false;
    }
    if (Debugger* debugger = cpu_.context.debugger)
        result.may_be_filtered &= !debugger->watches(cpu_.id, address, size, intent == Intent::Write);
    if (cpu_.has_breakpoints()) cpu_.match_data_breakpoints(address, size, intent == Intent::Write);
    return result;
}

void Mmu::read_bytes(VirtAddr address, std::span<u8> bytes, bool user) {
    const Split parts = split(address, static_cast<unsigned>(bytes.size()), Intent::Read, user);
    u8* data = bytes.data();
    for (const Reference& part : parts) {
        if (!ram_.find(part.physical)) {
            access_device(part, data);
        } else {
            cpu_.escape.stall_unless(port_.load(part, data));
            if (parts.may_be_filtered) port_.offer_to_filter(part, false);
        }
        data += part.size;
    }
}

void Mmu::write_bytes(VirtAddr address, std::span<const u8> bytes, bool user) {
    const Split parts = split(address, static_cast<unsigned>(bytes.size()), Intent::Write, user);
    if (!ram_.is_writable(parts.parts[parts.count - 1].physical)) cpu_.take_turn();
    const u8* data = bytes.data();
    for (const Reference& part : parts) {
        if (!ram_.is_writable(part.physical)) {
            std::array<u8, line_size> copy{};
            std::copy_n(data, part.size, copy.begin());
            access_device(part, copy.data());
        } else {
            cpu_.escape.stall_unless(port_.store(part, data));
            if (parts.may_be_filtered) port_.offer_to_filter(part, true);
        }
        data += part.size;
    }
}

std::optional<std::array<std::span<u8>, 2>> Mmu::lock(VirtAddr address, unsigned size, bool user) {
    const Split parts = split(address, size, Intent::Write, user);
    const bool in_ram =
        std::ranges::all_of(parts, [&](const Reference& part) { return ram_.is_writable(part.physical); });
    if (!in_ram || parts.count > 1) {  // no one line can make it atomic, so the hardware locks the bus
        cpu_.take_turn();
        port_.add_delay(cpu_.context.config.split_lock);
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

void Mmu::access_device(const Reference& reference, u8* bytes) {
    Bus& bus = cpu_.context.bus;
    const bool write = reference.kind == AccessKind::Store;
    if (write || !bus.is_local(cpu_.id, reference.physical)) cpu_.take_turn();
    BusCycle cycle = cpu_.bus_cycle();
    for (unsigned done = 0; done < reference.size; done += sizeof(u64)) {
        const unsigned size = std::min<unsigned>(reference.size - done, sizeof(u64));
        u64 value = 0;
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
