// The motherboard: it routes the cores' accesses to devices and the devices' interrupts to cores, and prices both.
#pragma once

#include <map>

#include "apic/apic_system.h"
#include "emu/engine/engine.h"
#include "emu/machine/chipset.h"
#include "emu/machine/ending.h"
#include "emu/machine/observer.h"

namespace smpscope {

// What leaves the board.
class BoardListener {
public:
    virtual ~BoardListener() = default;
    virtual void on_console(char character) = 0;
    virtual void on_ipi(const IpiEvent& event) = 0;
    // A write to the status port of docs/running.md.
    virtual void on_command_status(u8 /*kind*/, u8 /*status*/) {}
    virtual void end(Ending ending) = 0;
};

class Board final : public Platform, public Wiring, private ApicClient {
public:
    Board(const BoardPlan& plan, Ram& ram, BoardListener& listener);

    // Loads the guest and readies CPU 0.
    void power_on(Engine& engine);
    // The first step of power_on(), and all that a board needs before its state is loaded.
    void attach(Engine& engine) { engine_ = &engine; }
    void transfer(Archive& archive);

    [[nodiscard]] Chipset& devices() { return devices_; }
    [[nodiscard]] const ApicSystem& apics() const { return apics_; }
    [[nodiscard]] const std::vector<std::string>& notices() const { return notices_; }
    [[nodiscard]] Cycle last_event() const { return std::max(clock.last_event(), apics_.last_event()); }
    void tap_port(u16 port, std::function<void(char)> tap);

    // Platform
    [[nodiscard]] Cycle next_event() const override { return std::min(clock.next_event(), apics_.next_event()); }
    void run_events(Cycle now) override;
    u32 read_port(BusCycle& cycle, u16 port, unsigned size) override;
    void write_port(BusCycle& cycle, u16 port, unsigned size, u32 value) override;
    u64 read_device(BusCycle& cycle, PhysAddr address, unsigned size) override;
    void write_device(BusCycle& cycle, PhysAddr address, unsigned size, u64 value) override;
    [[nodiscard]] bool read_local(BusCycle& cycle, PhysAddr address, unsigned size, u64& value) const override;
    std::optional<u64> read_msr(BusCycle& cycle, u32 number) override;
    bool write_msr(BusCycle& cycle, u32 number, u64 value) override;
    [[nodiscard]] u8 task_priority(CpuId cpu) const override { return apics_.local(cpu).task_priority(); }
    void set_task_priority(BusCycle& cycle, u8 priority) override;
    [[nodiscard]] bool has_local_apic(CpuId cpu) const override { return apics_.local(cpu).is_present(); }
    u8 acknowledge_interrupt(BusCycle& cycle) override;
    [[nodiscard]] bool interrupt_is_external(CpuId cpu) const override { return apics_.interrupt_is_external(cpu); }
    void on_triple_fault(CpuId cpu) override;
    void on_unsupported(CpuId cpu, const std::string& feature) override;

    // Wiring
    void set_irq(unsigned line, bool asserted) override;
    void dma_read(PhysAddr address, std::span<u8> bytes) override { engine_->dma_read(address, bytes); }
    void dma_write(PhysAddr address, std::span<const u8> bytes) override { engine_->dma_write(address, bytes); }
    void set_a20(bool open) override { engine_->set_a20(open); }
    void request(PowerRequest request, u32 value) override;
    void notice(const std::string& message) override;

private:
    // ApicClient
    void set_interrupt_line(CpuId cpu, bool raised) override { engine_->core(cpu).set_interrupt_line(raised); }
    void on_delivery(const Delivery& delivery) override;

    void begin(BusCycle& cycle, Cycle cost);
    void start_guest();
    void hold_in_reset();
    void restart();

    BoardConfig latency_;
    bool reboots_;
    Ram& ram_;
    BoardListener& listener_;
    Engine* engine_ = nullptr;
    BootImage boot_;
    ApicSystem apics_;
    Chipset devices_;
    u32 asserted_lines_ = 0;
    CpuId accessing_cpu_ = no_cpu;
    std::map<u16, std::function<void(char)>> port_taps_;
    std::vector<std::string> notices_;
    Timer reset_timer_{clock, [this] { hold_in_reset(); }};
    Timer restart_timer_{clock, [this] { restart(); }};
};

}  // namespace smpscope
