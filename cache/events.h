// What the memory system tells an observer.
#pragma once

#include "cache/config.h"
#include "emu/ground/memory_records.h"

namespace smpscope {

class CacheObserver {
public:
    virtual ~CacheObserver() = default;
    virtual void on_access(const Access&) {}
    virtual void on_release(const LineRelease&) {}
};

}  // namespace smpscope
