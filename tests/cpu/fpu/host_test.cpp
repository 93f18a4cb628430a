// Every x87, MMX, SSE and SSE2 encoding against the host's processor, from random states.
// SMPSCOPE_FPU_CASES in the environment sets the number of states for each encoding, for a longer run.
#ifdef __x86_64__
#include <doctest/doctest.h>
#include <fmt/format.h>

#include <cstdlib>

#include "cpu/fpu/rows.h"
#include "tests/cpu/fpu/awkward_floats.h"
#include "tests/cpu/fpu/native.h"

namespace smpscope::test {
namespace {

using fpu::Row;

struct Case {
    Bytes bytes;
    Instruction insn;
    World before;

    [[nodiscard]] bool is(u16 opcode, unsigned reg) const {
        return insn.opcode == opcode && (insn.modrm >> 3 & 7) == reg && insn.has_memory_operand();
    }
    [[nodiscard]] bool is_d9(std::initializer_list<u8> modrms) const {
        return insn.opcode == 0xd9 && std::ranges::count(modrms, insn.modrm) > 0;
    }
    [[nodiscard]] bool is_transcendental() const { return is_d9({0xf0, 0xf1, 0xf2, 0xf3, 0xf9, 0xfb, 0xfe, 0xff}); }
    [[nodiscard]] std::size_t offset() const { return before.integer.gpr[DI] - BenchMachine::data; }
};

// --- Making cases

// The row's bytes with random registers, or with [rdi].
Case random_encoding(const Row& row, CodeSize size, Random& random) {
    constexpr std::array<u8, 5> prefixes{0, 0, 0x66, 0xf3, 0xf2};
    const auto [opcode, prefix, mask, value] = row.encoding;
    while (true) {
        const bool in_memory = random() % 2 == 0;
        const auto modrm =
            static_cast<u8>(((in_memory ? (random() & 0x38) | DI : random() | 0xc0) & ~u64{mask}) | value);
        Bytes bytes;
        if (prefix > fpu::Prefix::None) bytes.push_back(prefixes[static_cast<unsigned>(prefix)]);
        if (prefix == fpu::Prefix::Any && random() % 3 == 0) bytes.push_back(0x66);
        if (size == CodeSize::Bits64) bytes.push_back(static_cast<u8>(0x40 | (random() & (in_memory ? 12 : 13))));
        if (opcode > 0xff) bytes.push_back(0x0f);
        bytes = bytes + Bytes{static_cast<u8>(opcode), modrm, static_cast<u8>(random() >> random() % 4 >> 56)};
        const Instruction insn = *decode(bytes, CodeSize::Bits64);
        bytes.resize(insn.length);
        if (insn.fpu_row == &row) return {bytes, insn, {}};
    }
}

// Exceptions are mostly masked, and the stack mostly has operands and room.
World random_world(const Instruction& insn, Random& random) {
    AwkwardFloats floats(random);
    const bool is_x87 = insn.opcode < 0x100;
    const auto style = static_cast<unsigned>(random() % (insn.fpu_row->has(fpu::Rounds) ? 3 : 4));
    const auto masks = [&] { return floats.one_in(4) ? random() & 0x3f : 0x3f; };
    World world;
    FpuState& fpu = world.fpu;
    std::ranges::generate(world.integer.gpr, [&] { return awkward_value(random); });
    world.integer.gpr[SP] = static_cast<u32>(random());  // a signal handler cannot return to one that is not canonical
    world.integer.flags = random() & flag::arithmetic;
    std::ranges::generate(fpu.xmm, [&] { return is_x87 ? Packed{random(), random()} : floats.packed(style); });
    std::ranges::generate(fpu.data,
                          [&] { return is_x87 ? floats.extended() : Extended{floats.packed(style).low, 0x1234}; });

    fpu.mxcsr = static_cast<u32>((random() & (floats.one_in(2) ? 0xe07f : 0x6000)) | masks() << mxcsr::mask_shift);
    fpu.set_control_word(static_cast<u16>((random() & 0xf00) | masks()));
    const u64 old_exceptions = floats.one_in(32) ? 0x7f : floats.one_in(4) ? fpu.control & 0x7f : 0;
    fpu.set_status_word(static_cast<u16>(random() & (0xff00 | old_exceptions)));
    fpu.occupied = static_cast<u8>(floats.one_in(8) ? random() : ~(1U << fpu.physical(7)));
    world.status_word = fpu.status_word();

    for (std::size_t at = 0; at < world.memory.size(); at += 8)
        std::ranges::copy(little_endian(random(), 8), &world.memory[at]);
    const std::size_t at = floats.one_in(6) ? random() % line_size : random() % 4 * 16;
    world.integer.gpr[DI] = BenchMachine::data + at;
    if (is_x87 && insn.source().size == Extended::bytes) {
        const Extended value = floats.extended();
        std::memcpy(&world.memory[at], &value, Extended::bytes);
    } else if (!insn.fpu_row->has(fpu::Irregular)) {
        const Packed value = floats.packed(style);
        std::memcpy(&world.memory[at], &value, sizeof value);
    }
    return world;
}

// Keeps to what the manual defines.
void keep_within_domain(Case& test, Random& random) {
    FpuState& fpu = test.before.fpu;
    u8* operand = &test.before.memory[test.offset()];
    Extended& top = fpu.data[fpu.top];
    const int exponent = top.sign_and_exponent & 0x7fff;
    const auto limit_exponent = [&](int most) {
        if (exponent <= 16383 + most || (exponent == 0x7fff && top.significand << 1 != 0)) return;
        top.sign_and_exponent = static_cast<u16>((top.sign_and_exponent & 0x8000U) | (16383 + most - random() % 8));
    };
    if (test.is_d9({0xf0})) limit_exponent(-1);
    if (test.is_d9({0xf9})) limit_exponent(-3);
    if (test.is(0xdf, 4)) {
        std::generate_n(operand, 9, [&] { return random() % 10 << 4 | random() % 10; });
    }
    // AMD has one more bit in MXCSR.
    if (test.is(0x1ae, 1) || test.is(0x1ae, 2)) {
        u8* mxcsr = operand + (test.is(0x1ae, 1) ? 24 : 0);
        mxcsr[2] = 0;
        if (random() % 8 != 0) mxcsr[3] = 0;
    }
}

// --- Where the two may differ

u64 distance(Extended a, Extended b) {
    const auto position = [](Extended x) {
        return fpu::u128{x.sign_and_exponent} << 63 | (x.significand & ~fpu::integer_bit);
    };
    return static_cast<u64>(
        std::min<fpu::u128>(std::max(position(a), position(b)) - std::min(position(a), position(b)), 100));
}

// Makes `ours` like the host's in what the manual leaves to each processor.
void excuse(const Case& test, const World& host, World& ours) {
    const auto excuse_memory = [&](std::size_t from, std::size_t to) {
        std::copy_n(&host.memory[test.offset() + from], to - from, &ours.memory[test.offset() + from]);
    };
    const auto excuse_status = [&](u16 bits) { ours.status_word ^= (ours.status_word ^ host.status_word) & bits; };
    // Makers differ in when they save the pointers to the last instruction, and in MXCSR_MASK.
    if (test.is(0x1ae, 0)) {
        excuse_memory(6, 24);
        excuse_memory(28, 32);
    }
    if (test.is(0xd9, 6) || test.is(0xdd, 6)) test.insn.size == 2 ? excuse_memory(6, 14) : excuse_memory(12, 28);

    if (test.is_transcendental()) {
        for (unsigned n = 0; n < 8; ++n) {
            if (distance(ours.fpu.data[n], host.fpu.data[n]) <= 1) ours.fpu.data[n] = host.fpu.data[n];
        }
        if (!fpu::unpack(host.fpu.st(0)).is_nan()) excuse_status(fsw::C1);
    }
    // The manual has fcomi clear C1, which AMD leaves alone.
    if (test.insn.opcode < 0x100 && test.insn.fpu_row->has(fpu::SetsFlags)) excuse_status(fsw::C1);
    // Each approximates within 1.5 * 2^-12, which is at most 6144 units in the last place.
    if (test.insn.opcode == 0x152 || test.insn.opcode == 0x153) {
        Packed& result = ours.fpu.xmm[test.insn.target().number];
        auto lanes = std::bit_cast<std::array<u32, 4>>(result);
        const auto hosts = std::bit_cast<std::array<u32, 4>>(host.fpu.xmm[test.insn.target().number]);
        for (unsigned n = 0; n < 4; ++n) {
            const auto [low, high] = std::minmax(lanes[n], hosts[n]);
            const bool at_the_edge = low << 1 == 0 && high - low - (1 << 23) <= 6144;
            if (high - low <= 2 * 6144 || at_the_edge) lanes[n] = hosts[n];
        }
        result = std::bit_cast<Packed>(lanes);
    }
}

// --- Comparing

std::string text_of(Extended value) {
    return fmt::format("{:04x}:{:016x}", value.sign_and_exponent, value.significand);
}
std::string text_of(Packed value) { return fmt::format("{:016x}:{:016x}", value.high, value.low); }
std::string text_of(u64 value) { return fmt::format("{:x}", value); }

// Empty if there are none.
std::string differences(const World& ours, const World& host, CodeSize size) {
    std::string text;
    const auto compare = [&](const char* name, std::size_t number, auto our, auto hosts) {
        if (our != hosts) text += fmt::format(" {}{} {} (host {})", name, number, text_of(our), text_of(hosts));
    };
    const u64 width = size == CodeSize::Bits64 ? ~u64{0} : 0xffffffff;
    compare("exception", 0, static_cast<u64>(ours.exception), static_cast<u64>(host.exception));
    compare("flags", 0, ours.integer.flags & flag::arithmetic, host.integer.flags & flag::arithmetic);
    compare("control", 0, ours.fpu.control, host.fpu.control);
    compare("status", 0, ours.status_word, host.status_word);
    compare("tags", 0, ours.fpu.occupied, host.fpu.occupied);
    compare("mxcsr", 0, ours.fpu.mxcsr, host.fpu.mxcsr);
    for (unsigned n = 0; n < 8; ++n) compare("st", n, ours.fpu.st(n), host.fpu.data[ours.fpu.physical(n)]);
    for (unsigned n = 0; n < 16; ++n) compare("r", n, ours.integer.gpr[n] & width, host.integer.gpr[n] & width);
    for (unsigned n = 0; n < 16; ++n) compare("xmm", n, ours.fpu.xmm[n], host.fpu.xmm[n]);
    const auto [our, hosts] = std::ranges::mismatch(ours.memory, host.memory);
    if (our != ours.memory.end()) compare("byte", static_cast<std::size_t>(our - ours.memory.begin()), *our, *hosts);
    return text;
}

std::string text_of(const Case& test) {
    const FpuState& fpu = test.before.fpu;
    const auto operand = [&](const Operand& of) {
        Packed in_memory;
        std::memcpy(static_cast<void*>(&in_memory), &test.before.memory[test.offset()], std::min<u8>(of.size, 16));
        switch (of.kind) {
        case Operand::Kind::Stack: return text_of(fpu.st(of.number)) + (fpu.is_empty(of.number) ? " (empty)" : "");
        case Operand::Kind::Mmx: return text_of(fpu.data[of.number]);
        case Operand::Kind::Xmm: return text_of(fpu.xmm[of.number]);
        case Operand::Kind::Memory: return text_of(in_memory);
        case Operand::Kind::Register: return text_of(test.before.integer.gpr[of.number]);
        default: return text_of(fpu.st(1));
        }
    };
    return fmt::format("{:02x} of {}, {} with control {:x} status {:x} tags {:x} mxcsr {:x}",
                       fmt::join(test.bytes, " "), operand(test.insn.target()), operand(test.insn.source()),
                       fpu.control, test.before.status_word, fpu.occupied, fpu.mxcsr);
}

// The same instruction for 16-bit code.
Bytes in_16_bits(const Case& test) {
    if (test.insn.opcode > 0xff) return Bytes{0x67} + test.bytes;
    return test.bytes[0] == 0x66 ? Bytes{0x67} + Bytes(test.bytes.begin() + 1, test.bytes.end())
                                 : Bytes{0x67, 0x66} + test.bytes;
}

void compare_rows(std::span<const Row> rows, u64 seed) {
    const char* setting = std::getenv("SMPSCOPE_FPU_CASES");
    const u64 cases = setting ? std::stoull(setting) : 400;
    NativeFpu native;
    REQUIRE(native.is_usable());
    BenchMachine machine;
    Random random(seed);
    for (const Row& row : rows) {
        u64 wrong = 0;
        for (u64 n = 0; n < cases && !row.has(fpu::Later); ++n) {
            // Only 64-bit code saves all the XMM registers, as the host's does.
            const bool any_mode = row.encoding.opcode != 0x1ae || row.encoding.value >= 2 << 3;
            const CodeSize size = any_mode && n % 4 < 2 ? static_cast<CodeSize>(n % 4) : CodeSize::Bits64;
            Case test = random_encoding(row, size, random);
            test.before = random_world(test.insn, random);
            keep_within_domain(test, random);

            const World host = native.run(test.bytes, test.before);
            World ours = size == CodeSize::Bits16 ? emulate(machine, size, in_16_bits(test), test.before, false)
                                                  : emulate(machine, size, test.bytes, test.before, random() % 2 == 0);
            excuse(test, host, ours);
            const std::string problem = differences(ours, host, size);
            if (!problem.empty() && ++wrong <= 4) FAIL_CHECK(text_of(test), ":", problem);
        }
        CHECK(wrong == 0);
    }
}

TEST_CASE("every x87 instruction gives the host's results, status word, tags and exceptions") {
    compare_rows(fpu::x87_rows(), 1);
}
TEST_CASE("every MMX, SSE and SSE2 instruction gives the host's results, MXCSR and exceptions") {
    compare_rows(fpu::simd_rows(), 2);
}

}  // namespace
}  // namespace smpscope::test
#endif
