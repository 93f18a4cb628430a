// How each CPU was started, and how far it got.
#pragma once

#include <array>

#include "emu/trace/catalog.h"
#include "emu/trace/sink.h"

namespace smpscope {

// From a reset or an INIT on. Firmware starts the CPUs once, and the kernel again. What did not happen is `never`.
struct CpuStart {
    Cycle init = never;
    Cycle startup = never;  // the SIPI that it acted on
    CpuId started_by = no_cpu;
    u8 vector = 0;
    unsigned sipis = 0;                                               // that arrived, whether or not it acted on them
    std::array<Cycle, 5> entered{never, never, never, never, never};  // first, by CpuMode
    u64 mode_switches = 0;
    Cycle first_interrupt = never;
};

struct CpuBoot {
    std::vector<CpuStart> starts;  // at least one
    // Whether it runs at the end: CPU 0 does from reset, and any other from a SIPI until the next INIT.
    bool started = false;
};

struct BootReport {
    std::vector<CpuBoot> cpus;

    [[nodiscard]] CpuSet never_started() const;
};

// It needs the events from cycle 0 on.
class BootAnalysis final : public EventSink {
public:
    explicit BootAnalysis(const Catalog& catalog);

    void on_control(const ControlEvent& event) override;
    void on_ipi(const IpiEvent& event) override;

    [[nodiscard]] const BootReport& report() const { return report_; }

private:
    BootReport report_;
};

}  // namespace smpscope
