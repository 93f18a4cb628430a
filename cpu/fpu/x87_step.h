// One x87 instruction at work. It reads operands and gathers exceptions without changing the processor; commit()
// then writes the status word, and says whether the stack is to change too. Memory is accessed before commit().
#pragma once

#include "cpu/fpu/access.h"

namespace smpscope::fpu {

class X87Step {
public:
    X87Step(Cpu& cpu, const Instruction& insn) : cpu_(cpu), insn_(insn), fpu_(cpu.regs.fpu) {
        require_x87(cpu);
        env.rounding = static_cast<Rounding>(fpu_.control >> fcw::rounding_shift & 3);
        env.masked = fpu_.control & fsw::exceptions;
        env.is_x87 = true;
    }

    Environment env;

    // Precision control applies only to the four operations and the square root.
    void heed_precision_control() {
        constexpr std::array precisions{24, 64, 53, 64};
        env.format.precision = precisions[fpu_.control >> fcw::precision_shift & 3];
    }

    // An empty register is a stack fault. As bits it then reads as the indefinite NaN, and as a number as unsupported,
    // of which every operation makes that NaN.
    Extended bits(unsigned st) { return has_value(st) ? fpu_.st(st) : pack<Extended>(Number::indefinite()); }
    Number number(unsigned st) { return has_value(st) ? unpack(fpu_.st(st)) : Number::unsupported(); }
    Number source();
    // Before a push: a full stack is a stack fault too.
    void need_room();
    [[nodiscard]] bool has_stack_fault() const { return stack_fault_; }

    // C1 otherwise tells which way the result was rounded, or the stack went wrong. The rest otherwise stay.
    void set_conditions(u16 mask, u16 bits) {
        conditions_ = static_cast<u16>((conditions_ & ~mask) | (bits & mask));
        set_by_hand_ |= mask;
    }
    void keep_c1() { set_conditions(fsw::C1, fpu_.status); }

    // Which exceptions leave the instruction without effect, if unmasked.
    void abort_on(u8 exceptions) { aborting_ = exceptions; }
    [[nodiscard]] bool is_aborted() const { return env.traps(aborting_); }
    bool commit();

    void write(unsigned st, Extended value) {
        fpu_.data[fpu_.physical(st)] = value;
        fpu_.occupied |= static_cast<u8>(1 << fpu_.physical(st));
    }
    void free(unsigned st) { fpu_.occupied &= static_cast<u8>(~(1 << fpu_.physical(st))); }
    void rotate(int by) { fpu_.top = static_cast<u8>((fpu_.top + by) & 7); }
    void push(Extended value) {
        rotate(-1);
        write(0, value);
    }
    // As often as the instruction's row says.
    void pop();

    // The usual endings: commit(), and if that allows it, write the target and pop, or push.
    void finish(Extended result);
    void finish(Number result) { finish(pack<Extended>(result)); }
    void finish_by_pushing(Extended value);
    void finish_by_storing(const void* bytes);

private:
    bool has_value(unsigned st) {
        if (!fpu_.is_empty(st)) return true;
        stack_fault_ = true;
        env.raise(Invalid);
        return false;
    }

    Cpu& cpu_;
    const Instruction& insn_;
    FpuState& fpu_;
    bool stack_fault_ = false;
    bool stack_overflow_ = false;
    u8 aborting_ = operand_exceptions;
    u16 conditions_ = 0;
    u16 set_by_hand_ = 0;
};

}  // namespace smpscope::fpu
