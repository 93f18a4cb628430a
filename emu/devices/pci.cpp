// Follows the PCI Local Bus Specification and Intel's 82441FX and 82371SB data sheets.
#include "emu/devices/pci.h"

namespace smpscope {

PciFunction::PciFunction(u16 intel_device, u32 class_and_revision) {
    define(0x00, 2, 0x8086);
    define(0x02, 2, intel_device);
    define(command, 2, 0, io_enable | 2 | bus_master_enable);
    define(0x08, 4, class_and_revision);
    define(0x0d, 1, 0, 0xf8);      // latency timer
    define(0x2c, 4, 0x1100'1af4);  // the subsystem by which SeaBIOS knows that it can look for fw_cfg
    define(0x3c, 1, 0, 0xff);      // interrupt line
}

void PciFunction::define(unsigned offset, unsigned size, u32 value, u32 writable) {
    for (unsigned byte = 0; byte < size; ++byte) {
        bytes_[offset + byte] = initial_[offset + byte] = static_cast<u8>(value >> 8 * byte);
        writable_[offset + byte] = static_cast<u8>(writable >> 8 * byte);
    }
}

u32 PciFunction::read(unsigned offset, unsigned size) const {
    u32 value = 0;
    for (unsigned byte = 0; byte < size; ++byte) value |= u32{bytes_[(offset + byte) % bytes_.size()]} << 8 * byte;
    return value;
}

void PciFunction::write(unsigned offset, unsigned size, u32 value) {
    for (unsigned at = offset; at < offset + size && at < bytes_.size(); ++at, value >>= 8)
        bytes_[at] = static_cast<u8>((bytes_[at] & ~u32{writable_[at]}) | (value & writable_[at]));
    if (on_change) on_change();
}

void PciFunction::reset() {
    bytes_ = initial_;
    if (on_change) on_change();
}

PciBus::PciBus(Wiring& wiring) : Device(wiring) {
    board.ports.add({.first = address_port,
                     .count = 4,
                     .read = [this](unsigned offset, unsigned size) -> u32 {
                         if (offset == 0 && size == 4) return address_;
                         return offset == 1 && size == 1 ? reset_control_ : all_ones(size);
                     },
                     .write = std::bind_front(&PciBus::write_address, this)});
    board.ports.add({.first = data_port,
                     .count = 4,
                     .read =
                         [this](unsigned offset, unsigned size) {
                             const PciFunction* function = selected();
                             return function ? function->read((address_ & 0xfc) + offset, size) : all_ones(size);
                         },
                     .write =
                         [this](unsigned offset, unsigned size, u32 value) {
                             if (PciFunction* function = selected())
                                 function->write((address_ & 0xfc) + offset, size, value);
                         }});

    // The attribute map says what is always so here: the firmware's shadow below 1M can be read and written.
    PciFunction& host = add(HostBridge, 0x1237, 0x060000'02);
    host.define(0x59, 1, 0x30);
    for (unsigned segment = 0x5a; segment <= 0x5f; ++segment) host.define(segment, 1, 0x33);

    PciFunction& isa = add(IsaBridge, 0x7000, 0x060100'00);
    isa.define(0x0e, 1, 0x80);                    // it has several functions
    isa.define(0x60, 4, 0x80808080, 0x8f8f8f8f);  // routes for the PCI interrupts, which no device here uses
}

void PciBus::reset() {
    address_ = reset_control_ = 0;
    for (auto& [slot, function] : functions_) function.reset();
}

PciFunction& PciBus::add(Slot slot, u16 intel_device, u32 class_and_revision) {
    return functions_.try_emplace(slot, intel_device, class_and_revision).first->second;
}

PciFunction* PciBus::selected() {
    const auto found = functions_.find(address_ >> 8 & 0xffff);
    return address_ >> 31 != 0 && found != functions_.end() ? &found->second : nullptr;
}

// Only a whole doubleword is the address. The byte in its middle is the reset control register.
void PciBus::write_address(unsigned offset, unsigned size, u32 value) {
    if (offset == 0 && size == 4) address_ = value & 0x80fffffc;
    if (offset != 1 || size != 1) return;
    reset_control_ = value & 2;
    if ((value & 4) != 0) board.request(PowerRequest::Reset, 0);
}

}  // namespace smpscope
