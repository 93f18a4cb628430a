// A vector of plain values for hundreds of megabytes. It grows by remapping its pages, so that it never copies them or
// holds them twice, and it asks for huge pages: faulting small ones in takes longer than decoding what fills them.
#pragma once

#include <sys/mman.h>

#include <algorithm>
#include <new>
#include <type_traits>

namespace smpscope::view {

template <class T>
    requires std::is_trivially_copyable_v<T>
class GrowingArray {
public:
    GrowingArray() = default;
    GrowingArray(const GrowingArray&) = delete;
    GrowingArray& operator=(const GrowingArray&) = delete;
    ~GrowingArray() {
        if (items_ != nullptr) munmap(items_, bytes_);
    }

    void push_back(const T& item) {
        if ((size_ + 1) * sizeof(T) > bytes_) grow_to(2 * bytes_ + sizeof(T));
        items_[size_++] = item;
    }
    // Room that is never used takes no memory.
    void reserve(std::size_t count) {
        if (count * sizeof(T) > bytes_) grow_to(count * sizeof(T));
    }
    void erase_first(std::size_t count) {
        std::copy(items_ + count, items_ + size_, items_);
        size_ -= count;
    }

    [[nodiscard]] std::size_t size() const { return size_; }
    [[nodiscard]] T& operator[](std::size_t index) { return items_[index]; }
    [[nodiscard]] const T& operator[](std::size_t index) const { return items_[index]; }
    [[nodiscard]] const T* begin() const { return items_; }
    [[nodiscard]] const T* end() const { return items_ + size_; }

private:
    void grow_to(std::size_t bytes) {
        constexpr std::size_t step = 64 << 10, worth_huge_pages = 8 << 20;
        bytes = (bytes + step - 1) / step * step;
        void* pages = items_ == nullptr
                          ? mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0)
                          : mremap(items_, bytes_, bytes, MREMAP_MAYMOVE);
        if (pages == MAP_FAILED) throw std::bad_alloc();
        if (bytes >= worth_huge_pages) madvise(pages, bytes, MADV_HUGEPAGE);
        items_ = static_cast<T*>(pages);
        bytes_ = bytes;
    }

    T* items_ = nullptr;
    std::size_t size_ = 0;
    std::size_t bytes_ = 0;
};

}  // namespace smpscope::view
