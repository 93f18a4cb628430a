// Two-level paging: Intel manual, volume 3, "32-bit paging".
#include "guest-kernel/mm/address_space.h"

#include "guest-kernel/lib/string.h"
#include "guest-kernel/mm/pages.h"
#include "guest-kernel/mm/shootdown.h"

namespace {

constexpr u32 page_present = 0x01;
constexpr u32 page_writable = 0x02;
constexpr u32 page_user = 0x04;
constexpr u32 page_uncached = 0x18;
constexpr u32 page_large = 0x80;
constexpr u32 user_rights = page_present | page_writable | page_user;

constexpr u32 entries_per_table = 1024;
constexpr u32 table_span = entries_per_table * page_size;
constexpr u32 user_tables = kernel_base / table_span;

alignas(page_size) u32 kernel_directory[entries_per_table];

template <typename T>
T* target_of(u32 entry) {
    return from_physical<T>(round_down(entry, page_size));
}

}  // namespace

void map_kernel() {
    for (u32 index = user_tables; index < entries_per_table; ++index) {
        const u32 address = index * table_span;
        const u32 target = address < device_base ? address - kernel_base : address | page_uncached;
        kernel_directory[index] = target | page_present | page_writable | page_large;
    }
}

u32 kernel_page_directory() { return to_physical(kernel_directory); }

AddressSpace::~AddressSpace() {
    if (directory_ == nullptr) return;
    free_pages(user_stack_bottom, end_);
    // The tables have no gaps between them.
    for (u32 index = 0; index < user_tables && directory_[index] != 0; ++index) {
        pages::free(target_of<u32>(directory_[index]));
    }
    pages::free(directory_);
}

bool AddressSpace::extend(u32 new_end, const AddressSpace* original) {
    if (new_end > kernel_base || (new_end - end_) / page_size > pages::total_count()) return false;
    if (directory_ == nullptr) {
        directory_ = static_cast<u32*>(pages::allocate());
        if (directory_ == nullptr) return false;
        memcpy(directory_, kernel_directory, page_size);
    }
    // A TLB never remembers that a page is absent, so new pages need no shootdown.
    const u32 old_end = end_;
    for (u32 address = round_up(end_, page_size); address < new_end; address += page_size) {
        if (!add_page(address, original)) {
            shrink_to(old_end);
            return false;
        }
        end_ = address + page_size;
    }
    end_ = new_end;
    return true;
}

bool AddressSpace::add_page(u32 address, const AddressSpace* original) {
    u32& table = directory_[address / table_span];
    if (table == 0) {
        void* page = pages::allocate();
        if (page == nullptr) return false;
        table = to_physical(memset(page, 0, page_size)) | user_rights;
    }
    void* page = pages::allocate();
    if (page == nullptr) return false;
    if (original == nullptr) {
        entry(address) = to_physical(memset(page, 0, page_size)) | user_rights;
    } else {
        memcpy(page, original->kernel_view(address), page_size);
        entry(address) = to_physical(page) | (original->entry(address) & user_rights);
    }
    return true;
}

void AddressSpace::shrink_to(u32 new_end) {
    const u32 from = round_up(new_end, page_size);
    const u32 to = exchange(end_, new_end);
    if (from >= to) return;
    // In this order: until its TLB is flushed, a thread on another CPU can still write to the pages.
    for (u32 address = from; address < to; address += page_size) entry(address) &= ~page_present;
    shoot_down_tlbs(directory());
    free_pages(from, to);
}

void AddressSpace::free_pages(u32 from, u32 to) {
    for (u32 address = from; address < to; address += page_size) pages::free(target_of<u8>(entry(address)));
}

void AddressSpace::swap(AddressSpace& other) noexcept {
    other.directory_ = exchange(directory_, other.directory_);
    other.end_ = exchange(end_, other.end_);
}

void AddressSpace::make_read_only(u32 address) { entry(address) &= ~page_writable; }

u8* AddressSpace::kernel_view(u32 address) const { return target_of<u8>(entry(address)) + address % page_size; }

u32& AddressSpace::entry(u32 address) const {
    return target_of<u32>(directory_[address / table_span])[address / page_size % entries_per_table];
}
