#include "emu/validate/costs.h"

#include "emu/config/machine_file.h"
#include "emu/validate/bare_programs.h"
#include "emu/validate/model.h"
#include "emu/validate/probes.h"

namespace smpscope::validate {
namespace {

std::string whole_cycles(double cycles) { return fmt::format("{:.0f}", cycles); }

Table line_costs(const MachineConfig& machine) {
    using enum Walk::State;
    using enum Walk::Access;
    Table table{{{"the line is", Column::Kind::Text},
                 {"at", Column::Kind::Text},
                 {"load"},
                 {"load, 4\nat once"},
                 {"store and\nmfence"},
                 {"lock\nxadd"}}};
    const auto add = [&](const char* state, const char* place, LineProbe probe, Distance distance) {
        std::vector<std::string>& row = table.rows.emplace_back(std::vector<std::string>{state, place});
        for (const Walk::Access access : {Load, FourLoads, Store, Atomic}) {
            probe.access = access;
            row.push_back(whole_cycles(run_on_model(machine, probe.job(machine.caches), distance).cycles));
        }
    };
    add("Modified, in L1", "this core", {.others = 0}, Distance::Local);
    add("Modified, in L2", "this core", {.level = Level::L2, .others = 0}, Distance::Local);
    for (const auto& [place, distance] : {std::pair{"same L3", Distance::Local},
                                          {"other cluster", Distance::OtherCluster},
                                          {"other socket", Distance::OtherSocket}}) {
        if (distance == Distance::OtherCluster && !machine.has_clusters()) continue;
        if (distance == Distance::Local && machine.cores_per_cluster == 1) continue;
        add("Modified, in L1", place, {}, distance);
        add("Modified, in L2", place, {.level = Level::L2}, distance);
        add("Exclusive", place, {.state = Exclusive}, distance);
        add("Shared by 2", place, {.state = Shared, .others = 2}, distance);
        add("Shared by 7", place, {.state = Shared, .others = 7}, distance);
        add("Shared by 1 and this core", place, {.state = SharedByAll}, distance);
        add("in L3 alone", place, {.level = Level::L3}, distance);
    }
    add("uncached", "this socket", {.state = Uncached, .others = 0}, Distance::Local);
    add("uncached", "other socket", {.state = Uncached, .others = 0}, Distance::OtherSocket);
    return table;
}

Table system_costs(RunOptions options) {
    options.cpus = 2;
    options.sockets = 1;
    const SystemCosts near = measure_system_costs(options);
    options.sockets = 2;
    return {{{"event", Column::Kind::Text}, {"cycles"}},
            {{"sysenter and sysexit", whole_cycles(near.fast_system_call)},
             {"int and iret", whole_cycles(near.software_interrupt)},
             {"IPI to its handler, same socket", whole_cycles(near.ipi)},
             {"IPI to its handler, other socket", whole_cycles(measure_system_costs(options).ipi)},
             {"lock inc across two lines", whole_cycles(near.split_lock)},
             {"read of a device", whole_cycles(near.device_read)},
             {"write to a device", whole_cycles(near.device_write)}}};
}

}  // namespace

void describe_costs(const RunOptions& options, Page& page) {
    const MachineConfig machine = load_machine(options.machine, options.set);
    page.heading(fmt::format("Cycles of one access on {}", machine.name));
    page.table(line_costs(machine));
    page.blank_line();
    page.heading("Kernel and board, with handlers that do nothing");
    page.table(system_costs(options));
}

}  // namespace smpscope::validate
