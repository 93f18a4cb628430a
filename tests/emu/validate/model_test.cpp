#include "emu/validate/model.h"

#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>

#include "emu/config/machine_file.h"
#include "emu/validate/bare_programs.h"
#include "emu/validate/probes.h"

namespace smpscope::validate {
namespace {

using enum Distance;
using enum Walk::State;

TEST_CASE("timed pointer chases find every cell of the haswell-ep table within 5% or one cycle") {
    struct Cell {
        LineProbe probe;
        Distance distance;
        double cycles;
    };
    const MachineConfig machine = load_machine("haswell-ep");
    for (const Cell& cell : {
             Cell{{.level = Level::L1, .others = 0}, Local, 4},
             Cell{{.level = Level::L2, .others = 0}, Local, 12},
             Cell{{.level = Level::L3, .others = 0}, Local, 53},
             Cell{{.state = Uncached, .others = 0}, Local, 241},
             Cell{{.level = Level::L1}, Local, 132},
             Cell{{.level = Level::L2}, Local, 122},
             Cell{{.level = Level::L1}, OtherSocket, 282},
             Cell{{.level = Level::L2}, OtherSocket, 272},
             Cell{{.level = Level::L3}, OtherSocket, 215},
             Cell{{.state = Uncached, .others = 0}, OtherSocket, 365},
         }) {
        const double measured = run_on_model(machine, cell.probe.job(machine.caches), cell.distance).cycles;
        INFO(measured, " for ", cell.cycles);
        CHECK(std::abs(measured - cell.cycles) <= std::max(1.0, 0.05 * cell.cycles));
    }
}

TEST_CASE("over seeds, every allowed litmus outcome appears and no forbidden one does") {
    const std::vector<LitmusResult> results = run_litmus_tests({}, 8, 100);
    const auto seen = [&](const std::string& name) {
        const auto result = std::ranges::find(results, name, &LitmusResult::name);
        REQUIRE(result != results.end());
        return result->seen;
    };
    for (const std::string name :
         {"R", "R+po+po-rfi-po", "R+po+rfi-po", "RWC", "RWC+po+rfi-po", "SB", "SB+mfence+po", "SB+mfence+po-rfi-po",
          "SB+mfence+rfi-po", "SB+po+po-rfi-po", "SB+po+rfi-po", "SB+rfi-po+po-rfi-po", "SB+rfi-pos", "WRW+WR",
          "WRW+WR+po+rfi-po", "lost-update+incs"}) {
        CHECK_MESSAGE(seen(name) > 0, name);
    }
    for (const std::string name : {"2+2W",
                                   "LB",
                                   "MP",
                                   "MP+po+po-rfi-po",
                                   "R+po+mfence",
                                   "RWC+po+mfence",
                                   "S",
                                   "SB+mfences",
                                   "WRC",
                                   "WRR+2W",
                                   "WRW+2W",
                                   "WRW+WR+po+mfence",
                                   "WWC",
                                   "IRIW",
                                   "IRIW+xchgs",
                                   "SB+xchgs",
                                   "SB+lock-incs",
                                   "MP+xchg+po",
                                   "MP+po-xchg+po",
                                   "lost-update+lock-incs"}) {
        CHECK_MESSAGE(seen(name) == 0, name);
    }
    for (const LitmusResult& result : results) CHECK_MESSAGE(result.agrees(), result.name);
}

double cycles_on(const MachineConfig& machine, const LineProbe& probe, Distance distance = Local) {
    return run_on_model(machine, probe.job(machine.caches), distance).cycles;
}

doctest::Approx about(Cycle cycles) { return doctest::Approx(static_cast<double>(cycles)).epsilon(0.05); }

TEST_CASE("loads, stores and atomics cost what the file says for each state and distance") {
    using enum Walk::Access;
    for (const std::string name : {"haswell-ep", "cascade-lake", "zen3"}) {
        const MachineConfig machine = load_machine(name, std::vector<std::string>{"coherence.per_sharer=9"});
        const Cycle locked = machine.core.locked - machine.caches.l1_latency;
        for (const Distance distance : {Local, OtherCluster, OtherSocket}) {
            INFO(name, " at distance ", static_cast<int>(distance));
            const LatencyRow& row = machine.caches.at(distance);
            CHECK(cycles_on(machine, {Modified, Load}, distance) == about(row.peer_l1));
            CHECK(cycles_on(machine, {Exclusive, Load}, distance) == about(row.peer_clean));
            CHECK(cycles_on(machine, {Modified, Store}, distance) == about(row.peer_l1 + machine.core.fence));
            CHECK(cycles_on(machine, {Modified, Atomic}, distance) == about(row.peer_l1 + locked));
            CHECK(cycles_on(machine, {SharedByAll, Atomic}, distance) == about(row.invalidate + locked));
            CHECK(cycles_on(machine, {Shared, Atomic, Level::L1, 6}, distance) == about(row.invalidate + 45 + locked));
            // An L3 that is not inclusive has no copy of a line that cores have only read.
            CHECK(cycles_on(machine, {Shared, Load, Level::L1, 2}, distance) ==
                  about(machine.caches.l3_inclusive ? row.l3 : row.peer_clean));
        }
    }
}

TEST_CASE("a load of a Modified line leaves an upgrade to pay for, unless lines migrate") {
    const LineProbe update{Modified, Walk::Access::LoadThenAtomic};
    MachineConfig machine = load_machine("haswell-ep");
    CHECK(cycles_on(machine, update) == about(132 + 111 + 19 - 4));
    machine.caches.migratory = true;
    CHECK(cycles_on(machine, update) == about(132 + 19));
}

TEST_CASE("independent misses overlap, unless the core cannot look past a miss") {
    const LineProbe four_chains{Uncached, Walk::Access::FourLoads, Level::L1, 0};
    const auto with = [](const char* setting) { return load_machine("haswell-ep", std::vector<std::string>{setting}); };
    const double overlapped = cycles_on(with("coherence.miss_slots=10"), four_chains);
    CHECK(overlapped >= 241.0 / 4);
    CHECK(overlapped < 241.0 / 3);
    CHECK(cycles_on(with("coherence.miss_slots=2"), four_chains) == about(241 / 2));
    CHECK(cycles_on(with("core.reorder_buffer=1"), four_chains) == about(241));
}

TEST_CASE("a block pays for its issue slots, its ports, and a variable that a loop keeps in memory") {
    const MachineConfig machine = load_machine("haswell-ep");
    const auto cycles = [&](Kind kind) {
        return doctest::Approx(run_on_model(machine, instruction_probe(kind)).cycles).epsilon(0.05);
    };
    CHECK(cycles(Kind::Add) == 1);
    CHECK(cycles(Kind::Issue) == 1.0 / 4);
    CHECK(cycles(Kind::Load) == 1.0 / 2);
    CHECK(cycles(Kind::Store) == 1);
    CHECK(cycles(Kind::StoreThenLoad) == 5 + 1);
}

TEST_CASE("split locks, IPIs and device accesses cost what the file says") {
    RunOptions options;
    options.cpus = 2;
    options.set = {"core.split_lock=1900", "board.ipi=3000", "board.ipi_other_socket=6000", "board.device_write=4000"};
    const SystemCosts near = measure_system_costs(options);
    CHECK(near.split_lock == about(1900 + 19));
    CHECK(near.device_write == about(4000));
    CHECK(near.ipi == about(3000 + 300));
    options.sockets = 2;
    CHECK(measure_system_costs(options).ipi == about(6000 + 300));
}

}  // namespace
}  // namespace smpscope::validate
