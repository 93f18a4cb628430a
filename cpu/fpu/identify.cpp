// Finds an instruction's row, and answers the front end's questions from it.
#include <algorithm>
#include <vector>

#include "cpu/fpu/fpu.h"
#include "cpu/fpu/rows.h"

namespace smpscope::fpu {

namespace {

using RowsByOpcode = std::array<std::vector<const Row*>, 0x200>;

RowsByOpcode index_by_opcode() {
    RowsByOpcode index;
    for (const std::span<const Row> rows : {x87_rows(), simd_rows()}) {
        for (const Row& row : rows) index[row.encoding.opcode].push_back(&row);
    }
    return index;
}

Prefix prefix_of(const Instruction& insn, bool operand_size_prefix) {
    if (insn.repeat != Repeat::None) return insn.repeat == Repeat::WhileEqual ? Prefix::F3 : Prefix::F2;
    return operand_size_prefix ? Prefix::P66 : Prefix::None;
}

const Row* find_row(const Instruction& insn, Prefix prefix) {
    static const RowsByOpcode index = index_by_opcode();
    const Form::Field refused = insn.source().is_memory() ? Form::Field::RmRegister : Form::Field::RmMemory;
    for (const Row* row : index[insn.opcode]) {
        const Encoding& encoding = row->encoding;
        if (encoding.prefix != Prefix::Any && encoding.prefix != prefix) continue;
        if ((insn.modrm & encoding.mask) != encoding.value) continue;
        if (row->target.field != refused && row->source.field != refused) return row;
    }
    return nullptr;
}

Operand operand_of(const Form& form, const Instruction& insn) {
    using enum Form::Field;
    const u8 size = form.size != 0 ? form.size : std::max<u8>(insn.size, 4);
    if (form.field == None) return {};
    if (form.field == Implied) return {form.kind, size, 0};
    if (form.field == Immediate) return {Operand::Kind::Immediate, size};

    const Operand& general = form.field == Reg ? insn.target() : insn.source();
    if (general.is_memory()) return {Operand::Kind::Memory, size};
    const bool ignores_rex = form.kind == Operand::Kind::Mmx || form.kind == Operand::Kind::Stack;
    return {form.kind, size, static_cast<u8>(general.number % (ignores_rex ? 8 : 16))};
}

}  // namespace

void identify(Instruction& insn, bool operand_size_prefix) {
    const Row* row = find_row(insn, prefix_of(insn, operand_size_prefix));
    if (!row || row->has(Later)) {
        insn.mnemonic = row ? Mnemonic::LaterExtension : Mnemonic::Invalid;
        return;
    }
    insn.operands = {operand_of(row->target, insn), operand_of(row->source, insn)};
    insn.fpu_row = row;
    if (row->has(PlainMove)) {
        insn.mnemonic = Mnemonic::Mov;
        insn.size = insn.target().size;
    }
}

Handler handler_for(const Instruction& insn) {
    return insn.mnemonic == Mnemonic::Fpu ? insn.fpu_row->handler : nullptr;
}

Cost cost_of(const Instruction& insn) {
    const Row& row = *insn.fpu_row;
    return {row.cycles, row.cycles <= longest_pipeline, !row.has(Overwrites), row.has(SetsFlags)};
}

}  // namespace smpscope::fpu
