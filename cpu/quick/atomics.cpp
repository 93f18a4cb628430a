// Quick handlers for what locks are made of: locked updates and the fence.
#include "cpu/execute/handlers.h"
#include "cpu/quick/operate.h"
#include "cpu/quick/quick.h"

namespace smpscope {

namespace quick {
namespace {

template <Mnemonic operation, class T>
void swap_with_register(Cpu& cpu, Op* op, Clock clock) {
    Value<T, Place::Locked> target(cpu, op, op->target, clock);
    if (!target.can_update()) return stop(cpu, op, clock);
    const T found = target.read();
    const T offered = cpu.get<T>(op->source);
    if constexpr (operation == Mnemonic::Cmpxchg) {
        const bool wins = alu::subtract(cpu.regs.flags, cpu.get<T>(AX), found) == 0;
        target.write(wins ? offered : found);
        if (!wins) cpu.set(AX, found);
        cpu.statistics.failed_atomics += !wins;
    } else {
        target.write(operation == Mnemonic::Xadd ? alu::add(cpu.regs.flags, found, offered) : offered);
        cpu.set(op->source, found);
        cpu.statistics.failed_atomics += operation == Mnemonic::Xchg && found == offered;
    }
    proceed(cpu, op, clock);
}

void drain_stores(Cpu& cpu, Op* op, Clock clock) {
    if (!PortAccess::can_drain(cpu)) return stop(cpu, op, clock);
    proceed(cpu, op, PortAccess::after_atomic(cpu, op, clock));
}

template <Mnemonic operation, class T>
QuickHandler locked_operation(const Instruction& insn) {
    using enum Place;
    return insn.source().is_register() ? through_port<operate<operation, T, Locked, Register>>
                                       : through_port<operate<operation, T, Locked, Immediate>>;
}

}  // namespace
}  // namespace quick

QuickHandler quick_atomic(const Instruction& insn) {
    using enum Mnemonic;
    using namespace quick;
    if (insn.mnemonic == Mfence) return through_port<drain_stores>;
    if (!insn.target().is_memory() || (!insn.lock && insn.mnemonic != Xchg)) return nullptr;
    return by_width(insn.size, [&]<class T>(T) -> QuickHandler {
        switch (insn.mnemonic) {
        case Xchg: return through_port<swap_with_register<Xchg, T>>;
        case Xadd: return through_port<swap_with_register<Xadd, T>>;
        case Cmpxchg: return through_port<swap_with_register<Cmpxchg, T>>;
        case Add: return locked_operation<Add, T>(insn);
        case Sub: return locked_operation<Sub, T>(insn);
        case And: return locked_operation<And, T>(insn);
        case Or: return locked_operation<Or, T>(insn);
        case Inc: return through_port<operate<Inc, T, Place::Locked, Place::Immediate>>;
        case Dec: return through_port<operate<Dec, T, Place::Locked, Place::Immediate>>;
        default: return nullptr;
        }
    });
}

}  // namespace smpscope
