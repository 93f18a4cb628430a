// Moves, conversions and exchanges, among them the atomic ones that locks are made of.
#include "cpu/cpu.h"
#include "cpu/execute/alu.h"
#include "cpu/execute/handlers.h"

namespace smpscope {

namespace {

template <class T>
void move(Cpu& cpu, const Instruction& insn) {
    cpu.write(insn, insn.target(), cpu.read<T>(insn, insn.source()));
}

template <class To, class From, bool is_signed>
void move_extended(Cpu& cpu, const Instruction& insn) {
    const From value = cpu.read<From>(insn, insn.source());
    cpu.write(insn, insn.target(), is_signed ? static_cast<To>(sign_extend(value)) : static_cast<To>(value));
}

// The source is read, and a 32-bit target is written, whether the condition holds or not.
template <class T>
void move_on_condition(Cpu& cpu, const Instruction& insn) {
    const T value = cpu.read<T>(insn, insn.source());
    cpu.modify<T>(insn, [&](T old) { return cpu.regs.flags.holds(insn.condition()) ? value : old; });
}

template <class T>
void load_address(Cpu& cpu, const Instruction& insn) {
    cpu.write(insn, insn.target(), static_cast<T>(cpu.offset_of(insn)));
}

void look_up_byte(Cpu& cpu, const Instruction& insn) {
    cpu.set(AX, cpu.load<u8>(insn.segment, truncate(cpu.regs.gpr[BX] + cpu.get<u8>(AX), insn.address_size)));
}

template <class T>
void widen_accumulator(Cpu& cpu, const Instruction&) {
    constexpr unsigned unused = 64 - bits_in<T> / 2;
    cpu.set(AX, static_cast<T>(static_cast<i64>(cpu.regs.gpr[AX] << unused) >> unused));
}

template <class T>
void spread_sign(Cpu& cpu, const Instruction&) {
    cpu.set(DX, static_cast<T>(top_bit(cpu.get<T>(AX)) ? -1 : 0));
}

template <class T>
void exchange(Cpu& cpu, const Instruction& insn) {
    const T offered = cpu.read<T>(insn, insn.source());
    T old = 0;
    cpu.modify<T>(insn, [&](T value) { return old = value, offered; });
    cpu.write(insn, insn.source(), old);
    if (insn.target().is_memory() && old == offered) ++cpu.statistics.failed_atomics;
}

template <class T>
void exchange_and_add(Cpu& cpu, const Instruction& insn) {
    const T addend = cpu.read<T>(insn, insn.source());
    T old = 0;
    cpu.modify<T>(insn, [&](T value) { return alu::add(cpu.regs.flags, old = value, addend); });
    const bool same_register = insn.target().kind == insn.source().kind && insn.target().number == insn.source().number;
    if (!same_register) cpu.write(insn, insn.source(), old);
}

// Memory is written even when the comparison fails, so a failing attempt also takes the line away from its holder.
template <class T>
void compare_and_exchange(Cpu& cpu, const Instruction& insn) {
    const T expected = cpu.get<T>(AX);
    const T offered = cpu.read<T>(insn, insn.source());
    T found = 0;
    if (insn.target().is_memory()) {
        cpu.modify<T>(insn, [&](T value) { return (found = value) == expected ? offered : value; });
    } else if (found = cpu.read<T>(insn, insn.target()); found == expected) {
        cpu.write(insn, insn.target(), offered);
    }
    alu::subtract(cpu.regs.flags, expected, found);
    if (found == expected) return;
    cpu.set(AX, found);
    if (insn.lock) ++cpu.statistics.failed_atomics;
}

// cmpxchg8b and cmpxchg16b.
template <class Half>
void compare_and_exchange_pair(Cpu& cpu, const Instruction& insn) {
    using Pair = std::array<Half, 2>;
    if (sizeof(Pair) == 16 && cpu.linear(insn.segment, cpu.offset_of(insn), 16, Intent::Write) % 16 != 0) {
        cpu.raise_gp("the operand of cmpxchg16b is not aligned");
    }
    const Pair expected{cpu.get<Half>(AX), cpu.get<Half>(DX)};
    const Pair offered{cpu.get<Half>(BX), cpu.get<Half>(CX)};
    Pair found{};
    cpu.update<Pair>(insn.segment, cpu.offset_of(insn), insn.lock,
                     [&](Pair value) { return (found = value) == expected ? offered : value; });
    cpu.regs.flags.set_value(found == expected ? flag::ZF : 0, flag::ZF);
    if (found == expected) return;
    cpu.set(AX, found[0]);
    cpu.set(DX, found[1]);
    if (insn.lock) ++cpu.statistics.failed_atomics;
}

}  // namespace

Handler move_handler(const Instruction& insn) {
    return by_width(insn.size, [&]<class T>(T) -> Handler {
        using enum Mnemonic;
        switch (insn.mnemonic) {
        case Mov: return move<T>;
        case Movzx:
        case Movsx:
            return by_width(insn.source().size, [&]<class From>(From) -> Handler {
                return insn.mnemonic == Movsx ? move_extended<T, From, true> : move_extended<T, From, false>;
            });
        case Cmovcc: return move_on_condition<T>;
        case Lea: return load_address<T>;
        case Xlat: return look_up_byte;
        case Cbw: return widen_accumulator<T>;
        case Cwd: return spread_sign<T>;
        case Xchg: return exchange<T>;
        case Xadd: return exchange_and_add<T>;
        case Cmpxchg: return compare_and_exchange<T>;
        case Cmpxchg8b: return insn.size == 8 ? compare_and_exchange_pair<u64> : compare_and_exchange_pair<u32>;
        default: return nullptr;
        }
    });
}

}  // namespace smpscope
