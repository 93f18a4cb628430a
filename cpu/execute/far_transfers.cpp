// Transfers of control to another code segment, ring or task.
#include "cpu/execute/handlers.h"
#include "cpu/protection/privilege.h"
#include "cpu/protection/segments.h"
#include "cpu/protection/task_switch.h"

namespace smpscope {

namespace {

struct FarTarget {
    Segment code;
    u64 ip = 0;
};

Segment unprotected_code(const Cpu& cpu, u16 selector) { return real_segment(cpu.regs.segment[CS], selector); }

// Pushes the return address if this is a call, and goes.
void go_far(Cpu& cpu, const Instruction& insn, StackAccess stack, unsigned size, const FarTarget& target) {
    check_code_target(cpu, target.code, target.ip);
    if (insn.mnemonic == Mnemonic::CallFar) {
        stack.push(size, cpu.regs.segment[CS].selector);
        stack.push(size, cpu.next_ip);
    }
    stack.commit();
    enter_code(cpu, target.code, target.ip);
}

void go_to_segment(Cpu& cpu, const Instruction& insn, const Descriptor& descriptor, u64 ip) {
    const unsigned cpl = cpu.regs.cpl;
    require_code(cpu, descriptor, Vector::GeneralProtection);
    if (descriptor.is_conforming() ? descriptor.dpl() > cpl
                                   : descriptor.dpl() != cpl || rpl_of(descriptor.selector) > cpl) {
        cpu.raise_gp("only a gate leads to another ring", error_code_of(descriptor.selector));
    }
    Segment code = accessed(cpu, descriptor);
    code.selector = with_rpl(code.selector, cpl);
    go_far(cpu, insn, StackAccess(cpu), insn.size, {code, ip});
}

// Intel SDM 3A, 5.8.5: a call to an inner ring switches stacks, and takes its parameters along.
void go_through_call_gate(Cpu& cpu, const Instruction& insn, const Descriptor& gate) {
    const Registers& regs = cpu.regs;
    const FarTarget target{code_segment_behind(cpu, gate, insn.mnemonic == Mnemonic::CallFar), gate_offset(cpu, gate)};
    const unsigned ring = rpl_of(target.code.selector);
    const unsigned size = gate_size(cpu, gate);
    if (ring == regs.cpl)
        return go_far(cpu, insn, StackAccess(cpu, regs.segment[SS], regs.gpr[SP], ring, regs.is_long(), 0), size,
                      target);

    StackAccess stack = inner_stack(cpu, ring);
    StackAccess old_stack(cpu);
    std::array<u64, 32> parameters{};
    unsigned count = regs.is_long() ? 0 : gate.gate_parameters();
    for (unsigned n = 0; n < count; ++n) parameters[n] = old_stack.pop(size);
    stack.push(size, regs.segment[SS].selector);
    stack.push(size, regs.gpr[SP]);
    while (count > 0) stack.push(size, parameters[--count]);
    go_far(cpu, insn, stack, size, target);
}

template <class T>
void jump_or_call_far(Cpu& cpu, const Instruction& insn) {
    const u64 ip = cpu.read<T>(insn, insn.target());
    const u16 selector =
        insn.target().is_memory() ? cpu.load<u16>(insn.segment, cpu.offset_of(insn, sizeof(T))) : insn.second_immediate;
    const Registers& regs = cpu.regs;
    if (!regs.is_protected())
        return go_far(cpu, insn, StackAccess(cpu), insn.size, {unprotected_code(cpu, selector), ip});

    const Descriptor descriptor = fetch_descriptor(cpu, selector);
    const bool is_call_gate = descriptor.is(system_type::call_gate, regs);
    const bool is_task_gate = descriptor.type() == system_type::task_gate;
    const bool is_task = !regs.is_long() && (is_task_gate || descriptor.is(system_type::tss, regs));
    if (!is_call_gate && !is_task) return go_to_segment(cpu, insn, descriptor, ip);

    if (descriptor.dpl() < std::max(regs.cpl, rpl_of(selector)))
        cpu.raise_gp("the gate is closed to this ring", error_code_of(selector));
    require_present(cpu, descriptor);
    if (is_call_gate) return go_through_call_gate(cpu, insn, descriptor);
    switch_task(cpu, is_task_gate ? descriptor.gate_selector() : selector,
                insn.mnemonic == Mnemonic::CallFar ? TaskSwitch::Call : TaskSwitch::Jump,
                {cpu.next_ip, regs.flags.value()});
}

// The common end of retf and iret, once the return address and any flags are off the stack.
void finish_return(Cpu& cpu, const Instruction& insn, StackAccess stack, u16 selector, u64 ip) {
    Registers& regs = cpu.regs;
    const Segment code = regs.is_protected() ? code_segment_at_rpl(cpu, selector, regs.cpl, Vector::GeneralProtection)
                                             : unprotected_code(cpu, selector);
    const unsigned ring = regs.is_protected() ? rpl_of(selector) : regs.cpl;
    stack.release(insn.immediate);
    if (ring == regs.cpl && !(insn.mnemonic == Mnemonic::Iret && cpu.is_64())) {
        check_code_target(cpu, code, ip);
        stack.commit();
        return enter_code(cpu, code, ip);
    }

    const bool to_64 = regs.is_long() && code.is_64();
    const u64 pointer = stack.pop(insn.size);
    const Segment segment =
        stack_segment(cpu, static_cast<u16>(stack.pop(insn.size)), ring, to_64, Vector::GeneralProtection);
    check_code_target(cpu, code, ip);
    StackAccess outer(cpu, segment, regs.gpr[SP], ring, to_64, 0);
    outer.point_at(pointer + insn.immediate);
    outer.commit();
    // The outer ring must not inherit segments that it could not load.
    for (const SegmentName name : {ES, DS, FS, GS}) {
        Segment& data = regs.segment[name];
        if (!data.present() || (!data.is_conforming() && data.dpl() < ring)) {
            data.selector = 0;
            data.attributes = null_segment(0).attributes;
        }
    }
    enter_code(cpu, code, ip);
}

void return_far(Cpu& cpu, const Instruction& insn) {
    StackAccess stack(cpu);
    const u64 ip = stack.pop(insn.size);
    const auto selector = static_cast<u16>(stack.pop(insn.size));
    finish_return(cpu, insn, stack, selector, ip);
}

void return_to_virtual8086(Cpu& cpu, StackAccess stack, u16 selector, u64 ip, u32 flags) {
    const u64 pointer = stack.pop(4);
    std::array<Segment, 6> segments;
    for (const SegmentName name : {SS, ES, DS, FS, GS})
        segments[name] = virtual8086_segment(static_cast<u16>(stack.pop(4)));
    cpu.regs.segment = segments;
    cpu.regs.gpr[SP] = pointer;
    cpu.regs.flags.set_value(flags);
    enter_code(cpu, virtual8086_segment(selector), ip & 0xffff);
}

void return_from_interrupt(Cpu& cpu, const Instruction& insn) {
    Registers& regs = cpu.regs;
    require_iopl_in_virtual8086(cpu);
    cpu.drain_stores();
    if (regs.is_protected() && regs.flags.has(flag::NT)) {
        if (regs.is_long()) cpu.raise_gp("long mode has no tasks to return to");
        switch_task(cpu, read_system<u16>(cpu, regs.tr.base), TaskSwitch::Return, {cpu.next_ip, regs.flags.value()});
    } else {
        StackAccess stack(cpu);
        const u64 ip = stack.pop(insn.size);
        const auto selector = static_cast<u16>(stack.pop(insn.size));
        const auto flags = static_cast<u32>(stack.pop(insn.size));
        const bool is_supervisor = regs.is_protected() && regs.cpl == 0;
        if (flags & flag::VM && is_supervisor && !regs.is_long()) {
            return_to_virtual8086(cpu, stack, selector, ip, flags);
        } else {
            const u32 wide_flags = flag::RF | (is_supervisor ? flag::VIF | flag::VIP : 0);
            regs.flags.set_value(flags, writable_flags(regs, insn.size) | (insn.size > 2 ? wide_flags : 0));
            finish_return(cpu, insn, stack, selector, ip);
        }
    }
    cpu.keeps_resume_flag = true;
    cpu.nmi_blocked = false;
    cpu.report(ControlKind::InterruptReturn);
}

// The handler is entered in a step of its own. A fault on the way points at this instruction.
void interrupt(Cpu& cpu, const Instruction& insn) {
    using enum Mnemonic;
    if (insn.mnemonic == Into && !cpu.regs.flags.overflow()) return;
    if (insn.mnemonic == Int) require_iopl_in_virtual8086(cpu);
    const Vector named = insn.mnemonic == Int1   ? Vector::Debug
                         : insn.mnemonic == Int3 ? Vector::Breakpoint
                                                 : Vector::Overflow;
    cpu.interruption = {insn.mnemonic == Int1 ? Interruption::Kind::Int1 : Interruption::Kind::Software,
                        insn.mnemonic == Int ? static_cast<u8>(insn.immediate) : static_cast<u8>(named), std::nullopt,
                        cpu.next_ip};
    cpu.next_ip = cpu.regs.ip;
    cpu.end_block();
}

template <class T>
void check_bounds(Cpu& cpu, const Instruction& insn) {
    const i64 index = sign_extend(cpu.read<T>(insn, insn.target()));
    const i64 lower = sign_extend(cpu.read<T>(insn, insn.source()));
    const i64 upper = sign_extend(cpu.load<T>(insn.segment, cpu.offset_of(insn, sizeof(T))));
    if (index < lower || index > upper) cpu.raise(Vector::BoundRange, "the index is out of bounds");
}

// The fast system calls read no descriptors: they assume flat segments (5.8.7 and 5.8.8).
void enter_flat(Cpu& cpu, u64 code_selector, u64 stack_selector, unsigned ring, bool is_64, u64 ip) {
    Segment code = Segment::flat(with_rpl(static_cast<u16>(code_selector), ring), Segment::code, ring);
    if (is_64) code.attributes ^= Segment::L | Segment::DB;
    cpu.regs.segment[SS] = Segment::flat(with_rpl(static_cast<u16>(stack_selector), ring), Segment::data, ring);
    enter_code(cpu, code, is_64 ? ip : static_cast<u32>(ip));
}

void require_sysenter(Cpu& cpu) {
    if (cpu.regs.is_real() || is_null(static_cast<u16>(cpu.regs.sysenter_cs)))
        cpu.raise_gp("sysenter's code segment is not set");
}

void sysenter(Cpu& cpu, const Instruction&) {
    Registers& regs = cpu.regs;
    require_sysenter(cpu);
    regs.flags.assign(flag::VM | flag::IF, false);
    regs.gpr[SP] = cpu.wrap_linear(regs.sysenter_esp);
    enter_flat(cpu, regs.sysenter_cs, regs.sysenter_cs + 8, 0, regs.is_long(), regs.sysenter_eip);
}

void sysexit(Cpu& cpu, const Instruction& insn) {
    Registers& regs = cpu.regs;
    require_sysenter(cpu);
    cpu.require_ring0();
    const bool to_64 = insn.size == 8;
    if (to_64 && !(is_canonical(regs.gpr[CX]) && is_canonical(regs.gpr[DX])))
        cpu.raise_gp("the return address is not canonical");
    const u64 code_selector = regs.sysenter_cs + (to_64 ? 32 : 16);
    regs.gpr[SP] = cpu.get(CX, to_64 ? 8 : 4);
    enter_flat(cpu, code_selector, code_selector + 8, 3, to_64, regs.gpr[DX]);
}

// Compatibility mode may use syscall too, as on AMD's processors; Intel's raise #UD there.
void require_syscall(Cpu& cpu) {
    if (!cpu.regs.is_long()) cpu.raise_ud("syscall and sysret need long mode");
    if ((cpu.regs.efer & efer::SCE) == 0) cpu.raise_ud("syscall is not enabled in EFER");
}

void call_system(Cpu& cpu, const Instruction&) {
    Registers& regs = cpu.regs;
    require_syscall(cpu);
    regs.gpr[CX] = cpu.next_ip;
    regs.gpr[R11] = regs.flags.value() & ~flag::RF;
    regs.flags.set_value(0, static_cast<u32>(regs.fmask));
    cpu.single_steps = regs.flags.has(flag::TF);
    enter_flat(cpu, regs.star >> 32, (regs.star >> 32) + 8, 0, true, cpu.is_64() ? regs.lstar : regs.cstar);
}

void return_from_system(Cpu& cpu, const Instruction& insn) {
    Registers& regs = cpu.regs;
    require_syscall(cpu);
    cpu.require_ring0();
    const bool to_64 = insn.size == 8;
    if (to_64 && !is_canonical(regs.gpr[CX])) cpu.raise_gp("the return address is not canonical");
    regs.flags.set_value(cpu.get<u32>(R11) & ~(flag::RF | flag::VM));
    cpu.single_steps = regs.flags.has(flag::TF);
    enter_flat(cpu, (regs.star >> 48) + (to_64 ? 16 : 0), (regs.star >> 48) + 8, 3, to_64, regs.gpr[CX]);
}

}  // namespace

Handler far_transfer_handler(const Instruction& insn) {
    using enum Mnemonic;
    switch (insn.mnemonic) {
    case JmpFar:
    case CallFar: return by_width(insn.size, []<class T>(T) -> Handler { return jump_or_call_far<T>; });
    case RetFar: return return_far;
    case Iret: return return_from_interrupt;
    case Int:
    case Int1:
    case Int3:
    case Into: return interrupt;
    case Bound: return insn.size == 2 ? check_bounds<u16> : check_bounds<u32>;
    case Sysenter: return sysenter;
    case Sysexit: return sysexit;
    case Syscall: return call_system;
    case Sysret: return return_from_system;
    default: return nullptr;
    }
}

}  // namespace smpscope
