// What the options of a run name, read and checked: the kernel or the firmware, the disks and the date.
#pragma once

#include <chrono>

#include "emu/boot/boot_image.h"
#include "emu/config/run_options.h"
#include "emu/devices/ide.h"
#include "emu/ground/topology.h"
#include "emu/machine/fingerprint.h"
#include "emu/machine/supplied_files.h"

namespace smpscope {

struct LoadedGuest {
    std::vector<u8> kernel;
    BootImage boot;
    std::vector<u8> video_bios;
    DiskSet disks;
    std::chrono::sys_seconds date;
    Fingerprint files;  // of all but the disks; only if the options ask for a snapshot
};

LoadedGuest load_guest(const RunOptions& options, const Topology& topology, SuppliedFiles& supplied);

}  // namespace smpscope
