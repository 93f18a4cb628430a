// The ports by which a guest ends the run: the exit port, the panic port and ACPI's power management block.
#pragma once

#include "emu/devices/pci.h"

namespace smpscope {

class Power final : public Device {
public:
    static constexpr unsigned panic_port = 0x505;
    // The block answers where QEMU has it, and where older QEMUs and Bochs had it.
    static constexpr unsigned acpi_port = 0x600, old_acpi_port = 0xb000;

    // An exit port of 0 means none.
    Power(Wiring& wiring, PciBus& pci, unsigned exit_port);
    void reset() override { state_ = {}; }
    void transfer(auto& archive) {
        archive(state_.enable, state_.control, state_.shutdown_letters);
        archive.require(state_.shutdown_letters < sizeof "Shutdown" - 1, "the shutdown port is past its word");
    }

private:
    struct State {
        u16 enable = 0;
        u16 control = 0;
        std::size_t shutdown_letters = 0;
    };

    [[nodiscard]] u32 read_acpi(unsigned offset) const;
    void write_acpi(unsigned offset, u8 value);
    void spell_shutdown(u8 letter);

    State state_;
};

}  // namespace smpscope
