// Random instructions against the host's processor.
#include <doctest/doctest.h>
#include <fmt/format.h>

#include <set>

#include "tests/cpu/random_instructions.h"

#ifdef __x86_64__
#include "tests/cpu/host_cpu.h"

namespace smpscope::test {
namespace {

using Lines = std::array<u8, 3 * line_size>;

// From the "Flags Affected" section of each instruction in the Intel SDM. No value: the result is undefined too.
std::optional<u32> undefined_flags(const Instruction& insn, const HostCpu::State& state) {
    using enum Mnemonic;
    using namespace flag;
    const Operand& counter = insn.mnemonic == Shld || insn.mnemonic == Shrd ? insn.operands[2] : insn.source();
    const u64 count = (counter.is_immediate() ? insn.immediate : state.gpr[CX]) & (insn.size == 8 ? 63 : 31);
    const u32 after_shift = count == 0 ? 0 : AF | (count > 1 ? OF : 0);
    // clang-format off
    switch (insn.mnemonic) {
    case And: case Or: case Xor: case Test: return AF;
    case Mul: case ImulWide: case Imul: return SF | ZF | AF | PF;
    case Div: case Idiv: return arithmetic;
    case Rol: case Ror: case Rcl: case Rcr: return after_shift & OF;
    case Shl: case Shr: return after_shift | (count >= insn.size * 8U ? CF : 0);
    case Sar: return after_shift;
    case Shld: case Shrd: return count > insn.size * 8U ? std::nullopt : std::optional(after_shift);
    case Bt: case Bts: case Btr: case Btc: return OF | SF | AF | PF;
    case Bsf: case Bsr: return arithmetic & ~ZF;
    case Bswap: return insn.size == 2 ? std::nullopt : std::optional(0U);
    default: return 0;
    }
    // clang-format on
}

// Chooses the base register so that the operand lies in the lines under test, sometimes across two.
bool aim_at_data(const Instruction& insn, HostCpu::State& state, Random& random) {
    if (!insn.has_memory_operand() || insn.mnemonic == Mnemonic::Lea) return !insn.ip_relative;
    if (insn.base == no_register || insn.base == insn.index) return false;
    if (insn.mnemonic >= Mnemonic::Bt && insn.mnemonic <= Mnemonic::Btc && insn.source().is_register()) {
        if (insn.source().number == insn.base) return false;
        state.gpr[insn.source().number] = random() % 512 - 256;
    }
    const bool must_align = insn.lock || insn.mnemonic == Mnemonic::Xchg ||
                            insn.mnemonic == Mnemonic::Cmpxchg8b;  // hosts punish split locks
    const u64 target = BenchMachine::data + line_size + (random() % line_size & (must_align ? ~15ULL : ~0ULL));
    const u64 indexed = insn.index == no_register ? 0 : state.gpr[insn.index] << insn.scale;
    state.gpr[insn.base] = target - indexed - static_cast<u64>(insn.displacement);
    return true;
}

// `not` twice changes nothing, but leaves the lines owned and in the hit filter, so that quick handlers run.
Bytes warm_up() {
    Bytes code;
    for (unsigned n = 0; n < 12; ++n)
        code = code + Bytes{0xf6, 0x14, 0x25} + little_endian(BenchMachine::data + n % 3 * line_size) +
               Bytes{0x0f, 0xae, 0xf0};
    return code;
}

void compare_with_host(CodeSize code_size, u64 seed) {
    HostCpu host;
    REQUIRE(host.is_usable());
    BenchMachine machine;
    Random random(seed);
    const u64 width = code_size == CodeSize::Bits64 ? ~u64{0} : 0xffffffff;
    const Bytes warm = warm_up();
    std::set<std::pair<Mnemonic, unsigned>> seen;

    for (unsigned done = 0; done < 60'000;) {
        const auto [bytes, insn] = random_instruction(random, code_size, is_plain_integer);
        const Instruction on_host = decode(bytes, CodeSize::Bits64).value_or(Instruction{});
        HostCpu::State before;
        std::ranges::generate(before.gpr, [&] { return awkward_value(random); });
        before.flags = random() & flag::arithmetic;
        if (on_host.mnemonic != insn.mnemonic || on_host.length != insn.length || !aim_at_data(on_host, before, random))
            continue;
        const std::optional<u32> undefined = undefined_flags(insn, before);
        if (!undefined) continue;

        Lines lines;
        for (std::size_t at = 0; at < lines.size(); at += 8)
            std::memcpy(&lines[at], &before.gpr[random() % 2 == 0 ? u64{AX} : random() % 16], 8);
        std::ranges::copy(lines, host.data());
        machine.poke(BenchMachine::data, lines);
        Registers start = code_size == CodeSize::Bits64 ? BenchMachine::long_mode() : BenchMachine::protected_mode();
        std::ranges::transform(before.gpr, start.gpr.begin(), [&](u64 value) { return value & width; });
        start.flags.set_value(static_cast<u32>(before.flags));

        const std::optional<Fault> fault = machine.run(random() % 4 == 0 ? bytes : warm + bytes, start);
        const std::optional<HostCpu::State> after = host.run(bytes, before);
        INFO(fmt::format("{:02x} from {:x}, flags {:x}", fmt::join(bytes, " "), fmt::join(before.gpr, " "),
                         before.flags));
        REQUIRE(fault.has_value() == !after);
        if (fault) {
            REQUIRE(fault->vector == Vector::DivideError);
            continue;
        }
        for (unsigned gpr = 0; gpr < 16; ++gpr)
            REQUIRE((machine.registers().gpr[gpr] & width) == (after->gpr[gpr] & width));
        REQUIRE(((machine.registers().flags.value() ^ after->flags) & flag::arithmetic & ~*undefined) == 0);
        REQUIRE(std::ranges::equal(machine.peek<Lines>(BenchMachine::data), std::span(host.data(), lines.size())));
        seen.emplace(insn.mnemonic, insn.size);
        ++done;
    }
    for (const unsigned size : {1U, 2U, 4U}) {
        for (const Mnemonic mnemonic : {Mnemonic::Adc, Mnemonic::Idiv, Mnemonic::Rcr, Mnemonic::Cmpxchg})
            CHECK(seen.contains({mnemonic, size}));
    }
}

TEST_CASE("random instructions in 32-bit code give the host's registers, defined flags and memory") {
    compare_with_host(CodeSize::Bits32, 1);
}
TEST_CASE("random instructions in 64-bit code give the host's registers, defined flags and memory") {
    compare_with_host(CodeSize::Bits64, 2);
}

}  // namespace
}  // namespace smpscope::test
#endif
