// Each busy cycle is charged once, whatever the cores run and however the engine runs them.
#include "emu/record/accountant.h"

#include <doctest/doctest.h>

#include "tests/emu/engine/random_programs.h"

namespace smpscope::test {
namespace {

struct TimelineWanter : Observer {
    [[nodiscard]] bool wants_timeline() const override { return true; }
    void on_window_end() override {
        if (accountant != nullptr) accountant->make_room();
    }
    Accountant* accountant = nullptr;
};

struct Accounts {
    std::vector<Event> events;
    std::vector<CoreStatistics> counts;
    u64 digest = 0;
};

constexpr Cycle run_length = 200'000;

Accounts account_for(u64 seed, bool lockstep) {
    EngineConfig config = random_config(seed);
    config.lockstep = lockstep;
    BenchMachine machine(config);
    TimelineWanter observer;
    machine.engine.set_observer(&observer);
    start_random_program(machine, seed);

    Catalog catalog;
    const LockLedger ledger(catalog);
    const std::vector<KnownProgram> programs;
    const AddressSpaces spaces(programs, catalog.symbols);
    Accountant accountant(catalog, ledger, spaces, machine.engine, config.core);
    observer.accountant = &accountant;
    EventList list;
    for (Cycle now = 0; now < run_length;) {
        now = std::min(now + 7001, run_length);
        machine.engine.run_until(now);
        accountant.report(now, now == run_length, list);
    }

    Accounts accounts{list.events, {}, machine.engine.digest()};
    for (CpuId cpu = 0; cpu < machine.engine.cpus(); ++cpu)
        accounts.counts.push_back(machine.engine.core(cpu).statistics());
    return accounts;
}

TEST_CASE("the parts of each CPU add up to its busy cycles, and are the same in lockstep") {
    CycleSplit all;
    for (u64 seed = 0; seed < 40; ++seed) {
        CAPTURE(seed);
        const Accounts fast = account_for(seed, false);
        const Accounts slow = account_for(seed, true);
        CHECK(fast.digest == slow.digest);
        CHECK((fast.events == slow.events));

        for (CpuId cpu = 0; cpu < fast.counts.size(); ++cpu) {
            CycleSplit parts;
            Cycle stalled = 0, for_lines = 0;
            u64 instructions = 0;
            for (const Event& event : fast.events) {
                if (const auto* stall = std::get_if<StallEvent>(&event); stall != nullptr && stall->cpu == cpu)
                    for_lines += stall->cycles;
                const auto* cycles = std::get_if<CyclesEvent>(&event);
                if (cycles == nullptr || cycles->cpu != cpu) continue;
                parts += cycles->parts;
                stalled += cycles->stalled;
                instructions += cycles->instructions;
            }
            const CoreStatistics& counts = fast.counts[cpu];
            CHECK(parts.total() == run_length - counts.halted_cycles);
            CHECK(for_lines == parts[CyclePart::OtherCore]);
            // The core counts these by itself, so they show that no stall has passed for execution. It counts in
            // fractions of a cycle, and it counts a stall or an instruction that the end of the run cuts short whole or
            // not at all.
            CHECK(instructions + 1 >= counts.instructions);
            CHECK(instructions <= counts.instructions);
            const auto difference = std::abs(static_cast<double>(stalled) - static_cast<double>(counts.stall_cycles));
            if (random_config(seed).seed == 0)
                CHECK(difference <= 0.02 * static_cast<double>(counts.stall_cycles) + 2000);
            const Cycle penalties = counts.mispredictions * random_config(seed).core.mispredict;
            CHECK(parts[CyclePart::Mispredictions] <= penalties);
            CHECK(parts[CyclePart::Mispredictions] + 50 >= penalties * 98 / 100);
            all += parts;
        }
    }
    // Locks and devices are left to the tests with a whole machine.
    for (std::size_t part = 0; part < busy_parts; ++part) {
        if (CyclePart{static_cast<u8>(part)} != CyclePart::Spinning &&
            CyclePart{static_cast<u8>(part)} != CyclePart::Devices)
            CHECK(all.counts[part] != 0);
    }
}

}  // namespace
}  // namespace smpscope::test
