// What a whole machine tells an observer, beyond what its cores do. All of these calls come between windows.
#pragma once

#include "cpu/observer.h"

namespace smpscope {

class Engine;

// The delivery modes of an interrupt message, with the numbers of the APIC's command register.
enum class IpiKind : u8 { Fixed = 0, LowestPriority = 1, Smi = 2, Nmi = 4, Init = 5, Startup = 6, External = 7 };

// One for each CPU that an inter-processor interrupt reaches.
struct IpiEvent {
    Cycle cycle = 0;  // of arrival
    Cycle sent = 0;
    CpuId from = 0;
    CpuId to = 0;
    IpiKind kind = IpiKind::Fixed;
    u8 vector = 0;

    bool operator==(const IpiEvent&) const = default;
};

class MachineObserver : public Observer {
public:
    virtual void on_start(Engine&) {}
    virtual void on_ipi(const IpiEvent&) {}
    virtual void on_console(Cycle, char) {}
    // The machine has typed the newline of the command with this index.
    virtual void on_command(Cycle, unsigned /*index*/) {}

    // on_tick() comes at every multiple of tick_interval(), with all cores at that cycle.
    [[nodiscard]] virtual Cycle tick_interval() const { return never; }
    virtual void on_tick(Cycle) {}

    virtual void on_stop(Cycle) {}
};

}  // namespace smpscope
