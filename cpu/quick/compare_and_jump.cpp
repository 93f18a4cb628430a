// A comparison and the conditional jump after it in one handler, which saves a dispatch and reading the flags back.
#include "cpu/quick/jumps.h"
#include "cpu/quick/operate.h"
#include "cpu/quick/quick.h"

namespace smpscope {

namespace quick {
namespace {

constexpr Condition even(Condition condition) { return static_cast<Condition>(static_cast<unsigned>(condition) & ~1U); }

// What the flags of `cmp a, b` would say.
template <Condition condition, class T>
[[gnu::always_inline]] inline bool compares(T a, T b) {
    using enum Condition;
    constexpr Condition base = even(condition);
    const bool value = base == B    ? a < b
                       : base == E  ? a == b
                       : base == BE ? a <= b
                       : base == S  ? top_bit(static_cast<T>(a - b))
                       : base == L  ? sign_extend(a) < sign_extend(b)
                                    : sign_extend(a) <= sign_extend(b);
    return value == (condition == base);
}

template <Mnemonic operation, Condition condition, class T, Place left, Place right>
void compare_and_jump(Cpu& cpu, Op* op, Clock clock) {
    Value<T, left> first(cpu, op, op->target, clock);
    Value<T, right> second(cpu, op, op->source, clock);
    if (!first.can_read() || !second.can_read()) [[unlikely]] {
        return fall_back<operate<operation, T, ported(left), ported(right)>, left, right>(cpu, op, clock);
    }
    const T a = first.read();
    const T b = second.read();
    const T result = alu::apply<operation>(cpu.regs.flags, a, b);
    clock += op->cost;
    if (clock >= 0) [[unlikely]] {
        return stop(cpu, op + 1, clock);
    }
    branch(cpu, op + 1, clock,
           operation == Mnemonic::Cmp ? compares<condition>(a, b) : compares<condition, T>(result, 0));
}

// Only the pairs that compilers emit.
template <Mnemonic operation, class T>
QuickHandler fused_handler(const Instruction& insn, Condition jump) {
    return by_places(insn, [&]<Place left, Place right>(At<left>, At<right>) {
        return by_condition(
            jump, []<Condition condition>(std::integral_constant<Condition, condition>) -> QuickHandler {
                using enum Condition;
                constexpr Condition base = even(condition);
                constexpr bool after_cmp =
                    base == E || base == B || base == BE || (sizeof(T) > 1 && (base == L || base == LE));
                constexpr bool on_registers = left == Place::Register && right == Place::Register;
                constexpr bool after_test = (base == E && right == Place::Immediate) ||
                                            (on_registers && (base == E || base == S || base == LE));
                if constexpr (operation == Mnemonic::Cmp ? after_cmp : after_test)
                    return compare_and_jump<operation, condition, T, left, right>;
                return nullptr;
            });
    });
}

template <Mnemonic operation>
QuickHandler at_any_width(const Instruction& insn, Condition jump) {
    if (insn.size == 1) return fused_handler<operation, u8>(insn, jump);
    return by_full_width(insn.size, [&]<class T>(T) { return fused_handler<operation, T>(insn, jump); });
}

}  // namespace
}  // namespace quick

QuickHandler quick_compare_and_jump(const Instruction& insn, Condition jump) {
    if (insn.mnemonic == Mnemonic::Cmp) return quick::at_any_width<Mnemonic::Cmp>(insn, jump);
    return insn.mnemonic == Mnemonic::Test ? quick::at_any_width<Mnemonic::Test>(insn, jump) : nullptr;
}

}  // namespace smpscope
