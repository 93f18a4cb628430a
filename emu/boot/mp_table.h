// The MultiProcessor Specification's tables, in which a kernel finds the CPUs and the I/O APIC.
#pragma once

#include "emu/boot/boot_image.h"

namespace smpscope {

// The floating pointer and, after it, the configuration table, with one entry a core.
BootImage::Piece mp_table(PhysAddr address, unsigned cpus);

}  // namespace smpscope
