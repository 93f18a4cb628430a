// All the code that a machine's cores have decoded, found by its address, mode and bytes. Nothing in it can go stale,
// so nothing is ever invalidated, and a program that is loaded again finds its code decoded.
#pragma once

#include <algorithm>
#include <map>
#include <memory>
#include <memory_resource>
#include <span>
#include <unordered_map>

#include "cpu/code/block_builder.h"

namespace smpscope {

// When one grows too large the cache starts another. A core keeps the one that it is running in alive.
class CodeGeneration {
public:
    explicit CodeGeneration(u32 first_id) : next_id_(first_id) {}

    CodeLine& line(VirtAddr address, CodeMode mode, std::span<const u8, line_size> bytes);
    Op* block(CodeLine& line, unsigned offset, const BlockRules& rules);
    Op* straddling_block(const CodeLine& first, unsigned offset, const CodeLine& second, const BlockRules& rules);

    [[nodiscard]] std::size_t bytes_used() const { return bytes_used_; }
    [[nodiscard]] u32 next_id() const { return next_id_; }

private:
    template <class T>
    T* keep(std::span<const T> items);
    Op* keep(Block block);

    std::pmr::monotonic_buffer_resource arena_;
    std::unordered_multimap<u64, CodeLine*> lines_;  // by a hash of all that identifies them
    std::map<std::tuple<u32, u32, unsigned>, Op*> straddling_;
    std::size_t bytes_used_ = 0;
    u32 next_id_;
};

class CodeCache {
public:
    explicit CodeCache(std::size_t capacity) : capacity_(capacity) {}

    const std::shared_ptr<CodeGeneration>& current() {
        if (current_->bytes_used() > capacity_) start_afresh();
        return current_;
    }
    void start_afresh() { current_ = std::make_shared<CodeGeneration>(current_->next_id()); }

private:
    std::size_t capacity_;
    std::shared_ptr<CodeGeneration> current_ = std::make_shared<CodeGeneration>(1);
};

inline bool is_same_code(const CodeLine& line, VirtAddr address, CodeMode mode, std::span<const u8, line_size> bytes) {
    return line.address == address && line.mode.key() == mode.key() && std::ranges::equal(line.bytes, bytes);
}

}  // namespace smpscope
