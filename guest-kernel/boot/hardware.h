// Finds the CPUs and the APICs in the firmware's tables.
#pragma once

#include "guest-kernel/abi/syscalls.h"
#include "guest-kernel/lib/string.h"

struct Hardware {
    u32 cpus = 0;
    u8 apic_ids[max_cpus] = {};  // the CPU that boots comes first
    u32 local_apic = 0;
    u32 io_apic = 0;

    void add_cpu(u8 apic_id);
};

// Stops the machine with a message if no table is of use.
Hardware find_hardware();

// These give no CPUs if there is no such table.
Hardware read_mp_table();
Hardware read_acpi_tables();

// Both kinds of table begin with a signature, and their bytes add up to zero.
bool is_firmware_table(const void* table, StringView signature, u32 size);
// Looks on 16-byte boundaries where the firmware leaves the pointer to its tables. Null if it is not there.
const void* find_firmware_pointer(StringView signature, u32 size);
