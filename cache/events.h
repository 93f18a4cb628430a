// What the memory system tells an observer.
#pragma once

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

class CacheObserver {
public:
    virtual ~CacheObserver() = default;
    virtual void on_access(const Access&) {}
    virtual void on_release(const LineRelease&) {}
};

}  // namespace smpscope
