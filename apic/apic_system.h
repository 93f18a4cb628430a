// Every APIC of the machine and the messages on their way between them.
#pragma once

#include <algorithm>
#include <map>
#include <optional>
#include <random>
#include <vector>

#include "apic/io_apic.h"
#include "apic/local_apic.h"

namespace smpscope {

// A message as it reaches one CPU.
struct Delivery {
    InterruptMessage message;
    CpuId from = no_cpu;  // no_cpu for a device
    CpuId to = 0;
    Cycle sent = 0;

    void transfer(auto& archive) { archive(message, from, to, sent); }
};

// The pins of the cores.
class ApicClient {
public:
    virtual ~ApicClient() = default;
    virtual void set_interrupt_line(CpuId cpu, bool raised) = 0;
    // Comes for every message. The client passes NMI, SMI, INIT and SIPI on to the core.
    virtual void on_delivery(const Delivery& delivery) = 0;
};

struct ApicConfig {
    unsigned cpus = 1;
    unsigned cpus_per_socket = 1;
    Cycle ipi_latency = 1;
    Cycle ipi_other_socket_latency = 1;
    Cycle device_latency = 1;
    u64 seed = 0;  // any but 0 makes messages and timer interrupts a little late
};

// Only the const functions and acknowledge() may be called while other cores are at other cycles.
class ApicSystem {
public:
    ApicSystem(const ApicConfig& config, ApicClient& client);
    ApicSystem(const ApicSystem&) = delete;
    ApicSystem& operator=(const ApicSystem&) = delete;

    [[nodiscard]] const LocalApic& local(CpuId cpu) const { return cpus_[cpu].apic; }
    void write_local(CpuId cpu, ApicRegister name, u32 value, Cycle now);
    bool write_local_msr(CpuId cpu, ApicRegister name, u64 value, Cycle now);
    void set_tsc_deadline(CpuId cpu, u64 stamp, Cycle cycle, Cycle now);
    void note_illegal_register(CpuId cpu);
    bool write_base(CpuId cpu, u64 value);

    [[nodiscard]] u32 read_io(unsigned offset) const { return io_apic_.read(offset); }
    void write_io(unsigned offset, u32 value, Cycle now);
    void set_io_line(unsigned pin, bool asserted, Cycle now);
    // The 8259's output, which is wired to every LINT0 and to pin 0 of the I/O APIC.
    void set_external_line(bool asserted, Cycle now);

    [[nodiscard]] bool interrupt_is_external(CpuId cpu) const;
    // The vector, or nothing if the caller has to get it from the 8259.
    std::optional<u8> acknowledge(CpuId cpu);

    [[nodiscard]] Cycle next_event() const;
    [[nodiscard]] Cycle last_event() const;  // the latest that is scheduled, or 0
    void run_events(Cycle now);
    void reset();

    void transfer(auto& archive) {
        for (Cpu& cpu : cpus_) archive(cpu.apic, cpu.line, cpu.external_message, cpu.deadline, cpu.timer_event);
        for (Cycle& arrival : last_arrival_) archive(arrival);
        archive(io_apic_, next_timer_, now_, last_winner_, draws_);
        const auto is_in_step = [](const Cpu& cpu) {
            return cpu.deadline == cpu.apic.timer_deadline() && cpu.timer_event >= cpu.deadline;
        };
        archive.require(std::ranges::all_of(cpus_, is_in_step) &&
                            next_timer_ == std::ranges::min_element(cpus_, {}, &Cpu::timer_event)->timer_event,
                        "an APIC timer is out of step");
        archive.require(draws_ >> 32 == 0, "the APICs have drawn too many random numbers");
        if (archive.is_loading()) random_.discard(draws_);

        std::vector<std::pair<Cycle, Delivery>> messages(in_flight_.begin(), in_flight_.end());
        messages.resize(archive.length(messages.size()));
        for (auto& [arrival, delivery] : messages) {
            archive(arrival, delivery);
            archive.require(delivery.to < config_.cpus, "an interrupt is on its way to no CPU");
        }
        in_flight_ = {messages.begin(), messages.end()};
    }

private:
    struct Cpu {
        LocalApic apic;
        bool line = false;
        bool external_message = false;  // an ExtINT came from the I/O APIC
        Cycle deadline = never;         // the timer's, as last seen
        Cycle timer_event = never;      // the same with its jitter
    };

    [[nodiscard]] CpuSet targets_of(const InterruptMessage& message, CpuId from) const;
    CpuSet arbitrate(CpuSet candidates);
    void begin_write(CpuId cpu, ApicRegister name, Cycle now);
    void apply(CpuId cpu, const LocalApic::Effect& effect);
    void send(const InterruptMessage& message, CpuId from);
    void deliver(const Delivery& delivery);
    void update_line(CpuId cpu);
    void update(CpuId cpu);
    Cycle jitter();

    ApicConfig config_;
    ApicClient& client_;
    std::vector<Cpu> cpus_;
    IoApic io_apic_;
    std::multimap<Cycle, Delivery> in_flight_;  // by arrival, then in the order of sending
    std::vector<Cycle> last_arrival_;           // for each sender and target
    Cycle next_timer_ = never;
    Cycle now_ = 0;
    CpuId last_winner_ = 0;
    std::mt19937_64 random_;
    u64 draws_ = 0;
};

}  // namespace smpscope
