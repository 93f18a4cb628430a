// A platform with no devices, for code that needs only cores and memory.
#pragma once

#include "emu/engine/engine.h"

namespace smpscope {

class EmptyPlatform : public Platform {
public:
    u32 read_port(BusCycle&, u16, unsigned) override { return ~0U; }
    void write_port(BusCycle&, u16, unsigned, u32) override {}
    u64 read_device(BusCycle&, PhysAddr, unsigned) override { return ~u64{0}; }
    void write_device(BusCycle&, PhysAddr, unsigned, u64) override {}
    [[nodiscard]] bool read_local(BusCycle&, PhysAddr, unsigned, u64&) const override { return false; }
    std::optional<u64> read_msr(BusCycle&, u32) override { return std::nullopt; }
    bool write_msr(BusCycle&, u32, u64) override { return false; }
    [[nodiscard]] u8 task_priority(CpuId) const override { return 0; }
    void set_task_priority(BusCycle&, u8) override {}
    [[nodiscard]] bool has_local_apic(CpuId) const override { return false; }
    u8 acknowledge_interrupt(BusCycle&) override { return 0; }
    [[nodiscard]] bool interrupt_is_external(CpuId) const override { return false; }
    void on_triple_fault(CpuId) override {}
    void on_unsupported(CpuId, const std::string&) override {}
    [[nodiscard]] Cycle next_event() const override { return never; }
    void run_events(Cycle) override {}
};

}  // namespace smpscope
