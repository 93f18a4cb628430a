// The two ways to start: with a real BIOS, or with the machine set up as a BIOS would have left it.
#pragma once

#include <optional>

#include "cache/config.h"
#include "emu/boot/boot_image.h"

namespace smpscope {

// Starts at the reset vector of a firmware file.
BootImage bios_image(const std::string& path);

// The installed SeaBIOS, and the video BIOS that comes with it.
std::optional<std::string> find_seabios();
std::optional<std::string> find_video_bios();

// For a kernel that is loaded directly: the BIOS data area, the MP and ACPI tables and initialized devices, but no
// services.
BootImage state_after_bios(const Topology& topology, u64 ram_size);

}  // namespace smpscope
