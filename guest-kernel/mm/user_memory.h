// Reaching a program's memory. The kernel checks only that an address is in the lower half, and then uses it. Looking
// at the page tables first would not do, as another thread could unmap the page in between.
#pragma once

#include "guest-kernel/mm/layout.h"

// Like memcpy, but returns false if it runs into a page of the lower half that it may not use. It never sleeps.
extern "C" [[nodiscard]] bool try_copy(void* to, const void* from, u32 size);

inline bool is_user_range(u32 address, u32 size) { return address < kernel_base && size <= kernel_base - address; }

[[nodiscard]] inline bool copy_from_user(void* to, u32 address, u32 size) {
    return is_user_range(address, size) && try_copy(to, reinterpret_cast<const void*>(address), size);
}

template <typename T>
[[nodiscard]] bool copy_to_user(u32 address, const T& value) {
    return is_user_range(address, sizeof value) && try_copy(reinterpret_cast<void*>(address), &value, sizeof value);
}

extern "C" void try_copy_failed();

// If the page fault is one of try_copy(), moves `eip` to where that gives up.
[[nodiscard]] inline bool recover_from_user_fault(u32 address, u32& eip) {
    const auto failed = reinterpret_cast<u32>(try_copy_failed);
    if (address >= kernel_base || eip < reinterpret_cast<u32>(try_copy) || eip >= failed) return false;
    eip = failed;
    return true;
}

// What a transfer returns when it runs into an error: the bytes that it has moved count for more.
inline int count_or_error(u32 count, int error) { return count > 0 ? static_cast<int>(count) : error; }
