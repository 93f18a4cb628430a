// How a drive describes itself: its geometry, and the answer to IDENTIFY DEVICE.
#pragma once

#include "emu/devices/disk.h"

namespace smpscope {

struct AtaSettings {
    static constexpr unsigned most_multiple = 16;

    unsigned heads = 16;
    unsigned sectors_per_track = 63;
    unsigned multiple = most_multiple;  // sectors an interrupt, for READ and WRITE MULTIPLE; 0 refuses them
    u8 transfer_mode = 0x22;            // as SET FEATURES spells it: multiword DMA 2
};

Disk::Sector identify_data(u64 sectors, unsigned position, const AtaSettings& settings);

}  // namespace smpscope
