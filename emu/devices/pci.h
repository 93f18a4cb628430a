// PCI configuration space, by mechanism 1, with the functions of an i440FX and PIIX chipset on bus 0.
#pragma once

#include <array>
#include <map>

#include "emu/devices/wiring.h"

namespace smpscope {

class PciFunction {
public:
    static constexpr unsigned command = 0x04, io_enable = 1, bus_master_enable = 4;

    PciFunction(u16 intel_device, u32 class_and_revision);

    // Gives a register its value after reset, and says which of its bits software can change.
    void define(unsigned offset, unsigned size, u32 value, u32 writable = 0);
    [[nodiscard]] u32 read(unsigned offset, unsigned size) const;
    void write(unsigned offset, unsigned size, u32 value);
    void reset();
    void transfer(auto& archive) { archive(bytes_); }

    std::function<void()> on_change;

private:
    using Bytes = std::array<u8, 256>;
    Bytes bytes_{}, initial_{}, writable_{};
};

class PciBus final : public Device {
public:
    static constexpr unsigned address_port = 0xcf8, data_port = 0xcfc;
    // Device number times 8, plus function.
    enum Slot : u8 { HostBridge = 0, IsaBridge = 8, Ide = 9, PowerManagement = 11 };

    explicit PciBus(Wiring& wiring);
    void reset() override;

    PciFunction& add(Slot slot, u16 intel_device, u32 class_and_revision);
    void transfer(auto& archive) {
        archive(address_, reset_control_);
        for (auto& entry : functions_) archive(entry.second);
    }

private:
    PciFunction* selected();
    void write_address(unsigned offset, unsigned size, u32 value);

    std::map<unsigned, PciFunction> functions_;
    u32 address_ = 0;
    u8 reset_control_ = 0;
};

}  // namespace smpscope
