// System behaviour that random programs do not reach. Expected values are from the Intel SDM, volume 3.
#include <doctest/doctest.h>

#include <algorithm>

#include "tests/cpu/bench_machine.h"

namespace smpscope::test {
namespace {

constexpr u64 code = BenchMachine::code, data = BenchMachine::data, stack = BenchMachine::stack;
constexpr u64 handler = code + 0x1000;
constexpr u8 hlt = BenchMachine::hlt;

Bytes store_byte(u64 address, u8 value) { return Bytes{0xc6, 0x05} + little_endian(address) + Bytes{value}; }

void start_second_cpu(BenchMachine& machine, const Bytes& bytes) {
    Registers regs = BenchMachine::protected_mode();
    regs.ip = handler;
    machine.write(handler, bytes);
    machine.engine.core(1).set_registers(regs);
}

TEST_CASE("a store into the very next instruction takes effect") {
    BenchMachine machine;
    machine.run(store_byte(code + 8, 42) + Bytes{0xb0, 1}, BenchMachine::protected_mode());  // mov al, 1
    CHECK(machine.registers().gpr[AX] == 42);
}

TEST_CASE("a store into the second line of an instruction that straddles two takes effect") {
    BenchMachine machine;
    // Twice: add eax, imm32 at offset 61, then a change of its top byte at offset 65.
    const Bytes body =
        Bytes{0xb1, 2} + Bytes(59, 0x90) + Bytes{0x05, 1, 0, 0, 0} + store_byte(code + 65, 0x10) + Bytes{0xe2, 0xf2};
    machine.run(body, BenchMachine::protected_mode());
    CHECK(machine.registers().gpr[AX] == 0x10000002);
}

TEST_CASE("another core's store into a running loop ends it") {
    BenchMachine machine(bench_config(2));
    start_second_cpu(machine,
                     Bytes{0xb9} + little_endian(2000) + Bytes{0xe2, 0xfe} + store_byte(code + 2, 0) + Bytes{hlt});
    machine.run({0x40, 0xeb, 0xfd}, BenchMachine::protected_mode());  // inc eax; jmp back
    CHECK(machine.engine.core(0).activity() == Activity::Halted);
    CHECK(machine.registers().gpr[AX] > 1000);
}

TEST_CASE("a device's write into code takes effect") {
    BenchMachine machine;
    for (const u8 value : Bytes{1, 2}) {
        machine.run({0xb0, value}, BenchMachine::protected_mode());
        CHECK(machine.registers().gpr[AX] == value);
    }
}

TEST_CASE("a long spin counts the instructions that lockstep runs one by one") {
    std::vector<u64> instructions;
    for (const bool lockstep : {false, true}) {
        EngineConfig config = bench_config(2);
        config.lockstep = lockstep;
        BenchMachine machine(config);
        start_second_cpu(machine,
                         Bytes{0xb9} + little_endian(25'000) + Bytes{0xe2, 0xfe} + store_byte(data, 1) + Bytes{hlt});
        machine.run(Bytes{0xf3, 0x90, 0x80, 0x3d} + little_endian(data) + Bytes{0, 0x74, 0xf5},
                    BenchMachine::protected_mode());
        instructions.push_back(machine.engine.core(0).statistics().instructions);
    }
    CHECK(instructions[0] == instructions[1]);
    CHECK(instructions[0] >
          25'000);  // the other core takes 4 cycles a `loop`, and three instructions here take under 12
}

TEST_CASE("a lock that its holder releases and takes again at once still reaches those who wait for it") {
    const Bytes acquire = Bytes{0xf3, 0x90, 0xf0, 0x0f, 0xba, 0x2d} + little_endian(data) + Bytes{0, 0x72, 0xf3};
    const Bytes release = store_byte(data, 0);
    for (u8 gap = 0; gap < 16; ++gap) {  // whatever the rhythm of the holder's loop
        BenchMachine machine(bench_config(4));
        machine.poke(data, u8{1});
        machine.write(handler, acquire + release + Bytes{hlt});
        Registers waiter = BenchMachine::protected_mode();
        waiter.ip = handler;
        for (CpuId cpu = 1; cpu < 4; ++cpu) machine.engine.core(cpu).set_registers(waiter);
        const Bytes loop = release + acquire + Bytes(gap, 0x40);
        machine.write(code, loop + Bytes{0xeb, static_cast<u8>(-2 - loop.size())});
        machine.engine.core(0).set_registers(BenchMachine::protected_mode());
        machine.engine.run_until(3'000'000);
        for (CpuId cpu = 1; cpu < 4; ++cpu) CHECK(machine.engine.core(cpu).activity() == Activity::Halted);
    }
}

TEST_CASE("a fault whose handler cannot be reached becomes a double fault, and then a shutdown") {
    BenchMachine machine;
    machine.run({0xf6, 0xf1}, BenchMachine::protected_mode());  // div cl
    const std::vector<RaisedException>& chain = machine.engine.core(0).exception_chain();
    REQUIRE(chain.size() == 3);
    CHECK(chain[0].fault.vector == Vector::DivideError);
    CHECK(chain[1].while_entering == 0);
    CHECK(chain[2].while_entering == 8);
    CHECK(machine.engine.core(0).activity() == Activity::Shutdown);
}

TEST_CASE("a store across two pages writes nothing if the second faults") {
    BenchMachine machine;
    const u64 edge = BenchMachine::memory_size - 2;
    Registers regs = BenchMachine::long_mode();
    regs.gpr[AX] = ~u64{0};
    const auto fault = machine.run(Bytes{0x89, 0x04, 0x25} + little_endian(edge), regs);
    REQUIRE(fault);
    CHECK(fault->address == BenchMachine::memory_size);
    CHECK(fault->error_code == 2);
    CHECK(machine.peek<u16>(edge) == 0);
}

TEST_CASE("an interrupt waits for the instruction after sti, and ends a hlt") {
    BenchMachine machine;
    machine.set_gate(BenchMachine::timer_vector, handler);
    machine.write(handler, Bytes{hlt});
    machine.engine.core(0).set_interrupt_line(true);
    machine.run({0x40, 0xfb, 0xf4, 0x40}, BenchMachine::protected_mode());  // inc eax; sti; hlt; inc eax
    CHECK(machine.registers().gpr[AX] == 1);
    CHECK(machine.peek<u32>(stack - 12) == code + 3);
}

TEST_CASE("a second NMI waits for the iret of the first") {
    BenchMachine machine;
    machine.set_gate(2, handler);
    machine.write(handler, Bytes{0x40, 0xb9} + little_endian(1000) +
                               Bytes{0xe2, 0xfe, 0x01, 0xc3, 0xcf});  // inc eax; wait; add ebx, eax
    machine.run({hlt, hlt}, BenchMachine::protected_mode());
    for (int nmi = 0; nmi < 2; ++nmi) {
        machine.engine.core(0).signal_nmi();
        machine.engine.run_until(machine.engine.now() + 3000);
    }
    machine.engine.run_until(never);
    CHECK(machine.registers().gpr[BX] == 1 + 2);  // nested, both would have added 2
}

TEST_CASE("a segment's limit and rights hold for memory operands") {
    BenchMachine machine;
    Registers regs = BenchMachine::protected_mode();
    regs.segment[GS] = {data, 0xfff, 0x10, Segment::data};
    const auto load_at = [&](u32 offset) {
        return machine.run(Bytes{0x65, 0xa1} + little_endian(offset), regs).has_value();
    };
    CHECK(!load_at(0xffc));
    CHECK(load_at(0xffd));
    regs.segment[GS].attributes |= Segment::conforming_or_down;
    CHECK(load_at(0xffc));
    CHECK(!load_at(0x1000));
    regs.segment[GS].attributes &= static_cast<u16>(~Segment::read_write);
    CHECK(machine.run(Bytes{0x65, 0xa3} + little_endian(0x1000), regs)->vector == Vector::GeneralProtection);
}

TEST_CASE("PAE translates through the pointers that CR3 loaded, and sets the accessed and dirty bits") {
    BenchMachine machine;
    constexpr u64 pointers = 0x8000, directory = 0x9000;
    machine.poke(pointers, std::array<u64, 4>{directory | 1, 0, 0, directory | 1});
    machine.poke(directory, std::array<u64, 2>{0x83, data | 0x83});
    Registers regs = BenchMachine::protected_mode();
    regs.cr3 = pointers;
    regs.cr4 = cr4::PAE;
    regs.gpr[AX] = regs.cr0 | cr0::PG;
    CHECK(!machine.run(Bytes{0x0f, 0x22, 0xc0} + store_byte(pointers + 24, 0) + store_byte(0xc0200005, 7), regs));
    CHECK(machine.peek<u8>(data + 5) == 7);
    CHECK(machine.peek<u64>(directory + 8) == (data | 0xe3));
}

TEST_CASE("a TLB keeps a translation until invlpg, and a global one through a load of CR3") {
    constexpr u64 entry = BenchMachine::page_tables + 2 * page_size + 8;
    const Bytes load{0x02, 0x0b};  // add cl, [rbx]
    const Bytes remap = Bytes{0xc6, 0x04, 0x25} + little_endian(entry + 2) + Bytes{0x40};
    for (const bool global : {false, true}) {
        BenchMachine machine;
        machine.poke(entry, data | 0x87 | u64{global} << 8);
        machine.poke(data, u8{1});
        machine.poke(2 * data, u8{16});
        Registers regs = BenchMachine::long_mode();
        regs.cr4 |= cr4::PGE;
        regs.gpr[AX] = regs.cr3;
        regs.gpr[BX] = data;
        machine.run(load + remap + load + Bytes{0x0f, 0x22, 0xd8} + load + Bytes{0x0f, 0x01, 0x3b} + load, regs);
        CHECK(machine.registers().gpr[CX] == (global ? 0x13 : 0x22));
    }
}

TEST_CASE("a far call to a TSS runs the other task, and its iret comes back") {
    BenchMachine machine;
    constexpr u64 other = BenchMachine::tss + 0x100;
    machine.poke(BenchMachine::gdt + 0x30, std::array<u64, 2>{0x67 | BenchMachine::tss << 16 | u64{0x8b} << 40,
                                                              0x67 | other << 16 | u64{0x89} << 40});
    machine.poke(other + 0x20,
                 std::array<u32, 14>{handler, 2, 99, 0, 0, 0, stack / 2, 0, 0, 0, 0x10, 0x08, 0x10, 0x10});
    machine.write(handler, Bytes{0xa3} + little_endian(data) + Bytes{0xcf});
    Registers regs = BenchMachine::protected_mode();
    regs.tr.selector = 0x30;
    regs.gpr[AX] = 5;
    CHECK(!machine.run(Bytes{0x9a, 0, 0, 0, 0, 0x38, 0}, regs));
    CHECK(machine.peek<u32>(data) == 99);
    CHECK(machine.peek<u16>(other) == 0x30);
    CHECK(machine.registers().gpr[AX] == 5);
    CHECK((machine.registers().cr0 & cr0::TS) != 0);
}

TEST_CASE("a data breakpoint hit by mov ss is delivered after the int that follows has entered its handler") {
    BenchMachine machine;
    machine.set_gate(1, handler);
    machine.set_gate(3, handler + 16);
    machine.write(handler, Bytes{hlt});
    machine.poke(data, u16{0x10});
    Registers regs = BenchMachine::protected_mode();
    regs.dr[0] = data;
    regs.dr7 = 0x30401;
    machine.run(Bytes{0x8e, 0x15} + little_endian(data) + Bytes{0xcc}, regs);
    CHECK((machine.registers().dr6 & dr6::breakpoints) == 1);
    CHECK(machine.peek<u32>(stack - 24) == handler + 16);
}

TEST_CASE("the trap flag traps after one instruction") {
    BenchMachine machine;
    machine.set_gate(1, handler);
    machine.write(handler, Bytes{hlt});
    Registers regs = BenchMachine::protected_mode();
    regs.flags.assign(flag::TF, true);
    machine.run({0x40, 0x40}, regs);
    CHECK(machine.registers().gpr[AX] == 1);
    CHECK((machine.registers().dr6 & dr6::BS) != 0);
}

TEST_CASE("sysexit goes to ring 3 and sysenter comes back") {
    BenchMachine machine;
    Registers regs = BenchMachine::protected_mode();
    regs.sysenter_cs = 0x08;
    regs.sysenter_esp = stack;
    regs.sysenter_eip = code + 6;
    regs.gpr[DX] = code + 2;
    CHECK(!machine.run({0x0f, 0x35, 0x8c, 0xc8, 0x0f, 0x34}, regs));  // sysexit; mov eax, cs; sysenter
    CHECK(machine.registers().gpr[AX] == 0x1b);
    CHECK(machine.registers().gpr[SP] == stack);
}

TEST_CASE("syscall from compatibility mode goes to CSTAR") {
    BenchMachine machine;
    machine.write(handler, Bytes{hlt});
    Registers regs = BenchMachine::long_mode();
    regs.segment[CS] = Segment::flat(0x08, Segment::code);
    regs.efer |= efer::SCE;
    regs.star = u64{0x28} << 32;
    regs.cstar = handler;
    CHECK(!machine.run({0x0f, 0x05}, regs));
    CHECK(machine.registers().ip == handler + 1);
    CHECK(machine.registers().gpr[CX] == code + 2);
}

TEST_CASE("a return to an outer ring clears a null selector's RPL") {
    BenchMachine machine;
    machine.poke(stack, std::array<u32, 4>{code + 1, 0x1b, stack, 0x23});
    Registers regs = BenchMachine::protected_mode();
    regs.segment[DS] = {0, 0, 3, 0};
    machine.run({0xcb}, regs);
    CHECK(machine.registers().cpl == 3);
    CHECK(machine.registers().segment[DS].selector == 0);
}

TEST_CASE("addresses wrap at 1 MiB while the A20 gate is closed") {
    BenchMachine machine;
    machine.engine.set_a20(false);
    machine.run(store_byte(0x100500, 1), BenchMachine::protected_mode());
    machine.engine.set_a20(true);
    machine.run(store_byte(0x100500, 2), BenchMachine::protected_mode());
    CHECK(machine.peek<u8>(0x500) == 1);
    CHECK(machine.peek<u8>(0x100500) == 2);
}

TEST_CASE("decimal adjustment gives the manual's examples") {
    BenchMachine machine;
    const auto ax_after = [&](const Bytes& bytes) {
        return machine.run(bytes, BenchMachine::protected_mode()), machine.registers().gpr[AX];
    };
    CHECK(ax_after({0xb0, 0x79, 0x04, 0x35, 0x27}) == 0x14);  // 79 + 35, daa
    CHECK(ax_after({0xb0, 0x35, 0x2c, 0x47, 0x2f}) == 0x88);  // 35 - 47, das
    CHECK(ax_after({0xb0, 9, 0x04, 8, 0x37}) == 0x0107);      // 9 + 8, aaa
    CHECK(ax_after({0xb0, 63, 0xd4, 10}) == 0x0603);          // aam
    CHECK(ax_after({0xb0, 63, 0xd4, 10, 0xd5, 10}) == 63);    // and aad
}

TEST_CASE("rep movsb onto its own next byte repeats the first") {
    BenchMachine machine;
    machine.poke(data, u8{7});
    Registers regs = BenchMachine::protected_mode();
    regs.gpr[SI] = data;
    regs.gpr[DI] = data + 1;
    regs.gpr[CX] = 199;
    machine.run({0xf3, 0xa4}, regs);
    CHECK(std::ranges::count(machine.peek<std::array<u8, 256>>(data), 7) == 200);
}

}  // namespace
}  // namespace smpscope::test
