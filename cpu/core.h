// One processor. This is the part of its interface that the rest of the machine uses.
#pragma once

#include <optional>
#include <span>

#include "cpu/observer.h"
#include "cpu/registers.h"
#include "cpu/statistics.h"

namespace smpscope {

enum class Activity : u8 { Running, Stalled, Halted, WaitingForSipi, Shutdown };

class Core {
public:
    [[nodiscard]] CpuId id() const;
    [[nodiscard]] Activity activity() const;
    [[nodiscard]] CpuMode mode() const;
    // The cycle to put on a record made now.
    [[nodiscard]] Cycle now() const;
    // The linear address of the instruction that runs next, or that is stalled.
    [[nodiscard]] VirtAddr pc() const;
    [[nodiscard]] const Registers& registers() const;
    [[nodiscard]] CoreStatistics statistics() const;

    // Looking has no side effects. peek() sees the core's own store buffer. It fails for an unmapped or device
    // address and, during a window, for a line that another core may be writing.
    [[nodiscard]] std::optional<PhysAddr> peek_translation(VirtAddr address) const;
    [[nodiscard]] bool peek(VirtAddr address, std::span<u8> bytes) const;

    // The rest is for shared actions, or before the run. CPU 0 starts at the reset vector; the others wait for a SIPI.
    void set_registers(const Registers& registers);  // also flushes the TLBs and makes the core run
    void set_interrupt_line(bool raised);            // may also be called from Bus::acknowledge_interrupt()
    void signal_nmi();
    void signal_init();
    void signal_startup(u8 vector);
};

}  // namespace smpscope
