// With kalloc=global all CPUs use the first free list. With kalloc=percpu each has its own, and takes from the
// others only when memory runs out. No two of these locks are ever held together.
#include "guest-kernel/mm/pages.h"

#include "guest-kernel/sync/guarded.h"
#include "guest-kernel/sys/panic.h"

namespace pages {
namespace {

struct FreePage {
    FreePage* next;
};

class FreeList {
public:
    void push(void* page) {
        first_ = new (page) FreePage{first_};
        ++count_;
    }
    void* pop() {
        if (first_ == nullptr) return nullptr;
        --count_;
        return exchange(first_, first_->next);
    }
    [[nodiscard]] u32 count() const { return count_; }

private:
    FreePage* first_ = nullptr;
    u32 count_ = 0;
};

struct alignas(cache_line) Pool {
    Guarded<FreeList> list{"kmem"};
};

// Pages that have never been used are on no list, which saves writing to each of them at boot.
struct Untouched {
    u32 next = 0;
    u32 limit = 0;

    void* take() { return next == limit ? nullptr : from_physical<u8>(exchange(next, next + page_size)); }
};

struct alignas(cache_line) Range {
    u32 start, end;
};

constinit Pool page_pools[max_cpus];
constinit Guarded<Untouched> untouched_pages{"kmem"};
Range managed;

Span<Pool> pools_in_use() { return {page_pools, boot_options.per_cpu_pages ? cpu_count : 1}; }

// If the caller moves to another CPU meanwhile it uses the old one's list, which is still safe.
Pool& own_pool() { return page_pools[boot_options.per_cpu_pages ? this_cpu().index : 0]; }

}  // namespace

void start(u32 physical_start, u32 physical_end) {
    managed = {physical_start, physical_end};
    *untouched_pages.lock() = {physical_start, physical_end};
}

void* allocate() {
    if (void* page = own_pool().list.lock()->pop()) return page;
    if (void* page = untouched_pages.lock()->take()) return page;
    for (Pool& pool : pools_in_use()) {
        if (void* page = pool.list.lock()->pop()) return page;
    }
    return nullptr;
}

void free(void* page) {
    const u32 address = to_physical(page);
    if (address % page_size != 0 || address < managed.start || address >= managed.end) {
        panic("0x{:x} is freed, but is not a page of the allocator", page);
    }
    mark::memory_freed(page, page_size);
    own_pool().list.lock()->push(page);
}

u32 free_count() {
    u32 count = (managed.end - untouched_pages.lock()->next) / page_size;
    for (Pool& pool : pools_in_use()) count += pool.list.lock()->count();
    return count;
}

u32 total_count() { return (managed.end - managed.start) / page_size; }

void limit_untouched(u32 count) {
    auto range = untouched_pages.lock();
    const bool all = count == 0 || count > (managed.end - range->next) / page_size;
    range->limit = all ? managed.end : range->next + count * page_size;
}

}  // namespace pages
