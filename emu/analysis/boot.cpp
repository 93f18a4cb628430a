#include "emu/analysis/boot.h"

#include <algorithm>

namespace smpscope {

CpuSet BootReport::never_started() const {
    CpuSet set = 0;
    for (std::size_t cpu = 1; cpu < cpus.size(); ++cpu) {
        if (std::ranges::all_of(cpus[cpu].starts, [](const CpuStart& start) { return start.startup == never; })) {
            set |= only(static_cast<CpuId>(cpu));
        }
    }
    return set;
}

BootAnalysis::BootAnalysis(const Catalog& catalog) {
    report_.cpus.assign(catalog.run.topology.cpus, {{CpuStart{}}, false});
    report_.cpus.front().started = true;
}

void BootAnalysis::on_control(const ControlEvent& event) {
    constexpr std::size_t most_starts = 16;
    CpuBoot& cpu = report_.cpus[event.cpu];
    if (event.kind == ControlKind::Init && cpu.started) {
        if (cpu.starts.size() == most_starts) cpu.starts.pop_back();
        cpu.starts.emplace_back();
        cpu.started = event.cpu == 0;
    }
    CpuStart& start = cpu.starts.back();
    switch (event.kind) {
    case ControlKind::Init: start.init = std::min(start.init, event.cycle); break;
    case ControlKind::Startup:
        cpu.started = true;
        start.startup = event.cycle;
        start.vector = static_cast<u8>(event.value);
        break;
    case ControlKind::ModeSwitch:
        ++start.mode_switches;
        if (event.value < start.entered.size())
            start.entered[event.value] = std::min(start.entered[event.value], event.cycle);
        break;
    case ControlKind::Interrupt: start.first_interrupt = std::min(start.first_interrupt, event.cycle); break;
    default: break;
    }
}

void BootAnalysis::on_ipi(const IpiEvent& event) {
    if (event.kind != IpiKind::Startup) return;
    CpuStart& start = report_.cpus[event.to].starts.back();
    if (start.sipis++ == 0) start.started_by = event.from;
}

}  // namespace smpscope
