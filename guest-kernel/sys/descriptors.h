// The calling program's table of descriptors.
#pragma once

#include "guest-kernel/fs/file.h"

// Null if the descriptor is not open. The reference keeps the file open even if another thread closes the descriptor.
Ref<File> file_of(u32 descriptor);

// Gives the file the lowest free descriptor. Returns that or an error.
int add_descriptor(const Ref<File>& file);
int close_descriptor(u32 descriptor);
