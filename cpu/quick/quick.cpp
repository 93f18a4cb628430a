#include "cpu/quick/quick.h"

#include <algorithm>

#include "cpu/fpu/fpu.h"
#include "cpu/quick/operands.h"

namespace smpscope {

namespace {

bool has_plain_operands(const Instruction& insn, CodeSize code_size) {
    const auto is_high_byte = [](const Operand& operand) { return operand.kind == Operand::Kind::HighByte; };
    if (insn.lock || std::ranges::any_of(insn.operands, is_high_byte)) return false;
    if (!insn.has_memory_operand() || insn.mnemonic == Mnemonic::Nop) return true;
    return insn.segment != CS && insn.segment < FS && insn.address_size == (code_size == CodeSize::Bits64 ? 8 : 4);
}

}  // namespace

Op make_op(const Decoded& decoded) {
    const Instruction& insn = decoded.insn;
    const CodeMode mode = decoded.line->mode;
    Op op{.target = insn.target().number,
          .source = insn.source().number,
          .base = insn.base,
          .index = insn.index,
          .address = static_cast<u64>(insn.displacement) + (insn.ip_relative ? decoded.address + insn.length : 0),
          .immediate = static_cast<i32>(insn.immediate),
          .scale = insn.scale};
    if (decoded.kind == Decoded::Kind::NextLine) op.address = decoded.address;
    if (decoded.kind == Decoded::Kind::Straddle) {
        op.address = truncate(decoded.line->address + line_size, mode.size == CodeSize::Bits64 ? 8 : 4);
    }

    if (mode.flat && !decoded.probed && has_plain_operands(insn, mode.size)) {
        op.run = quick_control(decoded, op);
        if (!op.run) op.run = quick_move(insn, op);
        if (!op.run) op.run = quick_arithmetic(insn, op);
        if (!op.run) op.run = fpu::quick_handler_for(insn);
    }
    if (!op.run) op.run = quick::stop;
    return op;
}

}  // namespace smpscope
