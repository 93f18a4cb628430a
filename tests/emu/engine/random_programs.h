// Random programs for several cores that share data, take interrupts, spin and halt.
#pragma once

#include "tests/cpu/random_instructions.h"

namespace smpscope::test {

inline constexpr u64 shared_data = BenchMachine::data;
inline constexpr u64 handler = BenchMachine::code - 0x100;
inline constexpr u64 page_directory = 0x8000;

inline const std::vector<std::string> tiny_caches{"l1i.size=256",
                                                  "l1i.ways=2",
                                                  "l1d.size=256",
                                                  "l1d.ways=2",
                                                  "l2.size=1K",
                                                  "l2.ways=2",
                                                  "l3.size=4K",
                                                  "l3.ways=4",
                                                  "tlb.entries=4",
                                                  "tlb.level2_entries=8",
                                                  "coherence.store_buffer=3",
                                                  "coherence.miss_slots=2"};

// ebx points into the shared data and esp at the stack, so random instructions must leave both alone.
inline bool is_harmless(const Instruction& insn) {
    const auto is_reserved = [](const Operand& operand) {
        return !operand.is_memory() && !operand.is_immediate() && (operand.number == BX || operand.number == SP);
    };
    const bool is_near = insn.base == BX && insn.index == no_register && std::abs(insn.displacement) < 128 &&
                         !(insn.mnemonic >= Mnemonic::Bt && insn.mnemonic <= Mnemonic::Btc);
    const bool divides =
        insn.mnemonic == Mnemonic::Div || insn.mnemonic == Mnemonic::Idiv || insn.mnemonic == Mnemonic::Aam;
    return is_plain_integer(insn) && !divides && std::ranges::none_of(insn.operands, is_reserved) &&
           (!insn.has_memory_operand() || is_near);
}

// While a shared bit is set: takes a lock of its own and scans for a while, which ends in a misprediction.
inline Bytes polling_loop(const Bytes& extra) {
    const Bytes body = Bytes{0x51, 0x87, 0x0c, 0x24} +               // push ecx; xchg [esp], ecx
                       Bytes{0xb9, 20, 0, 0, 0, 0x49, 0x75, 0xfd} +  // mov ecx, 20; dec ecx; jnz
                       extra + Bytes{0x59, 0xf6, 0x03, 0x01};        // pop ecx; test byte [ebx], 1
    return body + Bytes{0x75, static_cast<u8>(-body.size() - 2)};
}

inline Bytes random_atomic(Random& random) {
    const std::array<Bytes, 8> forms{{{0x87, 0x0b},
                                      {0x86, 0x0b},
                                      {0xf0, 0x0f, 0xc1, 0x0b},
                                      {0xf0, 0x0f, 0xb1, 0x0b},
                                      {0x8b, 0x03, 0xf0, 0x0f, 0xb1, 0x0b},
                                      {0xf0, 0x83, 0x0c, 0x24, 0x00},
                                      {0xf0, 0x29, 0x4b, 0x04},
                                      {0x66, 0xf0, 0xff, 0x0b}}};
    return forms[random() % forms.size()];
}

inline Bytes random_piece(Random& random, u64 here) {
    const auto any = [&](bool in_memory) {
        return random_instruction(
                   random, CodeSize::Bits32,
                   [&](const Instruction& insn) { return is_harmless(insn) && insn.has_memory_operand() == in_memory; })
            .bytes;
    };
    const auto somewhere = [&] {
        return little_endian(shared_data + 128 + (random() % 4 == 0 ? random() % 0x8000 : random() % 64));
    };
    const Bytes inner = any(random() % 2 == 0);
    const auto inner_size = static_cast<u8>(inner.size());
    switch (random() % 36) {
    case 0: return Bytes{0xbb} + somewhere();                // mov ebx, ...
    case 1: return {0x0f, 0xae, 0xf0};                       // mfence
    case 2: return Bytes{0x50} + inner + Bytes{0x59};        // push eax ... pop ecx
    case 3: return Bytes{0x9c, 0xfa} + inner + Bytes{0x9d};  // pushf, cli ... popf
    case 4: return Bytes{0xfa} + inner + Bytes{0xfb};        // cli ... sti
    case 5:
        return Bytes{0xeb, static_cast<u8>(inner_size + 1)} + inner + Bytes{0xc3, 0xe8} +
               little_endian(-u64{inner_size} - 6);  // a call
    case 6:
        return Bytes{0xbe} + somewhere() + Bytes{0xbf} + somewhere() + Bytes{0xb9} + little_endian(random() % 50) +
               Bytes{0xf3, std::array<u8, 3>{0xa5, 0xaa, 0xab}[random() % 3]};
    case 7:
        return random() % 8
                   ? inner
                   : Bytes{0xfe, 0x05} + little_endian(here + 7) + Bytes{0x04, 0};  // changes the next add's immediate
    case 8: return {0x0f, 0x31};                                                    // rdtsc
    case 9:
        return random() % 4 ? Bytes{0x0f, 0x01, 0x3b}
                            : Bytes{0x0f, 0x20, 0xd8, 0x0f, 0x22, 0xd8};        // invlpg, or reload cr3
    case 10: return Bytes{0xb8} + little_endian(here + 7) + Bytes{0xff, 0xe0};  // jmp eax
    case 11: return random() % 8 ? Bytes{0xf3, 0x90} : Bytes{0xf4};             // pause, or hlt
    case 12: return {0xf3, 0x90, 0xf6, 0x03, 0x01, 0x75, 0xf9};                 // spins while a shared bit is set
    case 13:
    case 14:
    case 15: return Bytes{static_cast<u8>(0x70 + random() % 16), inner_size} + inner;
    case 16:
    case 17: return Bytes{0x39, 0xc8, static_cast<u8>(0x70 + random() % 16), inner_size} + inner;  // cmp and jump
    case 20: return Bytes{0x65} + any(true);                                                       // through gs
    case 21:
        return Bytes{static_cast<u8>(0x38 + random() % 4), 0x03, static_cast<u8>(0x70 + random() % 16), inner_size} +
               inner;
    case 22:
        return Bytes{static_cast<u8>(0x84 + random() % 2), 0xc1, static_cast<u8>(0x70 + random() % 16), inner_size} +
               inner;
    case 23: return random_atomic(random);
    case 24: return polling_loop(random() % 2 ? Bytes{} : Bytes{0xff, 0x44, 0x24, 0xc0});  // inc dword [esp - 64]
    case 25: return Bytes{0xff, 0x33} + inner + Bytes{0x59};                               // push [ebx] ... pop ecx
    case 26:
        return Bytes{0xf6, 0xc4, static_cast<u8>(random()), static_cast<u8>(0x70 + random() % 16), inner_size} +
               inner;  // test ah
    case 18: return {0x89, 0x43, static_cast<u8>(random())};
    case 19: return {0x8b, 0x4b, static_cast<u8>(random())};
    default: return random() % 3 == 0 ? inner : any(false);
    }
}

// All CPUs run the same endless loop, from different registers.
inline Bytes random_program(Random& random) {
    Bytes program;
    while (program.size() < 700) program = program + random_piece(random, BenchMachine::code + program.size());
    return program + Bytes{0xe9} + little_endian(-program.size() - 5);
}

inline EngineConfig random_config(u64 seed) {
    const auto cpus = static_cast<unsigned>(1 + seed % 5);
    EngineConfig config = bench_config(cpus, seed % 3 == 0 ? tiny_caches : std::vector<std::string>{});
    config.topology.cpus_per_socket = config.topology.cpus_per_cluster = 2;
    config.caches.l3_inclusive = seed % 4 != 0;
    config.caches.migratory = seed % 7 == 0;
    config.seed = seed % 7 == 0 ? seed : 0;
    return config;
}

inline void start_random_program(BenchMachine& machine, u64 seed) {
    const unsigned cpus = machine.engine.cpus();
    Random random(seed);
    machine.write(BenchMachine::code, random_program(random));
    machine.write(handler, Bytes{0xff, 0x03, 0xcf});  // inc dword [ebx]; iret
    machine.set_gate(BenchMachine::timer_vector, handler);
    machine.start_timer(seed % 6 == 5 ? 20'000 : 1500);
    machine.poke(page_directory, u32{page_directory + page_size + 3});
    for (u32 page = 0; page < 1024; ++page) machine.poke(page_directory + page_size + page * 4, page * page_size | 3);
    for (CpuId cpu = 0; cpu < cpus; ++cpu) {
        Registers regs = BenchMachine::protected_mode();
        for (unsigned gpr = AX; gpr <= DI; ++gpr) regs.gpr[gpr] = static_cast<u32>(random());
        regs.gpr[BX] = shared_data + 128;
        regs.gpr[SP] = BenchMachine::stack - cpu * 0x400U;
        regs.flags.assign(flag::IF, true);
        regs.segment[GS].base = cpu * 8U;
        regs.cr3 = page_directory;
        regs.cr0 |= seed % 2 == 0 ? cr0::PG : 0;
        machine.engine.core(cpu).set_registers(regs);
    }
}

}  // namespace smpscope::test
