#include "cpu/fpu/x87_step.h"

namespace smpscope::fpu {

Number X87Step::source() {
    const Operand& operand = insn_.source();
    if (!operand.is_memory()) return number(operand.number);
    u64 value = 0;
    load_operand(cpu_, insn_, &value, operand.size);
    if (insn_.fpu_row->source.content == Form::Content::Integer) {
        const unsigned unused = 64 - operand.size * 8U;
        return Number::from_integer(static_cast<i64>(value << unused) >> unused);
    }
    return operand.size == 4 ? unpack(static_cast<u32>(value)) : unpack(value);
}

void X87Step::need_room() {
    if (fpu_.is_empty(7) || stack_fault_) return;
    stack_fault_ = stack_overflow_ = true;
    env.raise(Invalid);
}

bool X87Step::commit() {
    const bool aborted = is_aborted();
    if (stack_fault_) env.raised = Invalid;
    if (aborted) env.raised &= aborting_;
    if (stack_fault_ || !(set_by_hand_ & fsw::C1)) {
        const bool c1 = stack_fault_ ? stack_overflow_ : env.rounded_up && !aborted;
        set_conditions(fsw::C1, c1 ? fsw::C1 : 0);
    }
    fpu_.status =
        static_cast<u16>((fpu_.status & ~set_by_hand_) | conditions_ | env.raised | (stack_fault_ ? fsw::SF : 0));

    const Registers& regs = cpu_.regs;
    fpu_.last_opcode = static_cast<u16>((insn_.opcode & 7) << 8 | insn_.modrm);
    fpu_.last_instruction = {regs.ip, regs.segment[CS].selector};
    if (insn_.has_memory_operand()) fpu_.last_operand = {cpu_.offset_of(insn_), regs.segment[insn_.segment].selector};
    return !aborted;
}

void X87Step::pop() {
    const Row& row = *insn_.fpu_row;
    for (int count = row.has(PopTwice) ? 2 : row.has(Pop); count > 0; --count) {
        free(0);
        rotate(1);
    }
}

void X87Step::finish(Extended result) {
    if (!commit()) return;
    write(insn_.target().number, result);
    pop();
}

void X87Step::finish_by_pushing(Extended value) {
    need_room();
    if (commit()) push(stack_fault_ ? pack<Extended>(Number::indefinite()) : value);
}

// Memory has no room for a result whose exponent was wrapped round, so overflow and underflow abort a store too.
void X87Step::finish_by_storing(const void* bytes) {
    abort_on(operand_exceptions | Overflow | Underflow);
    if (!is_aborted()) store_operand(cpu_, insn_, bytes, insn_.target().size);
    if (commit()) pop();
}

}  // namespace smpscope::fpu
