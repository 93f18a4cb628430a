#include "cpu/cpu.h"

namespace smpscope {

namespace {

bool is_flat(const Segment& segment) {
    return segment.present() && segment.base == 0 && segment.limit == 0xffffffff && !segment.expands_down();
}

CodeMode code_mode_of(const Registers& regs) {
    if (regs.is_64()) return {CodeSize::Bits64, true, regs.cpl == 3};
    const auto is_flat_data = [&](SegmentName name) {
        return is_flat(regs.segment[name]) && regs.segment[name].is_writable();
    };
    const bool big = regs.segment[CS].big();
    const bool flat = big && is_flat(regs.segment[CS]) && regs.segment[SS].big() && is_flat_data(SS) &&
                      is_flat_data(DS) && is_flat_data(ES);
    return {big ? CodeSize::Bits32 : CodeSize::Bits16, flat, regs.cpl == 3};
}

// The two fields of DR7 that say what breakpoint n watches (Intel SDM 3B, 17.2.4).
struct Breakpoint {
    static constexpr unsigned on_execute = 0, on_write = 1, on_access = 3;

    Breakpoint(u64 dr7, unsigned n)
        : enabled((dr7 >> n * 2 & 3) != 0), trigger(dr7 >> (16 + n * 4) & 3), size(sizes[dr7 >> (18 + n * 4) & 3]) {}

    static constexpr std::array<unsigned, 4> sizes{1, 2, 8, 4};
    bool enabled;
    unsigned trigger;
    unsigned size;
};

}  // namespace

CpuMode mode_of(const Registers& regs) {
    if (regs.is_real()) return CpuMode::Real;
    if (regs.is_long()) return CpuMode::Long;
    if (regs.is_virtual8086()) return CpuMode::Virtual8086;
    return regs.cr0 & cr0::PG ? CpuMode::Paged : CpuMode::Protected;
}

bool is_within(const Segment& segment, u64 offset, unsigned size) {
    const u64 last = offset + size - 1;
    if (segment.expands_down()) return offset > segment.limit && last <= (segment.big() ? 0xffffffff : 0xffff);
    return last <= segment.limit || segment.limit == 0xffffffff;
}

Cpu::Cpu(CpuId number, CoreContext& shared, const Core& owner, PortClient& client)
    : mispredict_cost(clock_for(shared.config.mispredict * ticks_per_cycle)),
      id(number),
      context(shared),
      core(owner),
      port(number, shared.memory, filter, client, shared.seed),
      mmu(*this, shared, filter, code_filter, port),
      front_end(*this) {}

VirtAddr Cpu::checked_linear(SegmentName name, u64 offset, unsigned size, Intent intent) {
    const Segment& segment = regs.segment[name];
    const Vector vector = name == SS ? Vector::StackFault : Vector::GeneralProtection;
    VirtAddr address = 0;
    if (is_64()) {
        address = offset + (name >= FS ? segment.base : 0);
        if (!is_canonical(address) || !is_canonical(address + size - 1)) raise(vector, "the address is not canonical");
    } else {
        if (regs.is_protected()) {
            if (!segment.present()) raise(vector, "the segment register holds the null selector");
            if (intent == Intent::Write && !segment.is_writable()) raise(vector, "the segment is not writable");
            if (intent == Intent::Read && !segment.is_readable()) raise(vector, "the segment is not readable");
        }
        if (!is_within(segment, offset, size)) raise(vector, "the offset is beyond the segment's limit");
        address = static_cast<u32>(segment.base + offset);
    }
    if (checks_alignment && size <= 8 && address % size != 0)
        raise(Vector::AlignmentCheck, "the operand is not aligned");
    return address;
}

void Cpu::jump(u64 target) {
    if (is_64() ? !is_canonical(target) : target > regs.segment[CS].limit) raise_gp("the jump leaves the code segment");
    next_ip = target;
    end_block();
}

void Cpu::update_mode() {
    mode = code_mode_of(regs);
    mode_key = mode.key();
    address_mask = truncate(~u64{0}, is_64() ? 8 : 4);
    checks_alignment = is_user() && regs.cr0 & cr0::AM && regs.flags.has(flag::AC);

    const bool sees_every_access = context.lockstep || (context.observer && context.observer->wants_private_hits());
    filter.set_user(is_user());
    filter.set_enabled(!sees_every_access && !checks_alignment && !has_breakpoints());
    end_block();

    if (const CpuMode current = mode_of(regs); current != reported_mode_) {
        reported_mode_ = current;
        report(ControlKind::ModeSwitch, static_cast<u64>(current));
    }
}

// A shared action has already spent the trip to the directory, which is part of the device's round trip.
void Cpu::pay_for(const BusCycle& cycle) {
    const Cycle spent = port.is_serving() && !cycle.burst ? context.memory.config.request_trip : 0;
    port.add_delay(cycle.cost - std::min(cycle.cost, spent), CyclePart::Devices);
}

void Cpu::report(ControlKind kind, u64 value) const {
    if (context.observer) context.observer->on_control({core.now(), core.pc(), value, id, kind});
}

bool Cpu::announce(const Decoded& decoded) const {
    if (!context.follows_calls) return false;
    const Instruction& insn = decoded.insn;
    if (insn.mnemonic == Mnemonic::Call || insn.mnemonic == Mnemonic::CallIndirect)
        context.observer->on_call(core, stack_top() - insn.size, decoded.address + insn.length);
    if (insn.mnemonic == Mnemonic::Syscall || insn.mnemonic == Mnemonic::Sysenter)
        context.observer->on_fast_system_call(core, decoded.address + insn.length);
    return insn.mnemonic == Mnemonic::Ret && context.observer->before_return(core, stack_top());
}

void Cpu::report_atomic(VirtAddr pc, VirtAddr address, std::span<const u8> bytes, u64 before) {
    const PhysAddr physical = context.memory.ram.address_of(bytes.data());
    LockedUpdate update{{pc, address, physical, static_cast<u8>(bytes.size()), AccessKind::Atomic, is_user()},
                        before,
                        0,
                        port.cycle() + port.delay() + 1};
    std::memcpy(&update.after, bytes.data(), bytes.size());
    context.observer->on_atomic(core, update);
    port.heed_watched_lines();
    spin_watch.spoil();
}

void Cpu::report_user_code_page(VirtAddr address, PhysAddr physical) const {
    const u8* page = context.observer ? context.memory.ram.find(physical - physical % page_size) : nullptr;
    if (page)
        context.observer->on_user_code_page(core, address - address % page_size,
                                            std::span<const u8, page_size>(page, page_size));
}

void Cpu::match_data_breakpoints(VirtAddr address, unsigned size, bool write) {
    for (unsigned n = 0; n < regs.dr.size(); ++n) {
        const Breakpoint breakpoint(regs.dr7, n);
        const VirtAddr start = regs.dr[n] & ~u64{breakpoint.size - 1};
        const bool triggers =
            breakpoint.trigger == Breakpoint::on_access || (write && breakpoint.trigger == Breakpoint::on_write);
        if (breakpoint.enabled && triggers && address < start + breakpoint.size && start < address + size)
            debug_traps |= 1U << n;
    }
}

u32 Cpu::matching_code_breakpoints() const {
    u32 matches = 0;
    for (unsigned n = 0; n < regs.dr.size(); ++n) {
        const Breakpoint breakpoint(regs.dr7, n);
        if (breakpoint.enabled && breakpoint.trigger == Breakpoint::on_execute && regs.dr[n] == pc())
            matches |= 1U << n;
    }
    return matches;
}

}  // namespace smpscope
