// Finds the CPUs and the I/O APIC in the table of the MultiProcessor Specification, version 1.4.
#pragma once

#include "guest-kernel/abi/syscalls.h"

struct Hardware {
    u32 cpus = 0;
    u8 apic_ids[max_cpus] = {};  // the CPU that boots comes first
    u32 local_apic = 0;
    u32 io_apic = 0;
};

// Stops the machine with a message if there is no usable table.
Hardware read_mp_table();
