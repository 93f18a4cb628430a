// The descriptor tables: one IDT for all, and a GDT and a TSS for each CPU.
#pragma once

#include "guest-kernel/lib/types.h"

void build_idt();
void load_descriptor_tables(u32 cpu);

// Where the CPU puts its stack pointer when it leaves user mode.
void set_kernel_stack(u32 cpu, u32 top);
