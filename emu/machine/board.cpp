#include "emu/machine/board.h"

#include <algorithm>

#include "emu/ground/archive.h"

namespace smpscope {
namespace {

ApicConfig apic_config(const BoardPlan& plan) {
    const BoardConfig& latency = plan.machine.board;
    return {plan.topology.cpus, plan.topology.cpus_per_socket, latency.ipi, latency.ipi_other_socket, latency.interrupt,
            plan.options.seed};
}

// The signature keeps a guest that probes for ISA devices from saying anything by accident.
constexpr u16 status_port = 0x508;
constexpr u32 status_signature = 0x5353;

constexpr ApicRegister apic_register(PhysAddr address) { return static_cast<ApicRegister>(address % page_size / 16); }
constexpr bool is_io_apic(PhysAddr address) { return address - IoApic::base < page_size; }
constexpr u64 low_bytes(u64 value, unsigned size) { return value & ~u64{0} >> (64 - 8 * size); }

// The bytes of a 32-bit register, which stands alone in 16 bytes, that an access covers.
constexpr u64 register_bytes(u32 value, PhysAddr address, unsigned size) {
    return address % 16 < 4 ? low_bytes(value >> address % 4 * 8, size) : 0;
}

}  // namespace

Board::Board(const BoardPlan& plan, Ram& ram, BoardListener& listener)
    : Wiring(plan.machine.core.frequency_mhz),
      latency_(plan.machine.board),
      reboots_(plan.options.reboot),
      ram_(ram),
      listener_(listener),
      boot_(std::move(plan.guest.boot)),
      apics_(apic_config(plan), *this),
      devices_(*this, plan, std::bind_front(&BoardListener::on_console, &listener),
               [this](bool raised) { apics_.set_external_line(raised, clock.now()); }),
      notices_(boot_.notices) {
    ram_.map_rom(boot_.rom);
}

void Board::power_on(Engine& engine) {
    attach(engine);
    for (const BootImage::Piece& piece : boot_.memory)
        std::ranges::copy(piece.bytes, ram_.bytes().subspan(piece.address).begin());
    start_guest();
    if (!reboots_) boot_ = {};
}

void Board::transfer(Archive& archive) { archive(clock, asserted_lines_, apics_, devices_); }

void Board::start_guest() {
    for (const BootImage::PortWrite& write : boot_.port_writes) ports.write(write.port, write.size, write.value);
    if (boot_.virtual_wire) {
        apics_.write_local(0, ApicRegister::Spurious, 0x1ff, clock.now());
        apics_.write_local(0, ApicRegister::LvtLint0, 0x8700, clock.now());
        apics_.write_local(0, ApicRegister::LvtLint1, 0x8400, clock.now());
    }
    engine_->core(0).set_registers(boot_.registers);
}

// The cores stand still for a while before memory is loaded again, so that no store of theirs can land on top of it.
void Board::hold_in_reset() {
    constexpr PhysAddr shadow = 0xf0000;
    constexpr std::array<u8, 1> halt{0xf4};
    Registers parked;
    parked.segment[CS].base = shadow;
    dma_write(shadow + parked.ip, halt);
    engine_->core(0).set_registers(parked);
    for (CpuId cpu = 1; cpu < static_cast<CpuId>(engine_->cpus()); ++cpu) engine_->core(cpu).signal_init();
    devices_.reset();
    set_a20(true);
    apics_.reset();
    restart_timer_.set_in(clock.microseconds(1000));
}

void Board::restart() {
    static constexpr std::array<u8, page_size> zeros{};
    for (const BootImage::Piece& piece : boot_.memory) {
        dma_write(piece.address, piece.bytes);
        for (u64 done = piece.bytes.size(); done < piece.size; done += page_size)
            dma_write(piece.address + done, std::span(zeros).first(std::min<u64>(page_size, piece.size - done)));
    }
    start_guest();
}

void Board::run_events(Cycle now) {
    clock.advance_to(now);
    apics_.run_events(now);
    clock.run_events();
}

void Board::begin(BusCycle& cycle, Cycle cost) {
    clock.advance_to(cycle.now);
    accessing_cpu_ = cycle.cpu;
    cycle.cost += cycle.burst ? latency_.burst_word : cost;
}

void Board::tap_port(u16 port, std::function<void(char)> tap) {
    port_taps_[port] = std::move(tap);
    ports.add({port, 1, [](unsigned) { return u8{0xe9}; }});  // how a debug console shows that it is there
}

u32 Board::read_port(BusCycle& cycle, u16 port, unsigned size) {
    begin(cycle, latency_.device_read);
    return ports.read(port, size);
}

void Board::write_port(BusCycle& cycle, u16 port, unsigned size, u32 value) {
    begin(cycle, latency_.device_write);
    if (const auto tap = port_taps_.find(port); tap != port_taps_.end()) tap->second(static_cast<char>(value));
    if (port == status_port && size == 4 && value >> 16 == status_signature)
        listener_.on_command_status(static_cast<u8>(value >> 8), static_cast<u8>(value));
    ports.write(port, size, value);
}

bool Board::read_local(BusCycle& cycle, PhysAddr address, unsigned size, u64& value) const {
    const LocalApic& apic = apics_.local(cycle.cpu);
    if (!apic.claims(address) || !LocalApic::exists(apic_register(address))) return false;
    cycle.cost += latency_.apic_access;
    cycle.is_constant = apic_register(address) == ApicRegister::Id;
    value = register_bytes(apic.read(apic_register(address), cycle.now), address, size);
    return true;
}

u64 Board::read_device(BusCycle& cycle, PhysAddr address, unsigned size) {
    if (u64 value = 0; read_local(cycle, address, size, value)) return value;
    if (apics_.local(cycle.cpu).claims(address)) {
        begin(cycle, latency_.apic_access);
        apics_.note_illegal_register(cycle.cpu);
        return 0;
    }
    begin(cycle, latency_.device_read);
    if (is_io_apic(address)) return register_bytes(apics_.read_io(address & 0xf0), address, size);
    u64 value = 0;
    for (unsigned byte = size; byte-- > 0;) {
        const u8* cell = devices_.test_device ? devices_.test_device->find(address + byte) : nullptr;
        value = value << 8 | (cell ? *cell : 0xffU);
    }
    return value;
}

void Board::write_device(BusCycle& cycle, PhysAddr address, unsigned size, u64 value) {
    const auto word = static_cast<u32>(low_bytes(value, size));
    if (apics_.local(cycle.cpu).claims(address)) {
        begin(cycle, latency_.apic_access);
        if (!LocalApic::exists(apic_register(address)))
            apics_.note_illegal_register(cycle.cpu);
        else if (address % 16 == 0 && size >= 4)
            apics_.write_local(cycle.cpu, apic_register(address), word, cycle.now);
        else
            notice("a write to the local APIC was dropped: its registers take only aligned 32-bit writes");
        return;
    }
    begin(cycle, latency_.device_write);
    if (is_io_apic(address)) return apics_.write_io(address & 0xff, word, cycle.now);
    for (unsigned byte = 0; byte < size && devices_.test_device; ++byte)
        if (u8* cell = devices_.test_device->find(address + byte)) *cell = static_cast<u8>(value >> 8 * byte);
}

std::optional<u64> Board::read_msr(BusCycle& cycle, u32 number) {
    const LocalApic& apic = apics_.local(cycle.cpu);
    if (number == LocalApic::base_msr) return apic.read_base();
    if (number == LocalApic::deadline_msr) return apic.tsc_deadline();
    const u32 index = number - LocalApic::first_register_msr;
    return index <= 0xff ? apic.read_msr(static_cast<ApicRegister>(index), cycle.now) : std::nullopt;
}

bool Board::write_msr(BusCycle& cycle, u32 number, u64 value) {
    begin(cycle, latency_.apic_access);
    if (const u32 index = number - LocalApic::first_register_msr; index <= 0xff)
        return apics_.write_local_msr(cycle.cpu, static_cast<ApicRegister>(index), value, cycle.now);
    if (number == LocalApic::deadline_msr) {
        constexpr Cycle beyond_any_run = Cycle{1} << 52;
        const u64 stamp_now = cycle.now + engine_->core(cycle.cpu).registers().tsc_offset;
        const Cycle wait = value > stamp_now ? value - stamp_now : 0;
        apics_.set_tsc_deadline(cycle.cpu, value, wait < beyond_any_run ? cycle.now + wait : never, cycle.now);
        return true;
    }
    if (number != LocalApic::base_msr || !apics_.write_base(cycle.cpu, value)) return false;
    if (apics_.local(cycle.cpu).is_present() && value < ram_.size()) on_unsupported(cycle.cpu, "a local APIC over RAM");
    return true;
}

void Board::set_task_priority(BusCycle& cycle, u8 priority) {
    begin(cycle, latency_.apic_access);
    apics_.write_local(cycle.cpu, ApicRegister::TaskPriority, priority, cycle.now);
}

u8 Board::acknowledge_interrupt(BusCycle& cycle) {
    if (const auto vector = apics_.acknowledge(cycle.cpu)) return *vector;
    begin(cycle, latency_.device_read);
    return devices_.pic.acknowledge();
}

void Board::set_irq(unsigned line, bool asserted) {
    if ((asserted_lines_ >> line & 1) == u32{asserted}) return;
    asserted_lines_ ^= u32{1} << line;
    if (line < irq::isa_lines && line != irq::cascade) devices_.pic.set_line(line, asserted);
    // Pin 0 of the I/O APIC has the 8259, so the timer takes the pin that the cascade leaves free.
    apics_.set_io_line(line == irq::timer ? irq::cascade : line, asserted, clock.now());
}

void Board::on_delivery(const Delivery& delivery) {
    const InterruptMessage& message = delivery.message;
    if (delivery.from != no_cpu) {
        listener_.on_ipi({clock.now(), delivery.sent, delivery.from, delivery.to, static_cast<IpiKind>(message.mode),
                          message.vector});
    }
    Core& core = engine_->core(delivery.to);
    if (message.mode == DeliveryMode::Nmi) core.signal_nmi();
    if (message.mode == DeliveryMode::Init) core.signal_init();
    if (message.mode == DeliveryMode::Startup) core.signal_startup(message.vector);
    if (message.mode == DeliveryMode::Smi) on_unsupported(delivery.to, "system management mode");
}

void Board::request(PowerRequest request, u32 value) {
    const CpuId cpu = accessing_cpu_;
    switch (request) {
    case PowerRequest::Exit:
        if (value == 0) return listener_.end({StopReason::ExitPort, ExitStatus::Done, "", cpu});
        return listener_.end({StopReason::ExitPort, ExitStatus::Failed,
                              fmt::format("the guest reported failure: it wrote {} to the exit port", value), cpu,
                              value});
    case PowerRequest::PowerOff: return listener_.end({StopReason::PowerOff, ExitStatus::Done, "", cpu});
    case PowerRequest::Panic:
        return listener_.end(
            {StopReason::Panic, ExitStatus::Crashed, fmt::format("the guest panicked on CPU {}", cpu), cpu});
    case PowerRequest::Reset:
        if (!reboots_) return listener_.end({StopReason::Reset, ExitStatus::Done, "the guest reset the machine", cpu});
        if (!reset_timer_.is_set()) reset_timer_.set_in(clock.microseconds(1));
    }
}

void Board::on_triple_fault(CpuId cpu) {
    listener_.end({StopReason::TripleFault, ExitStatus::Crashed,
                   fmt::format("triple fault on CPU {} at {:#x}", cpu, engine_->core(cpu).pc()), cpu});
}

void Board::on_unsupported(CpuId cpu, const std::string& feature) {
    listener_.end({StopReason::Unsupported, ExitStatus::Crashed,
                   fmt::format("not emulated: {} (CPU {} at {:#x})", feature, cpu, engine_->core(cpu).pc()), cpu});
}

void Board::notice(const std::string& message) {
    if (std::ranges::find(notices_, message) == notices_.end()) notices_.push_back(message);
}

}  // namespace smpscope
