#include "apic/apic_system.h"

#include <algorithm>

namespace smpscope {

ApicSystem::ApicSystem(const ApicConfig& config, ApicClient& client)
    : config_(config),
      client_(client),
      io_apic_([this](const InterruptMessage& message) { send(message, no_cpu); }),
      last_arrival_((config.cpus + 1) * std::size_t{config.cpus}),
      random_(config.seed) {
    for (CpuId cpu = 0; cpu < static_cast<CpuId>(config.cpus); ++cpu) cpus_.push_back({LocalApic(cpu)});
}

void ApicSystem::reset() {
    in_flight_.clear();
    io_apic_.reset();
    for (CpuId cpu = 0; cpu < static_cast<CpuId>(config_.cpus); ++cpu) {
        cpus_[cpu].apic = LocalApic(cpu);
        cpus_[cpu].external_message = false;
        update(cpu);
    }
}

void ApicSystem::write_local(CpuId cpu, ApicRegister name, u32 value, Cycle now) {
    begin_write(cpu, name, now);
    apply(cpu, cpus_[cpu].apic.write(name, value, now));
}

bool ApicSystem::write_local_msr(CpuId cpu, ApicRegister name, u64 value, Cycle now) {
    begin_write(cpu, name, now);
    const auto effect = cpus_[cpu].apic.write_msr(name, value, now);
    apply(cpu, effect.value_or(LocalApic::Effect{}));
    return effect.has_value();
}

void ApicSystem::set_tsc_deadline(CpuId cpu, u64 stamp, Cycle cycle, Cycle now) {
    begin_write(cpu, ApicRegister::InitialCount, now);
    cpus_[cpu].apic.set_tsc_deadline(stamp, cycle, now);
    update(cpu);
}

void ApicSystem::begin_write(CpuId cpu, ApicRegister name, Cycle now) {
    now_ = now;
    // A timer that has run out raises its interrupt before it is reprogrammed, even if jitter was holding that back.
    if (name >= ApicRegister::LvtTimer && cpus_[cpu].deadline <= now) cpus_[cpu].apic.expire_timer(now);
}

void ApicSystem::apply(CpuId cpu, const LocalApic::Effect& effect) {
    if (effect.send) send(*effect.send, cpu);
    if (effect.level_eoi) io_apic_.end_of_interrupt(*effect.level_eoi);
    update(cpu);
}

void ApicSystem::note_illegal_register(CpuId cpu) {
    cpus_[cpu].apic.note_illegal_register();
    update(cpu);
}

bool ApicSystem::write_base(CpuId cpu, u64 value) {
    const bool valid = cpus_[cpu].apic.write_base(value);
    update(cpu);
    return valid;
}

void ApicSystem::write_io(unsigned offset, u32 value, Cycle now) {
    now_ = now;
    io_apic_.write(offset, value);
}

void ApicSystem::set_io_line(unsigned pin, bool asserted, Cycle now) {
    now_ = now;
    io_apic_.set_line(pin, asserted);
}

void ApicSystem::set_external_line(bool asserted, Cycle now) {
    set_io_line(0, asserted, now);
    for (CpuId cpu = 0; cpu < static_cast<CpuId>(config_.cpus); ++cpu) {
        if (const auto mode = cpus_[cpu].apic.set_lint0(asserted))
            in_flight_.emplace(now + config_.device_latency, Delivery{{.mode = *mode}, no_cpu, cpu, now});
        update_line(cpu);
    }
}

bool ApicSystem::interrupt_is_external(CpuId cpu) const {
    return cpus_[cpu].external_message || cpus_[cpu].apic.passes_external();
}

std::optional<u8> ApicSystem::acknowledge(CpuId cpu) {
    std::optional<u8> vector;
    if (!interrupt_is_external(cpu)) vector = cpus_[cpu].apic.acknowledge();
    cpus_[cpu].external_message = false;
    update_line(cpu);
    return vector;
}

CpuSet ApicSystem::targets_of(const InterruptMessage& message, CpuId from) const {
    CpuSet targets = 0;
    for (CpuId cpu = 0; cpu < static_cast<CpuId>(config_.cpus); ++cpu) {
        const LocalApic& apic = cpus_[cpu].apic;
        bool addressed = true;
        if (message.shorthand == Shorthand::None) addressed = apic.is_destination(message);
        if (message.shorthand == Shorthand::Self) addressed = cpu == from;
        if (message.shorthand == Shorthand::AllButSelf) addressed = cpu != from;
        if (addressed && apic.is_present()) targets |= only(cpu);
    }
    return targets;
}

// "Lowest Priority Delivery Mode": the chipset picks the lowest task priority. Here equals take turns.
CpuSet ApicSystem::arbitrate(CpuSet candidates) {
    CpuId winner = no_cpu;
    for (unsigned step = 1; step <= config_.cpus; ++step) {
        const auto cpu = static_cast<CpuId>((last_winner_ + step) % config_.cpus);
        if ((candidates & only(cpu)) == 0 || !local(cpu).is_enabled()) continue;
        if (winner == no_cpu || local(cpu).task_priority() < local(winner).task_priority()) winner = cpu;
    }
    if (winner == no_cpu) return 0;
    last_winner_ = winner;
    return only(winner);
}

void ApicSystem::send(const InterruptMessage& message, CpuId from) {
    const CpuSet targets = targets_of(message, from);
    for_each_bit(message.mode == DeliveryMode::LowestPriority ? arbitrate(targets) : targets, [&](CpuId to) {
        const Delivery delivery{message, from, to, now_};
        // An interrupt for the sender never leaves the core. An INIT waits, so that the instruction can finish.
        if (to == from && message.mode != DeliveryMode::Init && message.mode != DeliveryMode::Startup)
            return deliver(delivery);

        const bool same_socket = from / config_.cpus_per_socket == to / config_.cpus_per_socket;
        const Cycle ipi_latency = same_socket ? config_.ipi_latency : config_.ipi_other_socket_latency;
        // Jitter must not reorder one sender's messages: a SIPI that overtook its INIT would be lost.
        Cycle& arrival = last_arrival_[std::min<unsigned>(from, config_.cpus) * config_.cpus + to];
        arrival = std::max(arrival, now_ + (from == no_cpu ? config_.device_latency : ipi_latency) + jitter());
        in_flight_.emplace(arrival, delivery);
    });
}

void ApicSystem::deliver(const Delivery& delivery) {
    Cpu& target = cpus_[delivery.to];
    const InterruptMessage& message = delivery.message;
    if (message.mode <= DeliveryMode::LowestPriority) target.apic.accept(message.vector, message.level_triggered);
    if (message.mode == DeliveryMode::External && target.apic.is_enabled()) target.external_message = true;
    if (message.mode == DeliveryMode::Init) {
        target.apic.init();
        target.external_message = false;
    }
    client_.on_delivery(delivery);
    update(delivery.to);
}

void ApicSystem::update_line(CpuId cpu) {
    const bool raised = cpus_[cpu].apic.has_interrupt() || interrupt_is_external(cpu);
    if (raised == cpus_[cpu].line) return;
    cpus_[cpu].line = raised;
    client_.set_interrupt_line(cpu, raised);
}

void ApicSystem::update(CpuId cpu) {
    update_line(cpu);
    Cpu& own = cpus_[cpu];
    if (own.deadline == own.apic.timer_deadline()) return;
    own.deadline = own.apic.timer_deadline();
    own.timer_event = own.deadline == never ? never : own.deadline + jitter();
    next_timer_ = std::ranges::min_element(cpus_, {}, &Cpu::timer_event)->timer_event;
}

Cycle ApicSystem::jitter() {
    constexpr Cycle most = 512;
    if (config_.seed == 0) return 0;
    ++draws_;
    return random_() % most;
}

Cycle ApicSystem::next_event() const {
    return in_flight_.empty() ? next_timer_ : std::min(next_timer_, in_flight_.begin()->first);
}

Cycle ApicSystem::last_event() const {
    Cycle last = in_flight_.empty() ? 0 : in_flight_.rbegin()->first;
    for (const Cpu& cpu : cpus_)
        if (cpu.timer_event != never) last = std::max(last, cpu.timer_event);
    return last;
}

void ApicSystem::run_events(Cycle now) {
    now_ = now;
    while (!in_flight_.empty() && in_flight_.begin()->first <= now)
        deliver(in_flight_.extract(in_flight_.begin()).mapped());
    for (CpuId cpu = 0; cpu < static_cast<CpuId>(config_.cpus) && next_timer_ <= now; ++cpu) {
        if (cpus_[cpu].timer_event > now) continue;
        cpus_[cpu].apic.expire_timer(now);
        update(cpu);
    }
}

}  // namespace smpscope
