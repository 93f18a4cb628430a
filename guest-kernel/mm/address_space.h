// A program's memory: a page directory, and every page from the bottom of the stack up to end().
#pragma once

#include "guest-kernel/mm/layout.h"

// Builds the page directory that has only the kernel in it.
void map_kernel();
u32 kernel_page_directory();

// What can fail here fails for want of memory.
class AddressSpace : Pinned {
public:
    constexpr AddressSpace() = default;
    // No CPU may be using it any more.
    ~AddressSpace();

    // Adds zeroed pages, or none.
    [[nodiscard]] bool grow_to(u32 new_end) { return extend(new_end, nullptr); }
    // Also takes the pages out of every CPU's TLB. The caller holds no spinlock.
    void shrink_to(u32 new_end);
    // For an empty address space.
    [[nodiscard]] bool copy_from(const AddressSpace& original) { return extend(original.end_, &original); }
    void swap(AddressSpace& other) noexcept;

    // For use before any CPU has loaded the directory.
    void make_read_only(u32 address);
    // Where the kernel finds a mapped user address, whichever directory is loaded. It holds to the end of the page.
    [[nodiscard]] u8* kernel_view(u32 address) const;

    [[nodiscard]] u32 end() const { return end_; }
    [[nodiscard]] u32 directory() const { return to_physical(directory_); }

private:
    bool extend(u32 new_end, const AddressSpace* original);
    bool add_page(u32 address, const AddressSpace* original);
    void free_pages(u32 from, u32 to);
    [[nodiscard]] u32& entry(u32 address) const;

    u32* directory_ = nullptr;
    u32 end_ = user_stack_bottom;
};
