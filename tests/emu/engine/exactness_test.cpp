// Random programs on several cores: the windows, the quick handlers and observers must change nothing.
#include <doctest/doctest.h>

#include "emu/ground/archive.h"
#include "tests/cpu/random_instructions.h"
#include "tests/emu/engine/random_programs.h"

namespace smpscope::test {
namespace {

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
    EngineConfig config = random_config(seed);
    const unsigned cpus = config.topology.cpus;
    config.lockstep = variation.lockstep;
    config.decoded_code_bytes = variation.decoded_code_bytes;
    auto first = std::make_unique<BenchMachine>(config);
    BenchMachine& machine = *first;
    machine.engine.set_observer(variation.listener);

    start_random_program(machine, seed);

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
