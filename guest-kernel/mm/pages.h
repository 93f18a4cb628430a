// The allocator of physical pages, which is also the kernel's heap.
#pragma once

#include "guest-kernel/lib/markers.h"
#include "guest-kernel/mm/layout.h"

namespace pages {

void start(u32 physical_start, u32 physical_end);

// Returns a page with anything in it, or null if there is none.
[[nodiscard]] void* allocate();
void free(void* page);

u32 free_count();
// How many there are in all, in use or not.
u32 total_count();

// Holds back all but `count` of the pages that have never been used, so that a test can run out of memory quickly.
// 0 lifts the limit.
void limit_untouched(u32 count);

// Makes an object in a page of its own; null if there is none. T::type_name lets reports name its fields.
template <typename T>
[[nodiscard]] T* create() {
    static_assert(sizeof(T) <= page_size);
    void* page = allocate();
    if (page == nullptr) return nullptr;
    mark::object(page, sizeof(T), T::type_name);
    return new (page) T;
}

template <typename T>
void destroy(T* object) {
    object->~T();
    free(object);
}

}  // namespace pages
