// One processor, as the rest of the machine sees it: it runs up to a horizon, takes signals, and can be looked at.
#pragma once

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "cpu/fault.h"
#include "cpu/observer.h"
#include "cpu/registers.h"
#include "emu/ground/digest.h"
#include "emu/ground/statistics.h"

namespace smpscope {

struct CoreContext;
class Sequencer;

enum class Activity : u8 { Running, Stalled, Halted, WaitingForSipi, Shutdown };

struct RaisedException {
    Cycle cycle = 0;
    VirtAddr pc = 0;
    Fault fault;
    std::optional<u8> while_entering;  // the vector whose handler the core was trying to reach
};

class Core {
public:
    Core(CpuId id, CoreContext& context);
    ~Core();

    [[nodiscard]] CpuId id() const;
    [[nodiscard]] Activity activity() const;
    [[nodiscard]] CpuMode mode() const;
    // The cycle to put on a record made now.
    [[nodiscard]] Cycle now() const;
    // The linear address of the instruction that runs next, or that is stalled.
    [[nodiscard]] VirtAddr pc() const;
    [[nodiscard]] const Registers& registers() const;
    [[nodiscard]] CoreStatistics statistics() const;
    // The latest exception, and any that it led to before a handler was reached.
    [[nodiscard]] const std::vector<RaisedException>& exception_chain() const;

    // Looking has no side effects. peek() sees the core's own store buffer. It fails for an unmapped or device
    // address and, during a window, for a line that another core may be writing. peek_stack() does not refuse such a
    // line, and so is for memory that only the running thread writes.
    [[nodiscard]] std::optional<PhysAddr> peek_translation(VirtAddr address) const;
    [[nodiscard]] bool peek(VirtAddr address, std::span<u8> bytes) const;
    [[nodiscard]] bool peek_stack(VirtAddr address, std::span<u8> bytes) const;
    [[nodiscard]] bool has_line(LineAddr line) const;
    // When the instruction that is making an access was first tried.
    [[nodiscard]] Cycle instruction_start() const;
    // Has the observer told of stores to the line, by any core that has run a locked instruction since.
    void watch_stores(LineAddr line) const;
    // The pages of ring 3 code that the TLB has.
    [[nodiscard]] std::vector<VirtAddr> user_code_pages() const;

    // For shared actions, or before the run. CPU 0 starts at the reset vector; the others wait for a SIPI.
    void set_registers(const Registers& registers);  // also flushes the TLBs and makes the core run
    void set_interrupt_line(bool raised);            // may also be called from Bus::acknowledge_interrupt()
    void signal_nmi();
    void signal_init();  // CPU 0 starts again at the reset vector
    void signal_startup(u8 vector);

    // For the engine.
    [[nodiscard]] Sequencer& sequencer() const { return *sequencer_; }
    void add_to(Digest& digest) const;

private:
    [[nodiscard]] bool peek(VirtAddr address, std::span<u8> bytes, bool cautious) const;

    std::unique_ptr<Sequencer> sequencer_;
};

}  // namespace smpscope
