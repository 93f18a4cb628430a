#include "cpu/decode/decoder.h"

#include <algorithm>

#include "cpu/decode/opcode_map.h"
#include "cpu/fpu/fpu.h"

namespace smpscope {

namespace {

using namespace opcode_map;

constexpr bool is_in_modrm(Form form) { return (form >= Eb && form <= Gv) || (form >= Sw && form <= Dy); }
constexpr bool is_byte(Form form) { return form == Eb || form == Gb || form == Zb || form == Ob || form == AL; }

bool has_modrm(const Row& row) { return row.pattern.mask != 0 || std::ranges::any_of(row.forms, is_in_modrm); }

class Decoder {
public:
    Decoder(std::span<const u8> bytes, CodeSize code_size) : bytes_(bytes), code_size_(code_size) {}

    std::optional<Instruction> run() {
        insn_.opcode = read_prefixes();
        if (insn_.opcode == 0x0f) insn_.opcode = escaped | next();
        if (const Row* row = find_row()) read_operands(*row);

        // A byte that is missing counts first: it is the fetch that faults then (Intel SDM 3A, table 6-2).
        if (position_ > bytes_.size() && bytes_.size() < Instruction::max_length) return std::nullopt;
        if (position_ > Instruction::max_length) insn_.mnemonic = Mnemonic::TooLong;
        insn_.length = static_cast<u8>(std::min<std::size_t>(position_, Instruction::max_length));
        return insn_;
    }

private:
    static constexpr u8 rex_b = 1, rex_x = 2, rex_r = 4, rex_w = 8;

    [[nodiscard]] bool is_64() const { return code_size_ == CodeSize::Bits64; }
    [[nodiscard]] unsigned mod() const { return insn_.modrm >> 6; }
    [[nodiscard]] unsigned reg_field() const { return insn_.modrm >> 3 & 7; }
    [[nodiscard]] unsigned extended(unsigned field, u8 rex_bit) const { return (field & 7) | (rex_ & rex_bit ? 8 : 0); }

    // Reading past the end gives zeros; run() notices afterwards.
    u8 next() { return position_++ < bytes_.size() ? bytes_[position_ - 1] : 0; }
    u64 next_unsigned(unsigned size) {
        u64 value = 0;
        for (unsigned byte = 0; byte < size; ++byte) value |= u64{next()} << byte * 8;
        return value;
    }
    i64 next_signed(unsigned size) {
        const unsigned unused = 64 - size * 8;
        return static_cast<i64>(next_unsigned(size) << unused) >> unused;
    }

    // Returns the first byte that is no prefix. A REX prefix counts only if it is the last.
    u8 read_prefixes() {
        while (true) {
            const u8 byte = next();
            if (position_ > Instruction::max_length) return byte;
            if (is_64() && (byte & 0xf0) == 0x40) {
                rex_ = byte;
                continue;
            }
            switch (byte) {
            case 0x26:
            case 0x2e:
            case 0x36:
            case 0x3e:
                if (!is_64()) segment_override_ = static_cast<SegmentName>(byte >> 3 & 3);
                break;
            case 0x64: segment_override_ = FS; break;
            case 0x65: segment_override_ = GS; break;
            case 0x66: operand_size_prefix_ = true; break;
            case 0x67: address_size_prefix_ = true; break;
            case 0xf0: insn_.lock = true; break;
            case 0xf2: insn_.repeat = Repeat::WhileNotEqual; break;
            case 0xf3: insn_.repeat = Repeat::WhileEqual; break;
            default: return byte;
            }
            rex_ = 0;
        }
    }

    const Row* find_row() {
        const std::span<const Row> rows = rows_for(insn_.opcode);
        if (std::ranges::any_of(rows, has_modrm)) insn_.modrm = next();
        const auto row = std::ranges::find_if(rows, [&](const Row& candidate) { return matches(candidate); });
        return row == rows.end() ? nullptr : &*row;
    }

    [[nodiscard]] bool matches(const Row& row) const {
        if ((insn_.modrm & row.pattern.mask) != row.pattern.value) return false;
        if (row.traits & (is_64() ? Not64 : Only64)) return false;
        if (row.traits & NoPrefix && (operand_size_prefix_ || insn_.repeat != Repeat::None)) return false;
        return std::ranges::none_of(row.forms, [&](Form form) {
            return (form == M && mod() == 3) || (form == Rv && mod() != 3) || (form == Sw && reg_field() > GS);
        });
    }

    [[nodiscard]] u8 operand_size(const Row& row) const {
        if (row.traits & Byte || is_byte(row.forms[0])) return 1;
        if (is_64() && row.traits & Force64) return 8;
        if (rex_ & rex_w) return row.traits & AtMost32 ? 4 : 8;
        if (operand_size_prefix_ != (code_size_ == CodeSize::Bits16)) return 2;
        return is_64() && row.traits & Default64 ? 8 : 4;
    }

    [[nodiscard]] u8 address_size() const {
        if (is_64()) return address_size_prefix_ ? 4 : 8;
        return address_size_prefix_ != (code_size_ == CodeSize::Bits16) ? 2 : 4;
    }

