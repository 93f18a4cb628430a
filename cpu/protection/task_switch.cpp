#include "cpu/protection/task_switch.h"

#include "cpu/execute/control_registers.h"
#include "cpu/protection/segments.h"

namespace smpscope {

namespace {

// After the inner rings' stacks a TSS holds ip, the flags, eight registers, the segment selectors and the LDT's.
struct TssLayout {
    explicit TssLayout(const Segment& tss)
        : base(tss.base),
          size(is_wide(tss) ? 4 : 2),
          segments(is_wide(tss) ? 6 : 4),
          state(is_wide(tss) ? 0x20 : 0x0e) {}

    static constexpr unsigned ip = 0, flags = 1, first_gpr = 2, first_segment = 10;
    static constexpr u32 cr3_offset = 0x1c, trap_offset = 0x64;

    [[nodiscard]] unsigned ldt() const { return first_segment + segments; }
    [[nodiscard]] u64 address_of(unsigned field) const { return base + state + field * size; }
    [[nodiscard]] u32 smallest_limit() const { return size == 4 ? 0x67 : 0x2b; }

    u64 base;
    unsigned size;
    unsigned segments;
    u32 state;
};

struct IncomingTask {
    std::array<u32, 17> fields{};
    std::optional<u32> cr3;
    bool traps = false;
};

IncomingTask read_task(Cpu& cpu, const TssLayout& tss) {
    IncomingTask task;
    for (unsigned field = 0; field <= tss.ldt(); ++field) {
        task.fields[field] =
            tss.size == 4 ? read_system<u32>(cpu, tss.address_of(field)) : read_system<u16>(cpu, tss.address_of(field));
    }
    if (tss.size == 4) {
        if (cpu.regs.cr0 & cr0::PG) task.cr3 = read_system<u32>(cpu, tss.base + TssLayout::cr3_offset);
        task.traps = (read_system<u16>(cpu, tss.base + TssLayout::trap_offset) & 1) != 0;
    }
    return task;
}

void save_task(Cpu& cpu, const TssLayout& tss, OutgoingTask outgoing) {
    const auto save = [&](unsigned field, u64 value) {
        if (tss.size == 4 && field < TssLayout::first_segment)
            return write_system(cpu, tss.address_of(field), static_cast<u32>(value));
        write_system(cpu, tss.address_of(field), static_cast<u16>(value));
    };
    save(TssLayout::ip, outgoing.ip);
    save(TssLayout::flags, outgoing.flags);
    for (unsigned gpr = AX; gpr <= DI; ++gpr) save(TssLayout::first_gpr + gpr, cpu.regs.gpr[gpr]);
    for (unsigned name = 0; name < tss.segments; ++name)
        save(TssLayout::first_segment + name, cpu.regs.segment[name].selector);
}

// Until its descriptor passes the checks, a segment register holds the new selector and cannot be used.
void load_task_registers(Cpu& cpu, const TssLayout& tss, const IncomingTask& task) {
    Registers& regs = cpu.regs;
    regs.ip = task.fields[TssLayout::ip];
    regs.flags.set_value(task.fields[TssLayout::flags]);
    for (unsigned gpr = AX; gpr <= DI; ++gpr)
        regs.gpr[gpr] = task.fields[TssLayout::first_gpr + gpr] | (tss.size == 2 ? 0xffff0000 : 0);
    for (unsigned name = 0; name < regs.segment.size(); ++name) {
        const auto selector = static_cast<u16>(name < tss.segments ? task.fields[TssLayout::first_segment + name] : 0);
        regs.segment[name] = regs.is_virtual8086() ? virtual8086_segment(selector) : null_segment(selector);
    }
    regs.ldtr = null_segment(static_cast<u16>(task.fields[tss.ldt()]));
    regs.cpl = regs.is_virtual8086() ? 3 : rpl_of(regs.segment[CS].selector);
    cpu.checkpoint();
    cpu.update_mode();
}

// Table 7-1. Faults from here on are the new task's.
void load_task_descriptors(Cpu& cpu) {
    Registers& regs = cpu.regs;
    if (!is_null(regs.ldtr.selector)) {
        const Descriptor ldt = fetch_system_descriptor(cpu, regs.ldtr.selector, Vector::InvalidTss);
        if (ldt.type() != system_type::ldt || !ldt.present())
            cpu.raise(Vector::InvalidTss, "the task's LDT is not valid", error_code_of(ldt.selector));
        regs.ldtr = ldt;
    }
    if (regs.is_virtual8086()) return;
    regs.segment[SS] = stack_segment(cpu, regs.segment[SS].selector, regs.cpl, false, Vector::InvalidTss);
    regs.segment[CS] = code_segment_at_rpl(cpu, regs.segment[CS].selector, 0, Vector::InvalidTss);
    for (const SegmentName name : {DS, ES, FS, GS})
        regs.segment[name] = data_segment(cpu, regs.segment[name].selector, Vector::InvalidTss);
}

}  // namespace

void switch_task(Cpu& cpu, u16 selector, TaskSwitch kind, OutgoingTask outgoing, std::optional<u32> error_code) {
    cpu.take_turn(CyclePart::Executing);  // it changes too much to be dropped half way and run again
    Registers& regs = cpu.regs;
    const bool returns = kind == TaskSwitch::Return;
    const Vector vector = returns ? Vector::InvalidTss : Vector::GeneralProtection;
    Descriptor descriptor = fetch_system_descriptor(cpu, selector, vector);
    if (!descriptor.is(returns ? system_type::busy_tss : system_type::tss, regs)) {
        cpu.raise(vector, returns ? "the previous task is not busy" : "the descriptor is not of an available TSS",
                  error_code_of(selector));
    }
    require_present(cpu, descriptor);
    const TssLayout from(regs.tr);
    const TssLayout to(descriptor);
    if (descriptor.limit < to.smallest_limit())
        cpu.raise(Vector::InvalidTss, "the TSS is too short", error_code_of(selector));

    IncomingTask task = read_task(cpu, to);
    if (returns) outgoing.flags &= ~flag::NT;
    save_task(cpu, from, outgoing);
    if (kind == TaskSwitch::Call) {
        write_system(cpu, to.base, regs.tr.selector);
        task.fields[TssLayout::flags] |= flag::NT;
    } else {
        set_busy(cpu, regs.gdtr.base + (regs.tr.selector & ~7U), false);
    }
    if (!returns) set_busy(cpu, descriptor.address, true);

    constexpr u64 local_breakpoints = 0x155;
    descriptor.attributes |= system_type::busy;
    regs.tr = descriptor;
    regs.cr0 |= cr0::TS;
    regs.dr7 &= ~local_breakpoints;
    load_task_registers(cpu, to, task);
    if (task.cr3) write_cr3(cpu, *task.cr3);
    load_task_descriptors(cpu);
    enter_code(cpu, regs.segment[CS], regs.ip);
    cpu.keeps_resume_flag = true;

    if (error_code) {
        StackAccess stack(cpu);
        stack.push(to.size, *error_code);
        stack.commit();
    }
    if (task.traps) cpu.debug_traps |= dr6::BT;
}

}  // namespace smpscope
