// Random programs on several cores: the windows, the quick handlers and observers must change nothing.
#include <doctest/doctest.h>

#include "emu/ground/archive.h"
#include "tests/cpu/random_instructions.h"

namespace smpscope::test {
namespace {

constexpr u64 shared_data = BenchMachine::data;
constexpr u64 handler = BenchMachine::code - 0x100;
constexpr u64 page_directory = 0x8000;

const std::vector<std::string> tiny_caches{"l1i.size=256",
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
bool is_harmless(const Instruction& insn) {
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
Bytes polling_loop(const Bytes& extra) {
    const Bytes body = Bytes{0x51, 0x87, 0x0c, 0x24} +               // push ecx; xchg [esp], ecx
                       Bytes{0xb9, 20, 0, 0, 0, 0x49, 0x75, 0xfd} +  // mov ecx, 20; dec ecx; jnz
                       extra + Bytes{0x59, 0xf6, 0x03, 0x01};        // pop ecx; test byte [ebx], 1
    return body + Bytes{0x75, static_cast<u8>(-body.size() - 2)};
}

Bytes random_atomic(Random& random) {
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

Bytes random_piece(Random& random, u64 here) {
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
Bytes random_program(Random& random) {
    Bytes program;
    while (program.size() < 700) program = program + random_piece(random, BenchMachine::code + program.size());
    return program + Bytes{0xe9} + little_endian(-program.size() - 5);
}

// Hashes all that it is told, in the order that cpu/observer.h promises to be fixed.
class Listener : public Observer {
public:
    explicit Listener(bool private_hits) : private_hits_(private_hits) {}
    Digest digest;

private:
    struct Record {
        Cycle cycle;
        CpuId cpu;
        u64 content;
    };
    void on_access(const Access& a) override {
        pending_.push_back({a.cycle, a.cpu, scramble(a.pc) ^ a.physical << 16 ^ a.latency});
    }
    void on_release(const LineRelease& r) override {
        pending_.push_back({r.cycle, r.cpu, scramble(r.touched.read) ^ r.touched.written});
    }
    void on_control(const ControlEvent& e) override { pending_.push_back({e.cycle, e.cpu, e.pc}); }
    void on_probe(const Core& core, const CodeSite& site) override {
        pending_.push_back({core.now(), core.id(), site.address ^ core.registers().gpr[AX]});
    }
    [[nodiscard]] bool wants_probe(const CodeSite& site) const override { return site.address % 16 == 0; }
    [[nodiscard]] bool wants_private_hits() const override { return private_hits_; }
    void on_window_end() override {
        std::ranges::stable_sort(pending_, {},
                                 [](const Record& record) { return std::pair(record.cycle, record.cpu); });
        on_events_end();
    }
    void on_events_end() override {
        for (const Record& record : std::exchange(pending_, {})) digest.add(record.cycle, record.cpu, record.content);
    }

    bool private_hits_;
    std::vector<Record> pending_;
};

struct Variation {
    bool lockstep = false;
    Listener* listener = nullptr;
    Cycle slice = never;
    bool restores = false;  // after each slice the run goes on in a new machine, from a snapshot
    std::size_t decoded_code_bytes = 1 << 20;
};

u64 run_random_program(u64 seed, const Variation& variation) {
    constexpr Cycle length = 300'000;
    const auto cpus = static_cast<unsigned>(1 + seed % 5);
    EngineConfig config = bench_config(cpus, seed % 3 == 0 ? tiny_caches : std::vector<std::string>{});
    config.topology.cpus_per_socket = config.topology.cpus_per_cluster = 2;
    config.caches.l3_inclusive = seed % 4 != 0;
    config.caches.migratory = seed % 7 == 0;
    config.seed = seed % 7 == 0 ? seed : 0;
    config.lockstep = variation.lockstep;
    config.decoded_code_bytes = variation.decoded_code_bytes;
    auto first = std::make_unique<BenchMachine>(config);
    BenchMachine& machine = *first;
    machine.engine.set_observer(variation.listener);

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

    auto current = std::move(first);
    while (current->engine.now() < length) {
        current->engine.run_until(current->engine.now() + std::min(variation.slice, length - current->engine.now()));
        if (!variation.restores) continue;
        Archive saving;
        current->transfer(saving);
        Archive loading(saving.output());
        current = std::make_unique<BenchMachine>(config);
        current->transfer(loading);
    }
    for (CpuId cpu = 0; cpu < cpus; ++cpu) {
        const CoreStatistics counts = current->engine.core(cpu).statistics();
        REQUIRE(counts.exceptions == 0);
        REQUIRE(counts.instructions > 200);
    }
    return current->engine.digest();
}

TEST_CASE(
    "random programs have one digest: fast, in lockstep, observed, cut into slices, restored, and short of room for "
    "code") {
    for (u64 seed = 1; seed <= 60; ++seed) {
        CAPTURE(seed);
        const u64 digest = run_random_program(seed, {});
        Listener fast(seed % 8 == 1);
        Listener slow(seed % 8 == 1);
        CHECK(run_random_program(seed, {.lockstep = true}) == digest);
        CHECK(run_random_program(seed, {.listener = &fast}) == digest);
        CHECK(run_random_program(seed, {.lockstep = true, .listener = &slow}) == digest);
        CHECK(run_random_program(seed, {.slice = 37}) == digest);
        CHECK(run_random_program(seed, {.decoded_code_bytes = 20'000}) == digest);
        if (seed <= 20) CHECK(run_random_program(seed, {.slice = 70'001, .restores = true}) == digest);
        CHECK(fast.digest.value() == slow.digest.value());
    }
}

TEST_CASE("a loop that polls under a lock is parked, unless it leaves something behind in memory") {
    const auto outcome_of = [](const Bytes& extra, bool lockstep, Cycle limit) {
        EngineConfig config = bench_config();
        config.lockstep = lockstep;
        BenchMachine machine(config);
        Registers regs = BenchMachine::protected_mode();
        regs.gpr[BX] = shared_data;
        machine.poke(shared_data, u32{1});
        machine.write(BenchMachine::code, polling_loop(extra) + Bytes{BenchMachine::hlt});
        machine.engine.core(0).set_registers(regs);
        machine.engine.run_until(limit);
        return std::pair(machine.engine.core(0).activity(), machine.engine.digest());
    };
    CHECK(outcome_of({}, false, 2'000'000) == outcome_of({}, true, 2'000'000));
    CHECK(outcome_of({}, false, 1'000'000'000'000).first == Activity::Running);  // hours, if it were run

    // add dword [ebx + 4], 0x10000; adc dword [ebx], 0: the wait ends after 65,536 rounds
    const Bytes counts{0x81, 0x43, 0x04, 0, 0, 1, 0, 0x83, 0x13, 0x00};
    CHECK(outcome_of(counts, false, never) == outcome_of(counts, true, never));
    CHECK(outcome_of(counts, false, never).first == Activity::Halted);
}

TEST_CASE("a push from memory survives its own load taking the stack's line out of the L1") {
    constexpr u64 stack = shared_data + 0x20, source = stack + 9 * page_size;  // a page apart is the same set
    const auto load = [](u64 address) { return Bytes{0xa1} + little_endian(address); };
    const auto load_ways = [&](unsigned count) {
        Bytes loads;
        for (unsigned way = 1; way <= count; ++way) loads = loads + load(stack + way * page_size);
        return loads;
    };
    const Bytes push_and_pop{0x50, 0x58}, mfence{0x0f, 0xae, 0xf0};
    const Bytes wait = Bytes{0xb9} + little_endian(2000) + Bytes{0x49, 0x75, 0xfd};
    // The source is in the L2 alone, the stack's line is the oldest of its set, and a store waits in the buffer.
    const Bytes round = load(source) + wait + load_ways(8) + push_and_pop + mfence + wait + push_and_pop +
                        load_ways(7) + Bytes{0x89, 0x03, 0xff, 0x35} +
                        little_endian(source) +                                         // mov [ebx], eax; push [source]
                        Bytes{0x58} + mfence + Bytes{0x81, 0xc3, 0, 0x10, 0, 0, 0x4e};  // add ebx, 4096; dec esi
    const auto digest_of = [&](bool lockstep) {
        EngineConfig config = bench_config();
        config.lockstep = lockstep;
        BenchMachine machine(config);
        Registers regs = BenchMachine::protected_mode();
        regs.gpr[SP] = stack;
        regs.gpr[BX] = shared_data + 0x100100;
        regs.gpr[SI] = 50;
        CHECK(!machine.run(round + Bytes{0x0f, 0x85} + little_endian(-round.size() - 6), regs));
        return machine.engine.digest();
    };
    CHECK(digest_of(false) == digest_of(true));
}

TEST_CASE("different programs have different digests") {
    CHECK(run_random_program(1, {}) != run_random_program(61, {}));
}

}  // namespace
}  // namespace smpscope::test
