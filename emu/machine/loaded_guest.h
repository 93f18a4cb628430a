// What the options of a run name, read and checked: the kernel or the firmware, the disks and the date.
#pragma once

#include <chrono>

#include "cache/config.h"
#include "emu/boot/boot_image.h"
#include "emu/config/run_options.h"
#include "emu/devices/ide.h"

namespace smpscope {

struct LoadedGuest {
    std::vector<u8> kernel;
    BootImage boot;
    std::vector<u8> video_bios;
    DiskSet disks;
    std::chrono::sys_seconds date;
};

LoadedGuest load_guest(const RunOptions& options, const Topology& topology);

}  // namespace smpscope