    void read_operands(const Row& row) {
        insn_.mnemonic = row.mnemonic;
        insn_.size = operand_size(row);
        insn_.address_size = address_size();
        std::ranges::transform(row.forms, insn_.operands.begin(), [&](Form form) { return read_operand(form); });
        insn_.segment = segment_override_.value_or(insn_.segment);

        // It is no xchg of eax with itself, which would clear the upper half of rax.
        if (insn_.opcode == 0x90 && ((rex_ & rex_b) == 0 || insn_.repeat == Repeat::WhileEqual)) {
            insn_.mnemonic = insn_.repeat == Repeat::WhileEqual ? Mnemonic::Pause : Mnemonic::Nop;
            insn_.operands = {};
        }
        const bool loads_cs = row.mnemonic == Mnemonic::MovToSegment && insn_.target().number == CS;
        if (loads_cs || (insn_.lock && !(row.traits & Lockable && insn_.target().is_memory()))) {
            insn_.mnemonic = Mnemonic::Invalid;
        }
        if (insn_.mnemonic == Mnemonic::Fpu) fpu::identify(insn_, operand_size_prefix_);
    }

    Operand read_operand(Form form) {
        const u8 size = insn_.size;
        const u8 control_size = is_64() ? 8 : 4;
        switch (form) {
        case none: return {};
        case Eb: return register_or_memory(1);
        case Ew: return register_or_memory(2);
        case Ed: return register_or_memory(std::min<u8>(size, 4));
        case Ev:
        case M:
        case Rv: return register_or_memory(size);
        case Ry: return general(extended(insn_.modrm, rex_b), control_size);  // whatever the mod field says
        case Gb: return general(extended(reg_field(), rex_r), 1);
        case Gw: return general(extended(reg_field(), rex_r), 2);
        case Gv: return general(extended(reg_field(), rex_r), size);
        case Zb:
        case Zv: return general(extended(insn_.opcode, rex_b), size);
        case Ob:
        case Ov:
            insn_.displacement = static_cast<i64>(next_unsigned(insn_.address_size));
            return {Operand::Kind::Memory, size};
        case Ib: return immediate(next_unsigned(1));
        case Ibs: return immediate(static_cast<u64>(next_signed(1)));
        case Iw: return immediate(next_unsigned(2));
        case Iz: return immediate(static_cast<u64>(next_signed(std::min<u8>(size, 4))));
        case Iv: return immediate(static_cast<u64>(next_signed(size)));
        case One: return immediate(1);
        case FarPointer: {
            const Operand offset = immediate(next_unsigned(size));
            insn_.second_immediate = static_cast<u16>(next_unsigned(2));
            return offset;
        }
        case Level: insn_.second_immediate = next(); return {};
        case Sw: return special(reg_field(), 2);
        case Cy:
        case Dy: return special(extended(reg_field(), rex_r), control_size);
        case AL:
        case rAX:
        case eAX: return general(AX, size);
        case CL: return general(CX, 1);
        case PortDX: return general(DX, 2);
        default: return special(form - SegES, 2);
        }
    }

    Operand immediate(u64 value) {
        insn_.immediate = value;
        return {Operand::Kind::Immediate, insn_.size};
    }
    static Operand special(unsigned number, u8 size) { return {Operand::Kind::Special, size, static_cast<u8>(number)}; }
    [[nodiscard]] Operand general(unsigned number, u8 size) const {
        if (size == 1 && rex_ == 0 && number >= 4) return {Operand::Kind::HighByte, 1, static_cast<u8>(number - 4)};
        return {Operand::Kind::Register, size, static_cast<u8>(number)};
    }

    Operand register_or_memory(u8 size) {
        if (mod() == 3) return general(extended(insn_.modrm, rex_b), size);
        insn_.address_size == 2 ? read_address16() : read_address32();
        if (insn_.base == BP || insn_.base == SP) insn_.segment = SS;
        return {Operand::Kind::Memory, size};
    }

    // Intel SDM 2A, table 2-1.
    void read_address16() {
        constexpr std::array<u8, 8> bases{BX, BX, BP, BP, SI, DI, BP, BX};
        constexpr std::array<u8, 8> indexes{SI, DI, SI, DI, no_register, no_register, no_register, no_register};
        const unsigned rm = insn_.modrm & 7;
        const bool absolute = mod() == 0 && rm == 6;
        if (!absolute) insn_.base = bases[rm];
        insn_.index = indexes[rm];
        if (absolute || mod() != 0) insn_.displacement = next_signed(mod() == 1 ? 1 : 2);
    }

    // Tables 2-2 and 2-3.
    void read_address32() {
        unsigned base = insn_.modrm & 7;
        const bool has_sib = base == SP;
        if (has_sib) {
            const u8 sib = next();
            base = sib & 7;
            if (const unsigned index = extended(sib >> 3, rex_x); index != SP) {
                insn_.index = static_cast<u8>(index);
                insn_.scale = sib >> 6;
            }
        }
        const bool no_base = mod() == 0 && base == BP;
        if (!no_base) insn_.base = static_cast<u8>(extended(base, rex_b));
        insn_.ip_relative = no_base && !has_sib && is_64();
        if (no_base || mod() != 0) insn_.displacement = next_signed(mod() == 1 ? 1 : 4);
    }

    std::span<const u8> bytes_;
    CodeSize code_size_;
    std::size_t position_ = 0;
    Instruction insn_;
    u8 rex_ = 0;
    bool operand_size_prefix_ = false;
    bool address_size_prefix_ = false;
    std::optional<SegmentName> segment_override_;
};

}  // namespace

std::optional<Instruction> decode(std::span<const u8> bytes, CodeSize code_size) {
    return Decoder(bytes, code_size).run();
}

}  // namespace smpscope
