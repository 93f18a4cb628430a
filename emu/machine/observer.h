// What a whole machine tells an observer, beyond what its cores do. All of these calls come between windows.
#pragma once

#include "cpu/observer.h"

namespace smpscope {

class Engine;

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
