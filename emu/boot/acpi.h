// The least of ACPI that a kernel needs: the CPUs, the I/O APIC, the NUMA nodes and how to switch off.
#pragma once

#include "emu/boot/boot_image.h"
#include "emu/ground/topology.h"

namespace smpscope {

// Where the root pointer is, in the area that kernels search. The tables follow it.
inline constexpr PhysAddr acpi_pointer_address = 0xf1000;

BootImage::Piece acpi_tables(const Topology& topology, u64 ram_size);

}  // namespace smpscope
