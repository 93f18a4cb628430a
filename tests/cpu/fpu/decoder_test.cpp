// The x87's and SSE's part of the opcode map against Zydis.
#include "cpu/decode/decoder.h"

#include <Zydis/Zydis.h>
#include <doctest/doctest.h>
#include <fmt/format.h>

#include <set>

#include "cpu/fpu/rows.h"
#include "tests/cpu/random_instructions.h"

namespace smpscope::test {
namespace {

struct Zydis {
    bool valid = false;
    ZydisDecodedInstruction insn{};
    std::array<ZydisDecodedOperand, ZYDIS_MAX_OPERAND_COUNT> operands{};

    [[nodiscard]] bool is_claimed() const {
        constexpr std::array sets{ZYDIS_ISA_SET_X87,      ZYDIS_ISA_SET_FCMOV,  ZYDIS_ISA_SET_PENTIUMMMX,
                                  ZYDIS_ISA_SET_SSE,      ZYDIS_ISA_SET_SSE2,   ZYDIS_ISA_SET_SSE2MMX,
                                  ZYDIS_ISA_SET_SSEMXCSR, ZYDIS_ISA_SET_FXSAVE, ZYDIS_ISA_SET_FXSAVE64,
                                  ZYDIS_ISA_SET_PPRO};
        return valid && std::ranges::count(sets, insn.meta.isa_set) > 0;
    }
};

bool same_operand(const Instruction& insn, const Operand& ours, const ZydisDecodedOperand& theirs) {
    const auto is = [&](ZydisRegister first) {
        return theirs.type == ZYDIS_OPERAND_TYPE_REGISTER && theirs.reg.value - first == ours.number;
    };
    switch (ours.kind) {
    case Operand::Kind::Stack: return is(ZYDIS_REGISTER_ST0);
    case Operand::Kind::Mmx: return is(ZYDIS_REGISTER_MM0);
    case Operand::Kind::Xmm: return is(ZYDIS_REGISTER_XMM0);
    case Operand::Kind::Register: return is(ZYDIS_REGISTER_AX) || is(ZYDIS_REGISTER_EAX) || is(ZYDIS_REGISTER_RAX);
    case Operand::Kind::Memory:
        return theirs.type == ZYDIS_OPERAND_TYPE_MEMORY &&
               (theirs.size == ours.size * 8 || insn.fpu_row->has(fpu::Irregular)) &&
               ((theirs.actions & ZYDIS_OPERAND_ACTION_MASK_WRITE) != 0) == insn.target().is_memory();
    default: return true;
    }
}

// Empty if both agree.
std::string objection(const Instruction& ours, const Zydis& theirs) {
    if (ours.mnemonic == Mnemonic::Invalid) return theirs.is_claimed() ? "refused" : "";
    if (ours.mnemonic == Mnemonic::LaterExtension) return theirs.valid && !theirs.is_claimed() ? "" : "not a later one";
    if (!ours.fpu_row) return "";  // a fence or clflush
    if (!theirs.is_claimed()) return "accepted";
    if (ours.length != theirs.insn.length) return "length";
    // Zydis lists the x87's implicit operands in an order of its own, and for some instructions not at all.
    for (unsigned position = 0; position < 2; ++position) {
        const Operand& operand = ours.operands[position];
        const auto matches = [&](const ZydisDecodedOperand& candidate) {
            return same_operand(ours, operand, candidate);
        };
        if (operand.kind == Operand::Kind::Stack && operand.number == 0) continue;
        const bool in_order = ours.opcode > 0xff && ours.opcode != 0x1ae;
        if (in_order ? !matches(theirs.operands[position]) : std::ranges::none_of(theirs.operands, matches))
            return "operand";
    }
    return "";
}

std::vector<Bytes> opcodes_under_test() {
    std::vector<Bytes> opcodes{{0x9b}, {0x0f, 0xae}};
    for (u8 opcode = 0xd8; opcode <= 0xdf; ++opcode) opcodes.push_back({opcode});
    for (const auto& [first, last] : {std::pair(0x10, 0x17), {0x28, 0x2f}, {0x50, 0x7f}, {0xc2, 0xc6}, {0xd0, 0xfe}}) {
        for (int opcode = first; opcode <= last; ++opcode) opcodes.push_back({0x0f, static_cast<u8>(opcode)});
    }
    return opcodes;
}

TEST_CASE("validity, lengths and operands are those of Zydis for every x87, MMX and SSE opcode and ModR/M byte") {
    constexpr std::array modes{ZYDIS_MACHINE_MODE_LEGACY_16, ZYDIS_MACHINE_MODE_LEGACY_32, ZYDIS_MACHINE_MODE_LONG_64};
    constexpr std::array stacks{ZYDIS_STACK_WIDTH_16, ZYDIS_STACK_WIDTH_32, ZYDIS_STACK_WIDTH_64};
    Random random(1);
    std::set<const fpu::Row*> reached;
    std::set<Bytes> wrong;
    for (unsigned mode = 0; mode < modes.size(); ++mode) {
        const auto size = static_cast<CodeSize>(mode);
        ZydisDecoder decoder;
        ZydisDecoderInit(&decoder, modes[mode], stacks[mode]);
        std::vector<Bytes> prefixes{{},     {0x66},       {0xf2},       {0xf3},      {0xf0},
                                    {0x67}, {0x66, 0xf2}, {0xf3, 0x66}, {0xf2, 0xf3}};
        if (size == CodeSize::Bits64)
            prefixes.insert(prefixes.end(), {{0x48}, {0x45}, {0x66, 0x4c}, {0xf3, 0x49}, {0xf2, 0x4d}});
        for (const Bytes& prefix : prefixes) {
            for (const Bytes& opcode : opcodes_under_test()) {
                Bytes bytes = prefix + opcode + Bytes{0} + little_endian(random(), 8);
                for (unsigned modrm = 0; modrm < 256; ++modrm) {
                    bytes[prefix.size() + opcode.size()] = static_cast<u8>(modrm);
                    Zydis theirs;
                    theirs.valid = ZYAN_SUCCESS(ZydisDecoderDecodeFull(&decoder, bytes.data(), bytes.size(),
                                                                       &theirs.insn, theirs.operands.data()));
                    const Instruction ours = *decode(bytes, size);
                    if (ours.fpu_row) reached.insert(ours.fpu_row);
                    const std::string problem = objection(ours, theirs);
                    if (!problem.empty() && wrong.insert(opcode).second)
                        FAIL_CHECK(fmt::format("{}: {:02x} in mode {}", problem, fmt::join(bytes, " "), mode));
                }
            }
        }
    }
    CHECK(wrong.empty());
    for (const std::span<const fpu::Row> rows : {fpu::x87_rows(), fpu::simd_rows()}) {
        for (const fpu::Row& row : rows) CHECK(reached.contains(&row) != row.has(fpu::Later));
    }
}

}  // namespace
}  // namespace smpscope::test
