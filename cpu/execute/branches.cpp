// Jumps, calls and returns within the code segment.
#include "cpu/execute/handlers.h"
#include "cpu/memory/stack.h"

namespace smpscope {

namespace {

u64 relative_target(const Cpu& cpu, const Instruction& insn) {
    return truncate(cpu.next_ip + insn.immediate, insn.size);
}

void branch_if(Cpu& cpu, const Instruction& insn, bool taken) {
    if (taken) cpu.jump(relative_target(cpu, insn));
    cpu.charge_if(cpu.predictor.mispredicts(BranchPredictor::site_of(cpu.pc()), taken));
}

void jump_on_condition(Cpu& cpu, const Instruction& insn) {
    branch_if(cpu, insn, cpu.regs.flags.holds(insn.condition()));
}
void jump_on_zero_count(Cpu& cpu, const Instruction& insn) {
    branch_if(cpu, insn, cpu.get(CX, insn.address_size) == 0);
}

void loop(Cpu& cpu, const Instruction& insn) {
    const u64 count = cpu.get(CX, insn.address_size) - 1;
    const bool agrees = insn.mnemonic == Mnemonic::Loop || cpu.regs.flags.zero() == (insn.mnemonic == Mnemonic::Loope);
    branch_if(cpu, insn, count != 0 && agrees);
    cpu.set(CX, insn.address_size, count);
}

template <bool is_call>
void go_to(Cpu& cpu, const Instruction& insn, u64 target) {
    const u64 return_ip = cpu.next_ip;
    cpu.jump(target);
    if constexpr (is_call) {
        StackAccess stack(cpu);
        stack.push(insn.size, return_ip);
        stack.commit();
    }
}

template <bool is_call>
void go_direct(Cpu& cpu, const Instruction& insn) {
    go_to<is_call>(cpu, insn, relative_target(cpu, insn));
}

template <bool is_call>
void go_indirect(Cpu& cpu, const Instruction& insn) {
    const u64 target = by_width(insn.size, [&]<class T>(T) -> u64 { return cpu.read<T>(insn, insn.target()); });
    go_to<is_call>(cpu, insn, target);
    cpu.charge_if(cpu.predictor.mispredicts_target(BranchPredictor::site_of(cpu.pc()), target));
}

void return_near(Cpu& cpu, const Instruction& insn) {
    StackAccess stack(cpu);
    cpu.jump(stack.pop(insn.size));
    stack.release(insn.immediate);
    stack.commit();
}

}  // namespace

Handler branch_handler(const Instruction& insn) {
    using enum Mnemonic;
    switch (insn.mnemonic) {
    case Jcc: return jump_on_condition;
    case Jcxz: return jump_on_zero_count;
    case Loop:
    case Loope:
    case Loopne: return loop;
    case Jmp: return go_direct<false>;
    case Call: return go_direct<true>;
    case JmpIndirect: return go_indirect<false>;
    case CallIndirect: return go_indirect<true>;
    case Ret: return return_near;
    default: return nullptr;
    }
}

}  // namespace smpscope
