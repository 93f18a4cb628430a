// Blocks come in sizes that are powers of two, with a free list for each. They are never split, joined or given back.
#include <smpscope.h>

namespace {

// Lies just before each block.
struct alignas(16) BlockHeader {
    u32 order;  // the block has 1 << order bytes
    void* next_free;
};

constexpr u32 least_order = 4;
constexpr u32 order_limit = 31;

constinit Mutex heap_lock{"malloc"};
void* free_lists[order_limit];

BlockHeader& header_of(void* block) { return static_cast<BlockHeader*>(block)[-1]; }

void* take_block(u32 order, u32 alignment) {
    void*& first = free_lists[order];
    if (first != nullptr && address_of(first) % alignment == 0) return exchange(first, header_of(first).next_free);
    const u8* start = sbrk(static_cast<int>(sizeof(BlockHeader) + alignment + (1U << order)));
    if (start == nullptr) return nullptr;
    void* block = reinterpret_cast<void*>(round_up(address_of(start) + sizeof(BlockHeader), alignment));
    header_of(block).order = order;
    return block;
}

void* allocate(u32 size, u32 alignment) {
    u32 order = least_order;
    while (order < order_limit && 1U << order < size) ++order;
    if (order == order_limit) return nullptr;
    heap_lock.lock();
    void* block = take_block(order, alignment);
    heap_lock.unlock();
    return block;
}

void* allocate_or_exit(u32 size, u32 alignment) {
    if (void* block = allocate(size, alignment)) return block;
    print_error("out of memory: no room for {} bytes\n", size);
    exit(1);
}

}  // namespace

void* malloc(size_t size) { return allocate(size, alignof(BlockHeader)); }

void free(void* block) {
    if (block == nullptr) return;
    BlockHeader& header = header_of(block);
    mark::memory_freed(block, 1U << header.order);
    heap_lock.lock();
    header.next_free = exchange(free_lists[header.order], block);
    heap_lock.unlock();
}

using Alignment = std::align_val_t;

void* operator new(size_t size) { return allocate_or_exit(size, alignof(BlockHeader)); }
void* operator new[](size_t size) { return allocate_or_exit(size, alignof(BlockHeader)); }
void* operator new(size_t size, Alignment alignment) { return allocate_or_exit(size, static_cast<u32>(alignment)); }
void* operator new[](size_t size, Alignment alignment) { return allocate_or_exit(size, static_cast<u32>(alignment)); }

void operator delete(void* block) noexcept { free(block); }
void operator delete[](void* block) noexcept { free(block); }
void operator delete(void* block, size_t) noexcept { free(block); }
void operator delete[](void* block, size_t) noexcept { free(block); }
void operator delete(void* block, Alignment) noexcept { free(block); }
void operator delete[](void* block, Alignment) noexcept { free(block); }
void operator delete(void* block, size_t, Alignment) noexcept { free(block); }
void operator delete[](void* block, size_t, Alignment) noexcept { free(block); }
