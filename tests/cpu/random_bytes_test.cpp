// Random bytes as code, in every mode: whatever they do, the emulator survives it and lockstep agrees.
// SMPSCOPE_ROUNDS in the environment asks for a longer run, as under the sanitizers.
#include <doctest/doctest.h>

#include "tests/cpu/random_instructions.h"

namespace smpscope::test {
namespace {

Registers random_start(Random& random) {
    const u64 kind = random() % 6;
    Registers regs = kind == 0 ? Registers{} : kind < 4 ? BenchMachine::protected_mode() : BenchMachine::long_mode();
    if (kind == 2 || kind == 5)
        regs.segment[CS] = {0, 0xffffffff, 0x08, static_cast<u16>(Segment::code | (random() % 2 ? Segment::DB : 0))};
    regs.ip = BenchMachine::code + random() % 0x4000;
    if (kind == 0 || kind == 3) {
        regs.flags.assign(flag::VM, kind == 3);
        regs.segment.fill({BenchMachine::code, 0xffff, BenchMachine::code >> 4, Segment::data});
        regs.ip -= BenchMachine::code;
    }
    regs.cpl = kind == 3 || (kind != 0 && random() % 3 == 0) ? 3 : 0;
    regs.cr4 |= cr4::OSFXSR;
    regs.flags.assign(flag::IF | flag::IOPL, random() % 2 == 0);
    for (unsigned gpr = 0; gpr < 16; ++gpr)
        regs.gpr[gpr] = random() % 4 == 0 ? static_cast<u32>(awkward_value(random)) : random() % 0x20000;
    return regs;
}

struct Survival {
    u64 digest = 0;
    u64 instructions = 0;
};

// A few random instructions usually end in a fault, so the CPUs are started again and again.
Survival run_random_bytes(u64 seed, bool lockstep) {
    EngineConfig config = bench_config(2, {"l3.size=1M", "l3.ways=16"});
    config.lockstep = lockstep;
    BenchMachine machine(config);
    Random random(seed);
    for (u64 at = 0; at < 0x4000; at += 8) machine.poke(BenchMachine::code + at, random());
    for (u64 at = 0x30; at < 0x100; at += 8)
        machine.poke(BenchMachine::gdt + at,
                     random() % 2 ? random() : (random() & 0x00f0ff000000ffff) | u64{0x80} << 40);
    for (unsigned vector = 0; vector < 64; ++vector) machine.set_gate(vector, BenchMachine::code + random() % 0x4000);
    machine.poke(BenchMachine::tss + 4, std::array<u32, 2>{BenchMachine::stack, 0x10});
    machine.start_timer(3000);
    for (unsigned start = 0; start < 60; ++start) {
        for (CpuId cpu = 0; cpu < 2; ++cpu) machine.engine.core(cpu).set_registers(random_start(random));
        machine.engine.run_until(machine.engine.now() + 20'000);
    }
    return {machine.engine.digest(), machine.engine.core(0).statistics().instructions};
}

TEST_CASE("random bytes in every mode neither crash nor hang the emulator, and lockstep runs them alike") {
    const char* asked = std::getenv("SMPSCOPE_ROUNDS");
    for (u64 seed = 1; seed <= (asked ? std::stoull(asked) : 100); ++seed) {
        CAPTURE(seed);
        const Survival fast = run_random_bytes(seed, false);
        CHECK(fast.instructions > 50);
        CHECK(fast.digest == run_random_bytes(seed, true).digest);
    }
}

}  // namespace
}  // namespace smpscope::test
