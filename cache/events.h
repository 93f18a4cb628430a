// What the memory system tells an observer.
#pragma once

#include <bitset>

#include "cache/config.h"
#include "emu/ground/memory_records.h"

namespace smpscope {

// An access by an instruction to part of one line.
struct Reference {
    VirtAddr pc = 0;
    VirtAddr address = 0;
    PhysAddr physical = 0;
    u8 size = 0;
    AccessKind kind = AccessKind::Load;
    bool user = false;

    [[nodiscard]] LineAddr line() const { return line_of(physical); }
    [[nodiscard]] ByteMask bytes() const { return bytes_of(physical, size); }
};

// The lines whose stores an observer wants to see. It may hold more than were added. Stores to them bypass the hit
// filter.
class WatchedLines {
public:
    [[nodiscard]] bool has(LineAddr line) const { return bits_[index_of(line)]; }
    void add(LineAddr line) {
        if (!has(line)) ++version_;
        bits_[index_of(line)] = true;
    }
    [[nodiscard]] u32 version() const { return version_; }

private:
    static constexpr std::size_t size = 1 << 16;
    static std::size_t index_of(LineAddr line) { return static_cast<u64>(line) % size; }

    std::bitset<size> bits_;
    u32 version_ = 0;
};

class CacheObserver {
public:
    virtual ~CacheObserver() = default;
    virtual void on_access(const Access&) {}
    virtual void on_release(const LineRelease&) {}
    // When the instruction runs, which may be long before the store leaves the store buffer.
    virtual void on_watched_store(CpuId, const Reference&, Cycle) {}
};

}  // namespace smpscope
