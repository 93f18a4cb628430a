// The devices of the PC, made and given the settings that firmware reads from them.
#pragma once

#include "cache/config.h"
#include "emu/config/machine_config.h"
#include "emu/devices/cmos.h"
#include "emu/devices/fw_cfg.h"
#include "emu/devices/keyboard.h"
#include "emu/devices/pic.h"
#include "emu/devices/pit.h"
#include "emu/devices/power.h"
#include "emu/devices/test_device.h"
#include "emu/devices/uart.h"
#include "emu/devices/vga.h"
#include "emu/machine/loaded_guest.h"

namespace smpscope {

// What a board is built from.
struct BoardPlan {
    const RunOptions& options;
    const MachineConfig& machine;
    const Topology& topology;
    LoadedGuest& guest;  // gives up its boot image, its disks and its video BIOS
};

struct Chipset {
    Chipset(Wiring& wiring, const BoardPlan& plan, std::function<void(char)> console,
            std::function<void(bool)> pic_output);
    void reset();
    void transfer(Archive& archive);

    Pic pic;
    Uart uart;
    PciBus pci;
    Power power;
    Ide ide;
    Pit pit;
    Cmos cmos;
    Keyboard keyboard;
    Vga vga;
    FwCfg fw_cfg;
    std::optional<TestDevice> test_device;
};

}  // namespace smpscope
