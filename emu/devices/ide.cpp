// Follows Intel's 82371SB data sheet and "Programming Interface for Bus Master IDE Controller" (SFF-8038i).
#include "emu/devices/ide.h"

#include <algorithm>
#include <utility>

namespace smpscope {
namespace {

namespace ide {
constexpr std::array<unsigned, 2> command_block{0x1f0, 0x170}, control_port{0x3f6, 0x376};
constexpr u8 no_interrupts = 2, software_reset = 4, high_order_byte = 0x80;
constexpr unsigned dma_command = 0, dma_status = 2, dma_table = 4, dma_ports = 8;
constexpr u8 diagnose = 0x90;
constexpr u8 start = 1, to_memory = 8;
constexpr u8 active = 1, error = 2, interrupt = 4, drives_capable = 0x60;
}  // namespace ide

}  // namespace

IdeChannel::IdeChannel(Wiring& wiring, const PciFunction& pci, unsigned index, DiskSet& disks, DiskTiming timing)
    : Device(wiring),
      pci_(pci),
      index_(index),
      drives_{AtaDrive(wiring, index * 2, std::move(disks[index * 2]), timing, [this] { update(); }),
              AtaDrive(wiring, index * 2 + 1, std::move(disks[index * 2 + 1]), timing, [this] { update(); })},
      bus_master_ports_(claim(0, 0, &IdeChannel::read_bus_master, &IdeChannel::write_bus_master)) {
    board.ports.add({.first = ide::command_block[index],
                     .count = 1,
                     .read = [this](unsigned, unsigned size) { return read_data(size); },
                     .write = [this](unsigned, unsigned size, u32 value) { write_data(size, value); }});
    claim(ide::command_block[index], 8, &IdeChannel::read_register, &IdeChannel::write_register);
    claim(ide::control_port[index], 1, &IdeChannel::read_alternate_status, &IdeChannel::write_control);
    for (AtaDrive& drive : drives_) drive.power_on();
}

void IdeChannel::reset() {
    state_ = {};
    for (AtaDrive& drive : drives_) drive.power_on();
    update();
}

void IdeChannel::reconfigure() {
    const u32 base = pci_.read(Ide::bus_master_base, 4) & 0xfff0;
    const bool decoded = base != 0 && (pci_.read(PciFunction::command, 2) & PciFunction::io_enable) != 0;
    bus_master_ports_.first = base + index_ * ide::dma_ports;
    bus_master_ports_.count = decoded ? ide::dma_ports : 0;
    update();
}

// Both drives see every write to the task file, so either knows which is selected.
AtaDrive& IdeChannel::selected() { return drives_[drives_[0].read(AtaDrive::Select, false) >> 4 & 1]; }

u32 IdeChannel::read_data(unsigned size) {
    const u32 low = selected().read_data();
    return size < 4 ? low : low | u32{selected().read_data()} << 16;
}

void IdeChannel::write_data(unsigned size, u32 value) {
    selected().write_data(static_cast<u16>(value));
    if (size == 4) selected().write_data(static_cast<u16>(value >> 16));
}

u8 IdeChannel::read_register(unsigned offset) {
    if (!drives_[0].disk() && !drives_[1].disk()) return 0;
    if (offset != AtaDrive::Status)
        return selected().read(static_cast<AtaDrive::Register>(offset), (state_.control & ide::high_order_byte) != 0);
    const u8 status = read_alternate_status(0);
    selected().clear_interrupt();
    update();
    return status;
}

// A missing slave reads as 0. A missing master beside a slave looks ready, as on QEMU, where kernels wait for it.
u8 IdeChannel::read_alternate_status(unsigned) {
    return selected().disk() || drives_[1].disk() ? selected().read(AtaDrive::Status, false) : 0;
}

void IdeChannel::write_register(unsigned offset, u8 value) {
    if (selected().is_busy()) return;
    state_.control &= static_cast<u8>(~ide::high_order_byte);
    if (offset != AtaDrive::Status) {
        for (AtaDrive& drive : drives_) drive.write(static_cast<AtaDrive::Register>(offset), value);
    } else if (selected().disk() || drives_[1].disk()) {
        selected().clear_interrupt();
        update();
        // Both drives run EXECUTE DEVICE DIAGNOSTIC, which leaves the master selected to report.
        if (value == ide::diagnose)
            for (AtaDrive& drive : drives_) drive.end_reset();
        selected().execute(value);
    }
    update();
}

void IdeChannel::write_control(unsigned, u8 value) {
    const u8 before = std::exchange(state_.control, value);
    for (AtaDrive& drive : drives_) {
        if ((value & ide::software_reset) != 0) drive.begin_reset();
        if ((before & ~value & ide::software_reset) != 0) drive.end_reset();
    }
    update();
}

u8 IdeChannel::read_bus_master(unsigned offset) {
    if (offset >= ide::dma_table) return static_cast<u8>(state_.table >> offset % 4 * 8);
    if (offset == ide::dma_command) return state_.dma_command;
    return offset == ide::dma_status ? state_.dma_status : 0;
}

void IdeChannel::write_bus_master(unsigned offset, u8 value) {
    u8& status = state_.dma_status;
    if (offset >= ide::dma_table) {
        const unsigned shift = offset % 4 * 8;
        state_.table = ((state_.table & ~(0xffU << shift)) | u32{value} << shift) & ~3U;
    } else if (offset == ide::dma_status) {  // a one clears the interrupt and the error bit
        const int kept = status & (ide::active | (~value & (ide::interrupt | ide::error)));
        status = static_cast<u8>(kept | (value & ide::drives_capable));
    } else if (offset == ide::dma_command) {
        if ((value & ide::start) == 0) status &= static_cast<u8>(~ide::active);
        if ((value & ~state_.dma_command & ide::start) != 0) {
            status |= ide::active;
            state_.next_entry = state_.table;
            state_.left_in_region = 0;
        }
        state_.dma_command = value & (ide::start | ide::to_memory);
        update();
    }
}

// Moves bytes through the regions of the table. False if the table ends before they do.
bool IdeChannel::move(std::span<u8> bytes, bool to_memory) {
    while (!bytes.empty() && (state_.dma_status & ide::active) != 0) {
        if (state_.left_in_region == 0) {
            std::array<u8, 8> entry{};
            board.dma_read(std::exchange(state_.next_entry, state_.next_entry + 8), entry);
            const auto [address, length] = std::bit_cast<std::array<u32, 2>>(entry);
            state_.region = address & ~1U;
            state_.left_in_region = (length & 0xfffe) == 0 ? 0x10000 : length & 0xfffe;
            state_.is_last_region = length >> 31 != 0;
        }
        const auto count = static_cast<u32>(std::min<std::size_t>(bytes.size(), state_.left_in_region));
        if (to_memory)
            board.dma_write(state_.region, bytes.first(count));
        else
            board.dma_read(state_.region, bytes.first(count));
        bytes = bytes.subspan(count);
        state_.region += count;
        state_.left_in_region -= count;
        if (state_.left_in_region == 0 && state_.is_last_region) state_.dma_status &= static_cast<u8>(~ide::active);
    }
    return bytes.empty();
}

void IdeChannel::update() {
    if (const auto to_memory = selected().wants_dma(); to_memory && (state_.dma_status & ide::active) != 0) {
        if ((pci_.read(PciFunction::command, 2) & PciFunction::bus_master_enable) == 0)
            board.notice("IDE DMA is waiting, because bus mastering is off in the PCI command register");
        else if (*to_memory != ((state_.dma_command & ide::to_memory) != 0))
            board.notice("IDE DMA is waiting, because the bus master's direction is not that of the drive's command");
        else
            selected().run_dma([&](Disk::Sector& sector) { return move(sector, *to_memory); });
    }
    const bool line = selected().wants_interrupt() && (state_.control & ide::no_interrupts) == 0;
    if (line && !state_.interrupt_line) state_.dma_status |= ide::interrupt;
    state_.interrupt_line = line;
    board.set_irq(irq::disk + index_, line);
}

Ide::Ide(Wiring& wiring, PciBus& pci, DiskSet disks, DiskTiming timing)
    : Device(wiring),
      pci_(pci.add(PciBus::Ide, 0x7010, 0x010180'00)),
      channels_{IdeChannel(wiring, pci_, 0, disks, timing), IdeChannel(wiring, pci_, 1, disks, timing)} {
    pci_.define(bus_master_base, 4, 1, 0xfffffff0);
    pci_.define(0x40, 4, 0x8000'8000, 0x7fff'7fff);  // timing; both channels are always decoded
    pci_.define(0x44, 1, 0, 0xff);
    pci_.on_change = [this] {
        for (IdeChannel& channel : channels_) channel.reconfigure();
    };
}

void Ide::reset() {
    for (IdeChannel& channel : channels_) channel.reset();
}

}  // namespace smpscope
