// One core's interrupt controller, in xAPIC or x2APIC mode. It holds state only: what has to leave it is returned to
// ApicSystem.
#pragma once

#include <array>
#include <optional>

#include "apic/message.h"
#include "apic/timer.h"
#include "apic/vector_set.h"

namespace smpscope {

// A register's offset in the APIC's page divided by 16, which is also how x2APIC numbers its MSRs.
enum class ApicRegister : u8 {
    Id = 0x02,
    Version = 0x03,
    TaskPriority = 0x08,
    ArbitrationPriority = 0x09,
    ProcessorPriority = 0x0a,
    EndOfInterrupt = 0x0b,
    RemoteRead = 0x0c,
    LogicalDestination = 0x0d,
    DestinationFormat = 0x0e,
    Spurious = 0x0f,
    InService = 0x10,  // eight registers, like the next two
    TriggerMode = 0x18,
    Request = 0x20,
    ErrorStatus = 0x28,
    CommandLow = 0x30,
    CommandHigh = 0x31,
    LvtTimer = 0x32,
    LvtThermal = 0x33,
    LvtPerformance = 0x34,
    LvtLint0 = 0x35,
    LvtLint1 = 0x36,
    LvtError = 0x37,
    InitialCount = 0x38,
    CurrentCount = 0x39,
    DivideConfiguration = 0x3e,
    SelfIpi = 0x3f,  // only in x2APIC mode
};

class LocalApic {
public:
    static constexpr PhysAddr default_base = 0xfee00000;
    static constexpr u32 base_msr = 0x1b, deadline_msr = 0x6e0, first_register_msr = 0x800;
    static constexpr u8 version = 0x14;

    // What a register write asks of the rest of the system.
    struct Effect {
        std::optional<InterruptMessage> send;
        std::optional<u8> level_eoi;  // the vector, for the I/O APIC
    };

    explicit LocalApic(CpuId cpu);

    [[nodiscard]] static bool exists(ApicRegister name);
    [[nodiscard]] u32 read(ApicRegister name, Cycle now) const;
    Effect write(ApicRegister name, u32 value, Cycle now);
    void note_illegal_register();

    [[nodiscard]] u64 read_base() const { return base_; }
    // False for a reserved bit, or a change of mode that the manual forbids.
    bool write_base(u64 value);
    [[nodiscard]] bool is_present() const { return (base_ & global_enable) != 0; }
    [[nodiscard]] bool is_enabled() const { return (state_.spurious & software_enable) != 0; }
    [[nodiscard]] bool claims(PhysAddr address) const {
        return is_present() && !is_x2apic() && address / page_size == base_ / page_size;
    }

    // The registers as MSRs. No value means that the access faults.
    [[nodiscard]] bool is_x2apic() const { return (base_ & x2apic_enable) != 0; }
    [[nodiscard]] std::optional<u64> read_msr(ApicRegister name, Cycle now) const;
    std::optional<Effect> write_msr(ApicRegister name, u64 value, Cycle now);

    // `stamp` is the MSR's value, and `cycle` is when the time stamp counter reaches it.
    [[nodiscard]] u64 tsc_deadline() const { return state_.tsc_deadline; }
    void set_tsc_deadline(u64 stamp, Cycle cycle, Cycle now);

    // What INIT does: everything but the ID and the base goes back to its power-up state.
    void init() { state_ = {}; }

    [[nodiscard]] bool is_destination(const InterruptMessage& message) const;
    [[nodiscard]] u8 task_priority() const { return state_.task_priority; }
    [[nodiscard]] const VectorSet& requests() const { return state_.request; }

    void accept(u8 vector, bool level_triggered);
    [[nodiscard]] bool has_interrupt() const;
    u8 acknowledge();

    // The 8259's output. A rising edge returns the delivery mode if LINT0 is set to send the core an NMI, SMI or INIT.
    std::optional<DeliveryMode> set_lint0(bool level);
    // Whether LINT0 is high and leads straight to the core, which then asks the 8259 for the vector.
    [[nodiscard]] bool passes_external() const;

    [[nodiscard]] Cycle timer_deadline() const { return state_.deadline; }
    void expire_timer(Cycle now);

    void transfer(auto& archive) {
        State& s = state_;
        archive(base_, id_, lint0_, s.request, s.in_service, s.trigger_mode, s.lvt, s.timer, s.deadline, s.tsc_deadline,
                s.spurious, s.destination_format, s.command, s.command_destination, s.logical_id, s.task_priority,
                s.errors, s.error_status);
    }

private:
    static constexpr u64 bootstrap_processor = 1 << 8, x2apic_enable = 1 << 10, global_enable = 1 << 11;
    static constexpr u32 software_enable = 1 << 8;
    enum Error : u8 { SendIllegalVector = 1 << 5, ReceiveIllegalVector = 1 << 6, IllegalRegister = 1 << 7 };

    struct State {
        VectorSet request, in_service, trigger_mode;
        std::array<u32, 6> lvt{apic_bit::masked, apic_bit::masked, apic_bit::masked,
                               apic_bit::masked, apic_bit::masked, apic_bit::masked};
        ApicTimer timer;
        Cycle deadline = never;  // of the timer's next interrupt
        u64 tsc_deadline = 0;
        u32 spurious = 0xff;
        u32 destination_format = 0xffffffff;
        u32 command = 0;
        u32 command_destination = 0;
        u8 logical_id = 0;
        u8 task_priority = 0;
        u8 errors = 0;  // since the last write to the error status register
        u8 error_status = 0;
    };

    [[nodiscard]] u32& lvt(ApicRegister name);
    [[nodiscard]] u32 lvt(ApicRegister name) const;
    [[nodiscard]] u8 processor_priority() const;
    [[nodiscard]] bool has_msr(ApicRegister name) const;
    [[nodiscard]] u32 x2apic_logical_id() const { return id_ / 16 << 16 | 1U << id_ % 16; }
    [[nodiscard]] bool counts_to_deadline() const;
    void write_lvt(ApicRegister name, u32 value, Cycle now);
    void write_spurious(u32 value);
    std::optional<InterruptMessage> write_command(u32 value);
    std::optional<u8> end_interrupt();
    void sample_level_lint0();
    void schedule_timer(Cycle now);
    void raise_error(Error error);

    CpuId cpu_;
    u64 base_;
    u32 id_;
    bool lint0_ = false;
    State state_;
};

}  // namespace smpscope
