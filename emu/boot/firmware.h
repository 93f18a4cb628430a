// The two ways to start: with a real BIOS, or with the machine set up as a BIOS would have left it.
#pragma once

#include <optional>

#include "emu/boot/boot_image.h"
#include "emu/ground/topology.h"

namespace smpscope {

std::vector<u8> read_firmware(const std::string& path);
// Starts at the reset vector of that firmware.
BootImage bios_image(std::vector<u8> rom);

// The installed SeaBIOS, and the video BIOS that comes with it.
std::optional<std::string> find_seabios();
std::optional<std::string> find_video_bios();

// For a kernel that is loaded directly: the BIOS data area, the MP and ACPI tables and initialized devices, but no
// services.
BootImage state_after_bios(const Topology& topology, u64 ram_size);

}  // namespace smpscope
