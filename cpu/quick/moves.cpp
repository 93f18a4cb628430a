// Quick handlers that move a value.
#include "cpu/execute/handlers.h"
#include "cpu/quick/operands.h"
#include "cpu/quick/quick.h"

namespace smpscope {

namespace quick {
namespace {

template <class To, Place to, class From, Place from, bool is_signed = false>
void move(Cpu& cpu, Op* op, Clock clock) {
    Value<To, to> target(cpu, op, op->target, clock);
    Value<From, from> source(cpu, op, op->source, clock);
    if (!source.can_read() || !target.can_write()) [[unlikely]] {
        return fall_back<move<To, ported(to), From, ported(from), is_signed>, to, from>(cpu, op, clock);
    }
    target.write(is_signed ? static_cast<To>(sign_extend(source.read())) : static_cast<To>(source.read()));
    proceed(cpu, op, clock);
}

template <class T, Place from>
void load_address(Cpu& cpu, Op* op, Clock clock) {
    cpu.set(op->target, static_cast<T>(address_of<from>(cpu, op)));
    proceed(cpu, op, clock);
}

template <Condition condition, class T, Place from>
void move_on_condition(Cpu& cpu, Op* op, Clock clock) {
    Value<T, from> source(cpu, op, op->source, clock);
    if (!source.can_read()) return stop(cpu, op, clock);
    const T old = cpu.get<T>(op->target);
    const T choice = -T{cpu.regs.flags.holds(condition)};  // a mask: the guest avoided a branch, and so do we
    cpu.set<T>(op->target, old ^ ((old ^ source.read()) & choice));
    proceed(cpu, op, clock);
}

template <Condition condition>
void set_on_condition(Cpu& cpu, Op* op, Clock clock) {
    cpu.set<u8>(op->target, cpu.regs.flags.holds(condition));
    proceed(cpu, op, clock);
}

template <class T>
void spread_sign(Cpu& cpu, Op* op, Clock clock) {
    cpu.set(DX, static_cast<T>(sign_extend(cpu.get<T>(AX)) >> 63));
    proceed(cpu, op, clock);
}

template <class T>
QuickHandler at_full_width(const Instruction& insn, Op& op) {
    using enum Mnemonic;
    switch (insn.mnemonic) {
    case Lea: return by_address(insn, [](auto from) -> QuickHandler { return load_address<T, from>; });
    case Movzx:
    case Movsx:
        return by_width(insn.source().size, [&]<class From>(From) {
            return by_place(insn, insn.source(), [&](auto from) -> QuickHandler {
                return insn.mnemonic == Movsx ? move<T, Place::Register, From, from, true>
                                              : move<T, Place::Register, From, from>;
            });
        });
    case Cmovcc:
        return by_place(insn, insn.source(), [&]<Place from>(At<from>) {
            return by_condition(insn.condition(),
                                [](auto condition) -> QuickHandler { return move_on_condition<condition, T, from>; });
        });
    case Cbw:
        op.target = op.source = AX;
        return move<T, Place::Register, std::conditional_t<sizeof(T) == 8, u32, u16>, Place::Register, true>;
    case Cwd: return spread_sign<T>;
    default: return nullptr;
    }
}

}  // namespace
}  // namespace quick

QuickHandler quick_move(const Instruction& insn, Op& op) {
    using namespace quick;
    if (insn.mnemonic == Mnemonic::Mov && insn.size == 8 && insn.source().is_immediate() &&
        insn.target().is_register()) {
        op.address = insn.immediate;  // it may be too wide for op.immediate
        return load_address<u64, Place::Based>;
    }
    if (insn.mnemonic == Mnemonic::Mov) {
        return by_width(insn.size, [&]<class T>(T) {
            return by_places(insn, [](auto to, auto from) -> QuickHandler { return move<T, to, T, from>; });
        });
    }
    if (insn.mnemonic == Mnemonic::Setcc && insn.target().is_register()) {
        return by_condition(insn.condition(),
                            [](auto condition) -> QuickHandler { return set_on_condition<condition>; });
    }
    return by_full_width(insn.size, [&]<class T>(T) { return at_full_width<T>(insn, op); });
}

}  // namespace smpscope
