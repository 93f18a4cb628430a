// The border between programs and the kernel: arguments are checked and copied here, and trusted further in.
#pragma once

#include "guest-kernel/arch/trap.h"

int handle_syscall(const TrapFrame& frame);
