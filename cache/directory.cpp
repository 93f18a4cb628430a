#include "cache/directory.h"

namespace smpscope {

// A search stops at the first empty slot, so entries that were pushed past the hole move back into it.
void Directory::drop_if_unused(DirectoryEntry& entry) {
    if (entry.holders != 0 || entry.first_waiter != 0) return;
    auto hole = static_cast<std::size_t>(&entry - slots_.data());
    for (std::size_t slot = wrap(hole + 1); slots_[slot].tag != 0; slot = wrap(slot + 1)) {
        if (wrap(slot - home_of(slots_[slot].tag)) >= wrap(slot - hole)) {
            slots_[hole] = slots_[slot];
            hole = slot;
        }
    }
    slots_[hole] = {};
}

}  // namespace smpscope
