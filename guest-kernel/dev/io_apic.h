// The I/O APIC (82093AA), which turns the devices' interrupt lines into messages for a CPU.
#pragma once

#include "guest-kernel/arch/trap.h"
#include "guest-kernel/boot/hardware.h"

namespace io_apic {

void start(const Hardware& hardware);

// Sends an ISA line, which is edge-triggered, to CPU 0. For use while booting.
void route(u32 line, Vector vector);

}  // namespace io_apic
