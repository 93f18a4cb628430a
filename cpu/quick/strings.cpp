// The quick handler of `rep stos`, with which kernels clear pages. Like the plain one it takes a line at a time.
#include "cpu/execute/handlers.h"
#include "cpu/quick/operands.h"
#include "cpu/quick/quick.h"

namespace smpscope {

namespace quick {
namespace {

template <class T>
void fill(Cpu& cpu, Op* op, Clock clock) {
    const VirtAddr address = cpu.regs.gpr[DI] & cpu.address_mask;
    const u64 count = cpu.regs.gpr[CX] & cpu.address_mask;
    const u64 elements = std::min<u64>(count, (line_size - offset_in_line(address)) / sizeof(T));
    const auto size = static_cast<unsigned>(elements * sizeof(T));
    PortAccess access(op, address);
    if (size == 0 || cpu.regs.flags.has(flag::DF) || !access.can_put(cpu, size)) return stop(cpu, op, clock);

    std::array<T, line_size / sizeof(T)> pattern;
    pattern.fill(cpu.get<T>(AX));
    clock = access.store_bytes(cpu, clock, {reinterpret_cast<const u8*>(pattern.data()), size});
    cpu.regs.gpr[DI] = (address + size) & cpu.address_mask;
    cpu.regs.gpr[CX] = count - elements;
    clock += clock_for(string_step_ticks);
    if (count == elements) return proceed(cpu, op, clock);

    cpu.shadowed_instruction = ~u64{0};
    clock += clock_for(1);
    clock < 0 ? op->run(cpu, op, clock) : stop(cpu, op, clock);
}

}  // namespace
}  // namespace quick

QuickHandler quick_string(const Instruction& insn, CodeSize code_size) {
    if (insn.mnemonic != Mnemonic::Stos || insn.repeat == Repeat::None) return nullptr;
    if (insn.address_size != (code_size == CodeSize::Bits64 ? 8 : 4)) return nullptr;
    return by_width(insn.size, []<class T>(T) -> QuickHandler { return quick::through_port<quick::fill<T>>; });
}

}  // namespace smpscope
