#include "cache/ram.h"

namespace smpscope {

void Ram::unmap(PhysAddr base, u64 size) {
    for (u64 page = base / page_size; page < (base + size) / page_size && page < pages_.size(); ++page) {
        pages_[page] = Page::Device;
    }
}

}  // namespace smpscope
