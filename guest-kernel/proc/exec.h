// Replaces the calling process's program with one from an ELF file.
#pragma once

#include "guest-kernel/lib/string.h"

// `arguments` has a zero after each. The program starts as if called with their address and size. Returns 0 with the
// process's user frame set for that, or an error with the old program untouched.
int exec(StringView path, StringView arguments);

// The same for init, which has no program yet.
int exec_first_program(const char* path);
