#include "guest-kernel/arch/cpu.h"

constinit Cpu cpus[max_cpus];
u32 cpu_count;
KernelStack scheduler_stacks[max_cpus];
