#include "cpu/quick/quick.h"

#include <algorithm>

#include "cpu/fpu/fpu.h"
#include "cpu/quick/operands.h"

namespace smpscope {

namespace {

bool has_high_byte(const Instruction& insn) {
    return std::ranges::count(insn.operands, Operand::Kind::HighByte, &Operand::kind) != 0;
}

bool has_plain_operands(const Instruction& insn, CodeSize code_size) {
    if (!insn.has_memory_operand() || insn.mnemonic == Mnemonic::Nop) return true;
    return insn.segment != CS && insn.address_size == (code_size == CodeSize::Bits64 ? 8 : 4);
}

bool is_through_fs_or_gs(const Instruction& insn) {
    return insn.has_memory_operand() && insn.segment >= FS && insn.mnemonic != Mnemonic::Lea &&
           insn.mnemonic != Mnemonic::Nop;
}

// Kernels and threads keep their own data behind FS and GS, which are never flat. This works the linear address out
// and leaves it in the operation, for a handler that then sees an absolute address.
void through_segment(Cpu& cpu, Op* op, Clock clock) {
    constexpr unsigned widest_operand = 16;
    const Decoded& decoded = *op->decoded;
    const Segment& segment = cpu.regs.segment[decoded.insn.segment];
    cpu.regs.ip = decoded.address;
    const u64 offset = cpu.offset_of(decoded.insn);
    const unsigned size = decoded.insn.mnemonic == Mnemonic::Fpu ? widest_operand : decoded.insn.size;
    if (!cpu.is_64() && !(segment.present() && segment.is_writable() && is_within(segment, offset, size))) {
        return quick::stop(cpu, op, clock);
    }
    op->address = segment.base + offset;
    decoded.after_segment(cpu, op, clock);
}

// A loop that is skipped by parking would leave no notes, so one with a call in it is not parked.
void with_note(Cpu& cpu, Op* op, Clock clock) {
    const Decoded& decoded = *op->decoded;
    cpu.spin_watch.spoil();
    if (cpu.announce(decoded)) return quick::stop(cpu, op, clock);
    if (cpu.timeline) {
        cpu.reach(decoded.address, cpu.time_at(clock), count_of(clock));
        cpu.timeline->mark();
    }
    decoded.after_note(cpu, op, clock);
}

QuickHandler choose_handler(const Decoded& decoded, Op& op) {
    const Instruction& insn = decoded.insn;
    if (has_high_byte(insn)) return quick_high_byte(insn);
    QuickHandler handler = quick_atomic(insn);
    if (handler || insn.lock) return handler;
    handler = quick_control(decoded, op);
    if (!handler) handler = quick_move(insn, op);
    if (!handler) handler = quick_arithmetic(insn);
    if (!handler) handler = quick_string(insn, decoded.line->mode.size);
    return handler ? handler : fpu::quick_handler_for(insn);
}

}  // namespace

Op make_op(Decoded& decoded) {
    const Instruction& insn = decoded.insn;
    const CodeMode mode = decoded.line->mode;
    Op op{.address = static_cast<u64>(insn.displacement) + (insn.ip_relative ? decoded.address + insn.length : 0),
          .immediate = static_cast<i32>(insn.immediate),
          .target = insn.target().number,
          .source = insn.source().number,
          .base = insn.base,
          .index = insn.index,
          .scale = insn.scale};
    if (decoded.kind == Decoded::Kind::NextLine) op.address = decoded.address;
    if (decoded.kind == Decoded::Kind::Straddle) {
        op.address = truncate(decoded.line->address + line_size, mode.size == CodeSize::Bits64 ? 8 : 4);
    }

    if (mode.flat && !decoded.probed && has_plain_operands(insn, mode.size)) {
        op.run = choose_handler(decoded, op);
    }
    if (op.run && is_through_fs_or_gs(insn)) {
        decoded.after_segment = std::exchange(op.run, through_segment);
        op.base = op.index = no_register;
    }
    if (op.run && decoded.leaves_function) decoded.after_note = std::exchange(op.run, with_note);
    if (!op.run) op.run = quick::stop;
    return op;
}

void fuse(Op& first, const Instruction& first_insn, const Op& second, const Instruction& second_insn) {
    if (second_insn.mnemonic != Mnemonic::Jcc || second.run == quick::stop) return;
    if (first.run == quick::stop || first.run == through_segment || has_high_byte(first_insn)) return;
    if (const QuickHandler both = quick_compare_and_jump(first_insn, second_insn.condition())) first.run = both;
}

}  // namespace smpscope
