// Brings the CPUs up.
#pragma once

// Gives the calling CPU its descriptor tables and the kernel's page directory.
void load_kernel_tables();

// Returns once every other CPU is on its way into the scheduler.
void start_other_cpus();
