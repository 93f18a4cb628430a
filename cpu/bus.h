// All that a core knows of the world outside its caches: ports, device memory and its interrupt controller.
#pragma once

#include <optional>
#include <string>

#include "emu/ground/types.h"

namespace smpscope {

// Who asks and when. The device adds its round trip to `cost`.
struct BusCycle {
    CpuId cpu = 0;
    Cycle now = 0;
    bool burst = false;  // a word of `rep ins` or `rep outs` after the first
    Cycle cost = 0;
    bool is_constant = false;  // set by a read of a register that nothing but a reset can change
};

// Unless a function says that it is private, it is called as a shared action: every core has reached `now`, and the
// device may affect any of them at once. A private call can come while other cores are behind or ahead, so it must
// touch only the calling CPU's own local APIC, and schedule nothing.
class Bus {
public:
    virtual ~Bus() = default;

    virtual u32 read_port(BusCycle& cycle, u16 port, unsigned size) = 0;
    virtual void write_port(BusCycle& cycle, u16 port, unsigned size, u32 value) = 0;

    // 1 to 8 bytes at an address that is not RAM.
    virtual u64 read_device(BusCycle& cycle, PhysAddr address, unsigned size) = 0;
    virtual void write_device(BusCycle& cycle, PhysAddr address, unsigned size, u64 value) = 0;
    // Private, and with no side effect: the same read, if the address is a register of this CPU's local APIC.
    [[nodiscard]] virtual bool read_local(BusCycle& cycle, PhysAddr address, unsigned size, u64& value) const = 0;

    // The MSRs of the local APIC. No value, or false, makes the core raise #GP.
    virtual std::optional<u64> read_msr(BusCycle& cycle, u32 number) = 0;
    virtual bool write_msr(BusCycle& cycle, u32 number, u64 value) = 0;

    // The local APIC's task priority register, for CR8. Reading it is private.
    [[nodiscard]] virtual u8 task_priority(CpuId cpu) const = 0;
    virtual void set_task_priority(BusCycle& cycle, u8 priority) = 0;
    // Private, for CPUID: software can switch the local APIC off altogether.
    [[nodiscard]] virtual bool has_local_apic(CpuId cpu) const = 0;

    // Takes the interrupt that raised the core's interrupt line, and returns its vector. It is private unless
    // interrupt_is_external() says that the vector has to come from the 8259.
    virtual u8 acknowledge_interrupt(BusCycle& cycle) = 0;
    [[nodiscard]] virtual bool interrupt_is_external(CpuId cpu) const = 0;

    // The core has stopped for good: a triple fault, or a feature that is not emulated.
    virtual void on_triple_fault(CpuId cpu) = 0;
    virtual void on_unsupported(CpuId cpu, const std::string& feature) = 0;
};

}  // namespace smpscope
