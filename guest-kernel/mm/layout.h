// The virtual address space. Every process has the same upper half.
//
//   0            unmapped, so that null pointers and stack overflows fault
//   0xc000       the program's stack
//   0x10000      its code, its data, and then its heap
//   0x80000000   all of physical memory, with the kernel at 1 MB
//   0xfec00000   the APICs, at their physical addresses
#pragma once

#include "guest-kernel/abi/syscalls.h"
#include "guest-kernel/arch/constants.h"

constexpr u32 user_start = 0x10000;
constexpr u32 user_stack_bottom = user_start - 4 * page_size;
constexpr u32 kernel_base = KERNEL_BASE;
constexpr u32 device_base = 0xfec00000;
constexpr u32 max_memory = device_base - kernel_base;

template <typename T>
T* from_physical(u32 address) {
    return reinterpret_cast<T*>(address + kernel_base);
}

inline u32 to_physical(const void* pointer) { return address_of(pointer) - kernel_base; }
