// What a user program on the host cannot show: the control registers' say, the other modes, and the saved pointers.
#include <doctest/doctest.h>

#include <cfenv>

#include "cpu/fpu/rows.h"
#include "tests/cpu/fpu/awkward_floats.h"

namespace smpscope::test {
namespace {

constexpr u64 data = BenchMachine::data;
constexpr int no_fault = -1, UD = 6, NM = 7, GP = 13, PF = 14, MF = 16, AC = 17, XM = 19;

const Bytes fld1{0xd9, 0xe8}, fldz{0xd9, 0xee}, fdivp{0xde, 0xf9}, fninit{0xdb, 0xe3}, fwait{0x9b};
const Bytes paddb_mm{0x0f, 0xfc, 0xc1}, emms{0x0f, 0x77}, addps{0x0f, 0x58, 0xc1}, movaps{0x0f, 0x28, 0xc1};
const Bytes divps{0x0f, 0x5e, 0xc1}, nop{0x90};
// These address [edi] or [rdi].
const Bytes fxsave{0x0f, 0xae, 0x07}, fxrstor{0x0f, 0xae, 0x0f}, stmxcsr{0x0f, 0xae, 0x1f}, movnti{0x0f, 0xc3, 0x07};
const Bytes fnstenv{0xd9, 0x37}, fldenv{0xd9, 0x27}, fnsave{0xdd, 0x37}, fstp80{0xdb, 0x3f},
    movups_store{0x0f, 0x11, 0x07};

Registers with_sse(Registers regs = BenchMachine::protected_mode()) {
    regs.cr4 |= cr4::OSFXSR | cr4::OSXMMEXCPT;
    regs.gpr[DI] = data;
    return regs;
}

// The no-op lets a quick handler have the first try.
int fault_of(BenchMachine& machine, const Bytes& code, const Registers& start) {
    const std::optional<Fault> fault = machine.run(nop + code, start);
    return fault ? static_cast<int>(fault->vector) : no_fault;
}

TEST_CASE("CR0.EM, CR0.MP, CR0.TS and CR4.OSFXSR refuse each kind of instruction as the manual's tables say") {
    BenchMachine machine;
    for (unsigned bits = 0; bits < 16; ++bits) {
        const bool em = bits & 1, mp = bits & 2, ts = bits & 4, osfxsr = bits & 8;
        CAPTURE(bits);
        Registers start = with_sse();
        start.cr0 |= (em ? cr0::EM : 0) | (mp ? cr0::MP : 0) | (ts ? cr0::TS : 0);
        start.cr4 = osfxsr ? cr4::OSFXSR : 0;
        const int when_switched = ts ? NM : no_fault;
        for (const Bytes& code : {fld1, fninit, fxsave, fxrstor})
            CHECK(fault_of(machine, code, start) == (em ? NM : when_switched));
        for (const Bytes& code : {paddb_mm, emms}) CHECK(fault_of(machine, code, start) == (em ? UD : when_switched));
        for (const Bytes& code : {addps, movaps, stmxcsr, movups_store})
            CHECK(fault_of(machine, code, start) == (em || !osfxsr ? UD : when_switched));
        CHECK(fault_of(machine, fwait, start) == (mp ? when_switched : no_fault));
        CHECK(fault_of(machine, movnti, start) == no_fault);
    }
}

TEST_CASE("an unmasked x87 exception is raised by the next instruction that waits") {
    BenchMachine machine;
    Registers start = with_sse();
    start.fpu.control ^= fpu::ZeroDivide;
    const Bytes divide_by_zero = fld1 + fldz + fdivp;
    for (const Bytes& code : {nop, addps, fxsave, fninit + fwait, fnstenv + fwait})
        CHECK(fault_of(machine, divide_by_zero + code, start) == no_fault);
    for (const Bytes& code : {fwait, fld1, paddb_mm, emms}) {
        CHECK(fault_of(machine, divide_by_zero + code, start) == MF);
        CHECK(machine.registers().ip == BenchMachine::code + 7);
        CHECK(machine.registers().fpu.last_instruction.offset == BenchMachine::code + 5);
    }
    CHECK(std::string(machine.run(divide_by_zero + fwait, start)->reason).ends_with("division by zero"));

    start.cr0 &= ~cr0::NE;
    machine.run(divide_by_zero + fwait, start);
    CHECK(machine.unsupported.find("IRQ 13") != std::string::npos);
}

TEST_CASE("an unmasked SSE exception is #XM, or #UD if the kernel has not said that it handles those") {
    BenchMachine machine;
    Registers start = with_sse();
    start.fpu.mxcsr ^= fpu::Invalid << mxcsr::mask_shift;
    CHECK(fault_of(machine, divps, start) == XM);
    start.cr4 ^= cr4::OSXMMEXCPT;
    CHECK(fault_of(machine, divps, start) == UD);
}

TEST_CASE("an instruction of a later extension raises #UD and says why") {
    BenchMachine machine;
    const Bytes haddps{0xf2, 0x0f, 0x7c, 0xc1}, fisttp{0xdb, 0x0f}, pshufb{0x66, 0x0f, 0x38, 0x00, 0xc1};
    const Bytes palignr{0x66, 0x0f, 0x3a, 0x0f, 0xc1, 1}, vzeroupper{0xc5, 0xf8, 0x77}, xsave{0x0f, 0xae, 0x27};
    for (const Registers& start : {with_sse(), with_sse(BenchMachine::long_mode())}) {
        for (const Bytes& code : {haddps, fisttp, pshufb, palignr, vzeroupper, xsave}) {
            const Fault fault = machine.run(code, start).value_or(Fault{});
            CHECK(fault.vector == Vector::InvalidOpcode);
            CHECK(std::string(fault.reason).find("after SSE2") != std::string::npos);
        }
    }
}

TEST_CASE("a store that runs into an absent page writes nothing and leaves the registers alone") {
    BenchMachine machine;
    for (const auto& [code, room] : {std::pair(fxsave, 256U), {fnsave, 100U}, {fstp80, 8U}, {movups_store, 8U}}) {
        Registers start = with_sse(BenchMachine::long_mode());
        start.gpr[DI] = BenchMachine::memory_size - room;
        start.fpu.xmm[0].low = 1;
        CHECK(fault_of(machine, fld1 + code, start) == PF);
        CHECK(machine.peek<u64>(start.gpr[DI]) == 0);
        CHECK(machine.registers().fpu.top == 7);
        CHECK(machine.registers().fpu.occupied == 0x80);
    }
}

TEST_CASE("alignment checking wants 8 bytes for an extended number and 4 for an environment, and spares movups") {
    BenchMachine machine;
    Registers start = with_sse();
    start.segment.fill(Segment::flat(0x23, Segment::data, 3));
    start.segment[CS] = Segment::flat(0x1b, Segment::code, 3);
    start.cpl = 3;
    start.cr0 |= cr0::AM;
    start.flags.assign(flag::AC, true);
    const auto at = [&](u64 offset, const Bytes& code) {
        start.gpr[DI] = data + offset;
        return fault_of(machine, code + Bytes{0x0f, 0x0b}, start);  // ud2, since ring 3 may not halt
    };
    CHECK(at(4, fstp80) == AC);
    CHECK(at(8, fstp80) == UD);
    CHECK(at(2, fnstenv) == AC);
    CHECK(at(4, fnstenv) == UD);
    CHECK(at(2, Bytes{0x66} + fnstenv) == UD);
    CHECK(at(1, movups_store) == UD);
    CHECK(at(8, fxsave) == GP);
}

// Intel SDM 1, figures 8-9 to 8-12.
TEST_CASE("the environment holds the last instruction and its operand in the layout of each mode") {
    using Words = std::array<u16, 7>;
    using Doublewords = std::array<u32, 7>;
    BenchMachine machine;
    const Bytes fild_at_0x1234{0xdf, 0x05, 0x34, 0x12, 0, 0}, wide{0x66};

    machine.run(fild_at_0x1234 + fnstenv, with_sse());
    CHECK(machine.peek<Doublewords>(data) ==
          Doublewords{0xffff037f, 0xffff3800, 0xffff7fff, 0x10000, 0x07050008, 0x1234, 0xffff0010});
    machine.run(nop + fild_at_0x1234 + wide + fnstenv, with_sse());
    CHECK(machine.peek<Words>(data) == Words{0x37f, 0x3800, 0x7fff, 1, 0x08, 0x1234, 0x10});

    Registers real;
    real.segment[CS] = {BenchMachine::code, 0xffff, 0x1000, Segment::code};
    real.segment[DS] = {0x20000, 0xffff, 0x2000, Segment::data};
    real.ip = 0;
    const Bytes fild = nop + Bytes{0xdf, 0x06, 0x34, 0x12}, store{0xd9, 0x35}, load{0xd9, 0x25};  // at [di]
    for (const bool round_trip : {false, true}) {
        const auto code = [&](const Bytes& size) {
            return fild + size + store + (round_trip ? fninit + size + load + size + store : nop);
        };
        machine.run(code({}), real);
        CHECK(machine.peek<Words>(0x20000) == Words{0x37f, 0x3800, 0x7fff, 1, 0x1706, 0x1234, 0x2000});
        machine.run(code(wide), real);
        CHECK(machine.peek<Doublewords>(0x20000) ==
              Doublewords{0xffff037f, 0xffff3800, 0xffff7fff, 0xffff0001, 0x1706, 0xffff1234, 0x2000});
    }
}

TEST_CASE("fxsave stores whole pointers only with REX.W, and sixteen XMM registers only in 64-bit code") {
    using Header = std::array<u64, 4>;
    BenchMachine machine;
    const Bytes fild{0xdf, 0x47, 0x10};  // [rdi + 16]
    Registers start = with_sse();
    start.fpu.xmm.fill({7, 7});
    machine.run(fild + fxsave, start);
    CHECK(machine.peek<Header>(data) ==
          Header{0x0747'0080'3800'037f, 0x08'0001'0000, 0x10'0020'0010, 0xffff'0000'1f80});
    CHECK(machine.peek<Packed>(data + 160 + 7 * 16) == Packed{7, 7});
    CHECK(machine.peek<Packed>(data + 160 + 8 * 16) == Packed{});

    start = with_sse(BenchMachine::long_mode());
    start.fpu.xmm.fill({9, 9});
    machine.run(fild + Bytes{0x48} + fxsave, start);
    CHECK(machine.peek<Header>(data) == Header{0x0747'0080'3800'037f, 0x1'0000, 0x20'0010, 0xffff'0000'1f80});
    CHECK(machine.peek<Packed>(data + 160 + 15 * 16) == Packed{9, 9});

    machine.run(fxrstor, with_sse());
    CHECK(machine.registers().fpu.xmm[7] == Packed{9, 9});
    CHECK(machine.registers().fpu.xmm[8] == Packed{});
}

TEST_CASE("INIT leaves the registers as they are, and the digest covers them") {
    BenchMachine first, second;
    first.run(fld1, with_sse());
    second.run(fld1, [] {
        Registers start = with_sse();
        start.fpu.xmm[15].high = 1;
        return start;
    }());
    CHECK(first.engine.digest() != second.engine.digest());
    first.engine.core(0).signal_init();
    CHECK(first.registers().fpu.st(0) == Extended{u64{1} << 63, 0x3fff});
}

// The digits are those of `bc -l` with obase=16.
TEST_CASE("transcendentals are correctly rounded, with the x87's short pi") {
    BenchMachine machine;
    const auto result = [&](const Bytes& code, fpu::Rounding rounding = fpu::Rounding::Nearest) {
        Registers start = with_sse();
        start.fpu.control |= static_cast<u16>(static_cast<unsigned>(rounding) << fcw::rounding_shift);
        machine.run(code, start);
        return machine.registers().fpu.st(0);
    };
    const Bytes fsin{0xd9, 0xfe}, fcos{0xd9, 0xff}, fpatan{0xd9, 0xf3}, fldpi{0xd9, 0xeb};
    CHECK(result(fld1 + fsin) == Extended{0xd76aa47848677021, 0x3ffe});
    CHECK(result(fld1 + fsin, fpu::Rounding::Down) == Extended{0xd76aa47848677020, 0x3ffe});
    CHECK(result(fld1 + fcos) == Extended{0x8a51407da8345c92, 0x3ffe});
    CHECK(result(fld1 + fld1 + fpatan) == Extended{0xc90fdaa22168c235, 0x3ffe});
    CHECK(result(fldpi + fsin) == Extended{u64{1} << 63, 0x8000 | (0x3fff - 64)});  // the two pi are 2^-64 apart
}

// A loop of random instructions whose operands are two lines that both cores use.
u64 digest_of_random_program(u64 seed, bool lockstep) {
    Random random(seed);
    Bytes body;
    for (unsigned count = 0; count < 60;) {
        const std::span<const fpu::Row> rows = random() % 2 == 0 ? fpu::x87_rows() : fpu::simd_rows();
        const fpu::Row& row = rows[random() % rows.size()];
        const auto [opcode, prefix, mask, value] = row.encoding;
        const auto modrm = static_cast<u8>(
            ((random() % 2 == 0 ? (random() & 0x38) | 0x40 | DI : random() | 0xc0) & ~u64{mask}) | value);
        Bytes bytes = std::array<Bytes, 5>{{{}, {}, {0x66}, {0xf3}, {0xf2}}}[static_cast<unsigned>(prefix)];
        if (opcode > 0xff) bytes.push_back(0x0f);
        bytes = bytes + Bytes{static_cast<u8>(opcode), modrm, static_cast<u8>(random() % 8 * 16), 3};
        const Instruction insn = *decode(bytes, CodeSize::Bits64);
        const bool may_unmask =
            insn.source().is_memory() && (row.has(fpu::Irregular) || (opcode == 0xd9 && insn.source().size == 2));
        if (insn.fpu_row != &row || may_unmask || (insn.target().is_register() && insn.target().number == DI)) continue;
        bytes.resize(insn.length);
        body = body + bytes;
        ++count;
    }
    body = body + Bytes{0x49, 0xff, 0xc8, 0x0f, 0x85};  // dec r8; jnz
    body = body + little_endian(-(body.size() + 4));

    EngineConfig config = bench_config(2);
    config.lockstep = lockstep;
    BenchMachine machine(config);
    Registers start = with_sse(BenchMachine::long_mode());
    AwkwardFloats floats(random);
    std::ranges::generate(start.fpu.xmm, [&] { return floats.packed(random() % 2); });
    start.gpr[8] = 40;
    machine.engine.core(1).set_registers(start);
    REQUIRE(!machine.run(body, start));
    REQUIRE(machine.registers().gpr[8] == 0);
    return machine.engine.digest();
}

TEST_CASE("two cores running random programs give the digest of lockstep, whatever the host's rounding mode") {
    for (u64 seed = 0; seed < 20; ++seed) {
        CAPTURE(seed);
        const u64 expected = digest_of_random_program(seed, true);
        std::fesetround(FE_UPWARD);
        CHECK(digest_of_random_program(seed, false) == expected);
        std::fesetround(FE_TONEAREST);
    }
}

TEST_CASE("dependent multiplications cost their latency, and independent ones overlap") {
    const auto cycles_a_round = [](const Bytes& body) {
        BenchMachine machine;
        Registers start = with_sse();
        start.gpr[CX] = 10'000;
        machine.run(body + Bytes{0x49, 0x75, static_cast<u8>(-(body.size() + 3))}, start);  // dec ecx; jnz
        return machine.engine.now() / 10'000;
    };
    const auto mulsd = [](u8 target) { return Bytes{0xf2, 0x0f, 0x59, static_cast<u8>(0xc7 | target << 3)}; };
    CHECK(cycles_a_round(mulsd(0) + mulsd(0) + mulsd(0)) == 15);
    CHECK(cycles_a_round(mulsd(0) + mulsd(1) + mulsd(2)) == 5);
    CHECK(cycles_a_round(mulsd(0) + Bytes{0x66, 0x0f, 0x2f, 0xc7}) == 5);  // comisd leaves xmm0 alone
}

}  // namespace
}  // namespace smpscope::test
