#include "emu/validate/published.h"

#include <algorithm>
#include <cmath>

#include "emu/config/machine_file.h"
#include "emu/validate/bare_programs.h"
#include "emu/validate/model.h"
#include "emu/validate/probes.h"

namespace smpscope::validate {
namespace {

constexpr double calibration_tolerance = 0.05;

Section latency_table(const MachineConfig& haswell) {
    using enum Distance;
    Section section{"Load-to-use latency", Role::Calibration, "cycles",
                    "Burtsev, lecture \"Synchronization\" (Utah, 2025), after Molka et al. (ICPP 2015)"};
    const auto add = [&](const char* what, const LineProbe& probe, Distance distance, double cycles) {
        const double model = run_on_model(haswell, probe.job(haswell.caches), distance).cycles;
        section.rows.push_back({what, haswell.name, model, cycles, cycles, calibration_tolerance});
    };
    constexpr LineProbe memory{.state = Walk::State::Uncached, .others = 0};
    add("own L1", {.level = Level::L1, .others = 0}, Local, 4);
    add("own L2", {.level = Level::L2, .others = 0}, Local, 12);
    add("own L3", {.level = Level::L3, .others = 0}, Local, 53);
    add("own memory", memory, Local, 241);
    add("another core's L1", {.level = Level::L1}, Local, 132);
    add("another core's L2", {.level = Level::L2}, Local, 122);
    add("other socket's L1", {.level = Level::L1}, OtherSocket, 282);
    add("other socket's L2", {.level = Level::L2}, OtherSocket, 272);
    add("other socket's L3", {.level = Level::L3}, OtherSocket, 215);
    add("other socket's memory", memory, OtherSocket, 365);
    return section;
}

Section instruction_table(const MachineConfig& haswell, const MachineConfig& skylake) {
    struct Row {
        const char* what;
        Kind kind;
        double haswell_low, haswell_high, skylake_low, skylake_high;
    };
    constexpr auto rows = std::to_array<Row>({
        {"lock xadd", Kind::LockedAdd, 19, 19, 18, 18},
        {"xchg", Kind::Exchange, 21, 21, 23, 23},
        {"mfence", Kind::Fence, 33, 33, 33, 33},
        {"pause", Kind::Pause, 9, 9, 140, 140},
        {"imul", Kind::Multiply, 3, 3, 3, 3},
        {"div, 32 bits", Kind::Divide32, 22, 29, 26, 26},
        {"div, 64 bits", Kind::Divide64, 32, 96, 35, 88},
        {"rdtsc", Kind::Rdtsc, 24, 24, 25, 25},
        {"cpuid", Kind::Cpuid, 100, 210, 100, 250},
        {"mispredicted branch", Kind::RandomBranch, 15, 20, 15, 20},
    });
    Section section{"Instructions", Role::Calibration, "cycles", "Agner Fog's instruction tables, and InstLatx64"};
    for (const MachineConfig* machine : {&haswell, &skylake}) {
        const auto time = [machine](Kind kind) { return run_on_model(*machine, instruction_probe(kind)).cycles; };
        for (const Row& row : rows) {
            const double cycles = row.kind == Kind::RandomBranch
                                      ? misprediction_cost(time(Kind::RandomBranch), time(Kind::SteadyBranch))
                                      : time(row.kind);
            section.rows.push_back({row.what, machine->name, cycles,
                                    machine == &haswell ? row.haswell_low : row.skylake_low,
                                    machine == &haswell ? row.haswell_high : row.skylake_high, calibration_tolerance});
        }
    }
    return section;
}

Section system_table(const MachineConfig& haswell) {
    RunOptions options;
    options.machine = haswell.name;
    options.cpus = 2;
    const SystemCosts costs = measure_system_costs(options);
    const auto row = [&](const char* what, double model, double cycles) {
        return Comparison{what, haswell.name, model, cycles, cycles, calibration_tolerance};
    };
    return {"Round trips",
            Role::Calibration,
            "cycles",
            "the LVDs paper (VEE 2020), and Burtsev's lecture for PCIe",
            {row("null system call", costs.fast_system_call, 140), row("int and iret", costs.software_interrupt, 607),
             row("device read", costs.device_read, 1500)}};
}

Comparison ping_pong(const MachineConfig& machine, Distance distance, double reference) {
    constexpr std::array names{"near", "other complex", "other socket"};
    const double model = nanoseconds(machine, run_on_model(machine, ping_pong_probe(), distance).cycles);
    return {fmt::format("ping-pong, {}", names[static_cast<std::size_t>(distance)]),
            machine.name,
            model,
            reference,
            reference,
            0.2};
}

Comparison increments(const MachineConfig& machine, unsigned threads, double reference) {
    const double model = threads * nanoseconds(machine, run_on_model(machine, increment_probe(threads)).cycles);
    return {fmt::format("increment, {} thread{}", threads, threads == 1 ? "" : "s"),
            machine.name,
            model,
            reference,
            reference,
            0.3};
}

ModelResult contend(const MachineConfig& machine, Kind lock, unsigned threads, unsigned hold) {
    return run_on_model(machine,
                        {.kind = lock, .threads = threads, .operations = 40 * threads, .trials = 2, .hold = hold});
}

// What holding the lock for longer adds, so that the rush at each release does not count.
double traffic_while_held(const MachineConfig& machine, Kind lock) {
    constexpr unsigned threads = 8, hold = 2000;
    const double more =
        contend(machine, lock, threads, 2 * hold).transactions - contend(machine, lock, threads, hold).transactions;
    return std::max(more, 0.0) * 1000 / hold;
}

}  // namespace

double Comparison::error() const { return model / std::clamp(model, low, high) - 1; }
bool Comparison::holds() const { return std::abs(error()) <= tolerance; }

std::vector<Section> compare_with_published() {
    using enum Distance;
    const MachineConfig haswell = load_machine("haswell-ep");
    const MachineConfig cascade_lake = load_machine("cascade-lake");
    const MachineConfig zen = load_machine("zen3");
    return {
        latency_table(haswell),
        instruction_table(haswell, cascade_lake),
        system_table(haswell),
        {"Contention that the files were fitted to",
         Role::Calibration,
         "ns",
         "nviennot/core-to-core-latency (Xeon 8275CL, EPYC 7R13); McKenney's perfbook (Xeon 8176)",
         {ping_pong(cascade_lake, Local, 46.6), ping_pong(cascade_lake, OtherSocket, 134.1),
          ping_pong(zen, Local, 22.7), ping_pong(zen, OtherCluster, 107.6), ping_pong(zen, OtherSocket, 198.3),
          increments(cascade_lake, 28, 624)}},
        {"Compare-and-swap ping-pong, one way",
         Role::Validation,
         "ns",
         "nviennot/core-to-core-latency (Xeon E5-2680 v4, a Broadwell)",
         {ping_pong(haswell, Local, 45.2), ping_pong(haswell, OtherSocket, 127.5)}},
        {"Atomic increments of one counter, for each thread, on one socket",
         Role::Validation,
         "ns",
         "McKenney's perfbook (Xeon 8176)",
         {increments(cascade_lake, 1, 4.8), increments(cascade_lake, 2, 64), increments(cascade_lake, 4, 113),
          increments(cascade_lake, 8, 203), increments(cascade_lake, 16, 372)}},
    };
}

// The shapes are those of Boyd-Wickizer et al., "Non-scalable locks are dangerous".
LockShapes measure_lock_shapes() {
    const MachineConfig machine = load_machine("haswell-ep");
    LockShapes shapes;
    for (const unsigned threads : {4U, 8U, 16U, 24U, 32U}) {
        shapes.hand_offs.push_back({threads, contend(machine, Kind::TicketLock, threads, 0).cycles,
                                    contend(machine, Kind::McsLock, threads, 0).cycles});
    }
    const HandOff &few = shapes.hand_offs.front(), &many = shapes.hand_offs.back();
    const double slope = (many.ticket - few.ticket) / (many.threads - few.threads);
    double off_line = 0, off_level = 0;
    for (const HandOff& point : shapes.hand_offs) {
        off_line =
            std::max(off_line, std::abs(point.ticket / (few.ticket + slope * (point.threads - few.threads)) - 1));
        off_level = std::max(off_level, std::abs(point.mcs / few.mcs - 1));
    }
    const double transfers = slope / static_cast<double>(machine.caches.at(Distance::Local).peer_l1);
    const double tas = traffic_while_held(machine, Kind::TasLock), ttas = traffic_while_held(machine, Kind::TtasLock);
    shapes.claims = {
        {fmt::format(
             "The ticket lock's hand-off grows linearly: no point is more than {:.0f}% off the line (limit 15%).",
             100 * off_line),
         off_line <= 0.15 && many.ticket > 2 * few.ticket},
        {fmt::format(
             "Each waiter adds {:.0f} cycles, or {:.2f} of a transfer between cores (about 0.5; limits 0.25 and 1).",
             slope, transfers),
         transfers >= 0.25 && transfers <= 1},
        {fmt::format("The MCS lock's hand-off is flat within {:.0f}% (limit 15%).", 100 * off_level),
         off_level <= 0.15},
        {fmt::format("While the lock is held, 7 waiters make {:.1f} transactions in 1000 cycles with test-and-set and "
                     "{:.1f} with test-and-test-and-set (limit a tenth).",
                     tas, ttas),
         ttas < tas / 10},
    };
    return shapes;
}

}  // namespace smpscope::validate
