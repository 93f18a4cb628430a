// The decoder against Zydis, over the whole integer opcode map.
#include "cpu/decode/decoder.h"

#include <Zydis/Zydis.h>
#include <doctest/doctest.h>
#include <fmt/format.h>

#include <set>

#include "tests/cpu/random_instructions.h"

namespace smpscope::test {
namespace {

struct Reference {
    bool valid = false;
    ZydisDecodedInstruction insn{};
    std::array<ZydisDecodedOperand, ZYDIS_MAX_OPERAND_COUNT> operands{};
};

// As a processor that has none of the extensions which reuse no-ops and ignored prefixes.
ZydisDecoder reference_decoder(CodeSize size) {
    constexpr std::array modes{ZYDIS_MACHINE_MODE_LEGACY_16, ZYDIS_MACHINE_MODE_LEGACY_32, ZYDIS_MACHINE_MODE_LONG_64};
    constexpr std::array stacks{ZYDIS_STACK_WIDTH_16, ZYDIS_STACK_WIDTH_32, ZYDIS_STACK_WIDTH_64};
    ZydisDecoder decoder;
    ZydisDecoderInit(&decoder, modes[static_cast<unsigned>(size)], stacks[static_cast<unsigned>(size)]);
    for (const ZydisDecoderMode mode : {ZYDIS_DECODER_MODE_MPX, ZYDIS_DECODER_MODE_CET, ZYDIS_DECODER_MODE_LZCNT,
                                        ZYDIS_DECODER_MODE_TZCNT, ZYDIS_DECODER_MODE_CLDEMOTE}) {
        ZydisDecoderEnableMode(&decoder, mode, ZYAN_FALSE);
    }
    return decoder;
}

bool is_of_this_processor(const ZydisDecodedInstruction& insn) {
    constexpr std::array sets{ZYDIS_ISA_SET_I86,        ZYDIS_ISA_SET_I186,        ZYDIS_ISA_SET_I286PROTECTED,
                              ZYDIS_ISA_SET_I286REAL,   ZYDIS_ISA_SET_I386,        ZYDIS_ISA_SET_I486,
                              ZYDIS_ISA_SET_I486REAL,   ZYDIS_ISA_SET_PENTIUMREAL, ZYDIS_ISA_SET_PPRO,
                              ZYDIS_ISA_SET_CMOV,       ZYDIS_ISA_SET_FAT_NOP,     ZYDIS_ISA_SET_LONGMODE,
                              ZYDIS_ISA_SET_LAHF,       ZYDIS_ISA_SET_PAUSE,       ZYDIS_ISA_SET_CLFSH,
                              ZYDIS_ISA_SET_CMPXCHG16B, ZYDIS_ISA_SET_RDTSCP,      ZYDIS_ISA_SET_RDPMC};
    constexpr std::array always_faults{ZYDIS_MNEMONIC_UD0, ZYDIS_MNEMONIC_UD1, ZYDIS_MNEMONIC_UD2, ZYDIS_MNEMONIC_RSM};
    const bool is_system_call = insn.mnemonic == ZYDIS_MNEMONIC_SYSCALL || insn.mnemonic == ZYDIS_MNEMONIC_SYSRET;
    return (is_system_call || std::ranges::count(sets, insn.meta.isa_set) > 0) &&
           std::ranges::count(always_faults, insn.mnemonic) == 0;
}

unsigned number_of(ZydisRegister reg) {
    if (reg == ZYDIS_REGISTER_NONE || reg == ZYDIS_REGISTER_RIP || reg == ZYDIS_REGISTER_EIP) return no_register;
    return static_cast<unsigned>(ZydisRegisterGetId(ZydisRegisterGetLargestEnclosing(ZYDIS_MACHINE_MODE_LONG_64, reg)));
}

bool same_register(const Operand& ours, const ZydisDecodedOperand& theirs) {
    if (theirs.type != ZYDIS_OPERAND_TYPE_REGISTER) return false;
    const bool is_high = theirs.reg.value >= ZYDIS_REGISTER_AH && theirs.reg.value <= ZYDIS_REGISTER_BH;
    return ours.number == number_of(theirs.reg.value) && is_high == (ours.kind == Operand::Kind::HighByte);
}

bool same_memory(const Instruction& ours, const ZydisDecodedOperand& theirs) {
    const auto& memory = theirs.mem;
    // Zydis 4.0.0 takes r13d as the base of a SIB byte that has none; REX.B does not change that (SDM 2A, table 2-5).
    if (memory.base == ZYDIS_REGISTER_R13D && ours.modrm >> 6 == 0) return ours.base == no_register;
    const u64 differing = static_cast<u64>(memory.disp.value ^ ours.displacement) << (64 - ours.address_size * 8);
    const bool same_segment = ours.mnemonic == Mnemonic::Lea || memory.segment - ZYDIS_REGISTER_ES == ours.segment;
    return theirs.type == ZYDIS_OPERAND_TYPE_MEMORY && number_of(memory.base) == ours.base &&
           number_of(memory.index) == ours.index &&
           (ours.index == no_register || memory.scale == 1 << ours.scale || ours.address_size == 2) && differing == 0 &&
           same_segment;
}

bool same_immediate(const Instruction& ours, const ZydisDecodedOperand& theirs) {
    if (theirs.type == ZYDIS_OPERAND_TYPE_POINTER)
        return theirs.ptr.offset == ours.immediate && theirs.ptr.segment == ours.second_immediate;
    const unsigned bits = std::max<unsigned>(theirs.size, 8);
    return theirs.type == ZYDIS_OPERAND_TYPE_IMMEDIATE && (theirs.imm.value.u ^ ours.immediate) << (64 - bits) == 0;
}

bool has_operand(const Reference& reference, const Instruction& ours, unsigned position) {
    const Operand& operand = ours.operands[position];
    if (operand.kind == Operand::Kind::None || operand.kind == Operand::Kind::Special) return true;
    const ZydisDecodedOperand& theirs = reference.operands[position];
    const bool has_own_size = ours.mnemonic >= Mnemonic::Add && ours.mnemonic <= Mnemonic::Pop &&
                              ours.mnemonic != Mnemonic::Lea && ours.mnemonic != Mnemonic::Cmpxchg8b;
    if (operand.is_immediate()) return same_immediate(ours, theirs);
    if (has_own_size && theirs.size != operand.size * 8 && ours.opcode != 0x63) return false;
    return operand.is_memory() ? same_memory(ours, theirs) : same_register(operand, theirs);
}

// Empty if both agree.
std::string disagreement(const Instruction& ours, const Reference& reference) {
    const bool is_integer = ours.mnemonic >= Mnemonic::Add;
    if (!is_integer)
        return reference.valid && is_of_this_processor(reference.insn) && ours.mnemonic == Mnemonic::Invalid ? "refused"
                                                                                                             : "";
    // A control or debug register that does not exist is refused when the instruction runs.
    const bool is_checked_later = ours.mnemonic >= Mnemonic::MovToControl && ours.mnemonic <= Mnemonic::MovFromDebug;
    if (!reference.valid) return is_checked_later ? "" : "accepted";
    if (ours.length != reference.insn.length) return "length";
    if (ours.mnemonic == Mnemonic::Nop || (ours.mnemonic >= Mnemonic::Pause && ours.mnemonic <= Mnemonic::Mfence))
        return "";
    if (!is_of_this_processor(reference.insn) && !ours.fpu_row) return "taken for another";
    for (unsigned position = 0; position < ours.operands.size(); ++position) {
        if (!has_operand(reference, ours, position)) return fmt::format("operand {}", position);
    }
    return "";
}

TEST_CASE("validity, lengths and operands are those of Zydis for every opcode and ModR/M byte") {
    Random random(1);
    for (const CodeSize size : {CodeSize::Bits16, CodeSize::Bits32, CodeSize::Bits64}) {
        const ZydisDecoder decoder = reference_decoder(size);
        std::vector<Bytes> prefixes{{}, {0x66}, {0x67}, {0xf0}, {0xf3}, {0xf2}, {0x64}};
        if (size == CodeSize::Bits64) prefixes.insert(prefixes.end(), {{0x48}, {0x47}, {0x66, 0x48}, {0x48, 0x66}});
        std::set<u16> wrong_opcodes;
        for (const Bytes& prefix : prefixes) {
            for (unsigned code = 0; code < 2 << 16; ++code) {
                std::array<u8, 24> bytes{};
                auto end = std::ranges::copy(prefix, bytes.begin()).out;
                if (code >> 16 != 0) *end++ = 0x0f;
                *end++ = static_cast<u8>(code >> 8);
                *end++ = static_cast<u8>(code);
                const std::array tail{random(), random()};
                std::memcpy(&*end, tail.data(), sizeof tail);

                Reference reference;
                reference.valid = ZYAN_SUCCESS(ZydisDecoderDecodeFull(&decoder, bytes.data(), bytes.size(),
                                                                      &reference.insn, reference.operands.data()));
                const Instruction ours = *decode(bytes, size);
                const std::string problem = disagreement(ours, reference);
                if (!problem.empty() && wrong_opcodes.insert(ours.opcode).second)
                    FAIL_CHECK(fmt::format("{}: {:02x} in mode {}", problem,
                                           fmt::join(bytes.begin(), bytes.begin() + 8, " "), static_cast<int>(size)));
            }
        }
        CHECK(wrong_opcodes.empty());
    }
}

TEST_CASE("the encodings that Capstone gets wrong decode as the manual says") {
    CHECK(decode(Bytes{0x66, 0xf3, 0xab}, CodeSize::Bits32)->size == 2);
    CHECK(decode(Bytes{0x98}, CodeSize::Bits16)->size == 2);
    CHECK(decode(Bytes{0xf0, 0xf2, 0x0f, 0xb1, 0x08}, CodeSize::Bits32)->lock);
    CHECK(decode(Bytes{0x0f, 0x1f, 0xc0}, CodeSize::Bits32)->mnemonic == Mnemonic::Nop);
}

TEST_CASE("an instruction is incomplete until its last byte, and too long at sixteen") {
    const Bytes whole{0x81, 0x84, 0x88, 1, 2, 3, 4, 5, 6, 7, 8};
    for (std::size_t size = 0; size < whole.size(); ++size)
        CHECK(!decode(std::span(whole).first(size), CodeSize::Bits32));
    CHECK(decode(Bytes(4, 0x3e) + whole, CodeSize::Bits32)->length == 15);
    CHECK(decode(Bytes(5, 0x3e) + whole, CodeSize::Bits32)->mnemonic == Mnemonic::TooLong);
}

}  // namespace
}  // namespace smpscope::test
