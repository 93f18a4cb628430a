// Pushes, pops and stack frames.
#include <ranges>

#include "cpu/execute/handlers.h"
#include "cpu/memory/stack.h"

namespace smpscope {

namespace {

template <class T>
void push(Cpu& cpu, const Instruction& insn) {
    StackAccess stack(cpu);
    stack.push(sizeof(T), cpu.read<T>(insn, insn.target()));
    stack.commit();
}

// An address that uses the stack pointer sees it after the pop.
template <class T>
void pop(Cpu& cpu, const Instruction& insn) {
    StackAccess stack(cpu);
    const auto value = static_cast<T>(stack.pop(sizeof(T)));
    stack.commit();
    cpu.write(insn, insn.target(), value);
}

void push_all(Cpu& cpu, const Instruction& insn) {
    StackAccess stack(cpu);
    for (unsigned gpr = AX; gpr <= DI; ++gpr) stack.push(insn.size, cpu.regs.gpr[gpr]);
    stack.commit();
}

void pop_all(Cpu& cpu, const Instruction& insn) {
    StackAccess stack(cpu);
    std::array<u64, DI + 1> values{};
    for (u64& value : std::views::reverse(values)) value = stack.pop(insn.size);
    for (unsigned gpr = AX; gpr <= DI; ++gpr) cpu.set(gpr, insn.size, values[gpr]);
    stack.commit();
}

// A nested frame starts with copies of the frame pointers of the procedures around it.
void enter(Cpu& cpu, const Instruction& insn) {
    const unsigned level = insn.second_immediate % 32;
    if (level > 1)
        cpu.take_turn(
            CyclePart::Executing);  // it loads after it stores, so it cannot be dropped half way and run again

    StackAccess stack(cpu);
    stack.push(insn.size, cpu.regs.gpr[BP]);
    const u64 frame = stack.pointer();
    for (u64 outer = 1; outer < level; ++outer) {
        StackAccess old_frame(cpu);
        old_frame.point_at(cpu.regs.gpr[BP] - outer * insn.size);
        stack.push(insn.size, old_frame.pop(insn.size));
    }
    if (level > 0) stack.push(insn.size, frame);
    stack.release(-insn.immediate);
    stack.check_write(1);
    stack.commit();
    cpu.set(BP, insn.size, frame);
}

void leave(Cpu& cpu, const Instruction& insn) {
    StackAccess stack(cpu);
    stack.point_at(cpu.regs.gpr[BP]);
    cpu.set(BP, insn.size, stack.pop(insn.size));
    stack.commit();
}

}  // namespace

Handler stack_handler(const Instruction& insn) {
    using enum Mnemonic;
    switch (insn.mnemonic) {
    case Push: return by_width(insn.size, []<class T>(T) -> Handler { return push<T>; });
    case Pop: return by_width(insn.size, []<class T>(T) -> Handler { return pop<T>; });
    case Pusha: return push_all;
    case Popa: return pop_all;
    case Enter: return enter;
    case Leave: return leave;
    default: return nullptr;
    }
}

}  // namespace smpscope
