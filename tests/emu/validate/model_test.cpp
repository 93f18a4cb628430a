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
    const std::vector<LitmusResult> results = run_litmus_tests({}, 4, 100);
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

}  // namespace
}  // namespace smpscope::validate
