#include "emu/machine/statistics.h"

#include <array>

namespace smpscope {
namespace {

constexpr u64 statistics_format = 1;

constexpr auto counters = std::to_array<std::pair<const char*, u64 CoreStatistics::*>>({
    {"instructions", &CoreStatistics::instructions},
    {"halted_cycles", &CoreStatistics::halted_cycles},
    {"stall_cycles", &CoreStatistics::stall_cycles},
    {"transactions", &CoreStatistics::transactions},
    {"hitm_local", &CoreStatistics::hitm_local},
    {"hitm_remote", &CoreStatistics::hitm_remote},
    {"l2_hits", &CoreStatistics::l2_hits},
    {"page_walks", &CoreStatistics::page_walks},
    {"atomics", &CoreStatistics::atomics},
    {"failed_atomics", &CoreStatistics::failed_atomics},
    {"mispredictions", &CoreStatistics::mispredictions},
    {"interrupts", &CoreStatistics::interrupts},
    {"exceptions", &CoreStatistics::exceptions},
});

}  // namespace

Json statistics_of(const Machine& machine) {
    const Engine& engine = machine.engine();
    CoreStatistics total;
    Json cpus = Json::array();
    for (CpuId cpu = 0; cpu < static_cast<CpuId>(engine.cpus()); ++cpu) {
        const CoreStatistics own = engine.core(cpu).statistics();
        Json entry = Json::object({{"cpu", cpu}, {"socket", machine.topology().socket_of(cpu)}});
        for (const auto& [name, counter] : counters) {
            entry.set(name, own.*counter);
            total.*counter += own.*counter;
        }
        cpus.push(std::move(entry));
    }

    const auto& ending = machine.ending();
    Json document = Json::object({
        {"format", statistics_format},
        {"stop", ending ? name_of(ending->reason) : "running"},
        {"status", ending ? Json(static_cast<int>(ending->status)) : Json()},
        {"digest", fmt::format("{:016x}", engine.digest())},
        {"machine", machine.config().name},
        {"frequency_mhz", machine.config().core.frequency_mhz},
        {"seed", machine.options().seed},
        {"cycles", machine.now()},
    });
    for (const auto& [name, counter] : counters) document.set(name, total.*counter);
    document.set("cpus", std::move(cpus));
    Json commands = Json::array();
    for (const CommandResult& result : machine.commands()) commands.push(command_json(result));
    document.set("commands", std::move(commands));
    return document;
}

}  // namespace smpscope
