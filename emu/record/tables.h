// Gives each distinct string, stack and lock one entry in a Catalog.
#pragma once

#include <map>
#include <span>
#include <unordered_map>

#include "emu/trace/catalog.h"

namespace smpscope {

class Tables {
public:
    explicit Tables(Catalog& catalog) : catalog_(catalog) {}

    StringId string(const std::string& text);
    // The stack ends before the first return address that is neither in the image's code nor in the kernel's.
    StackId stack(ImageId image, std::span<const VirtAddr> addresses);
    LockId lock(const LockInfo& lock);
    void hold(const LockEvent& release) { catalog_.add_hold(release); }

private:
    // A stack as it was walked, before it was cut short.
    struct RecentStack : Stack {
        StackId id = 0;
    };

    StackId find_or_add(ImageId image, std::span<const VirtAddr> addresses);

    Catalog& catalog_;
    std::unordered_map<std::string, StringId> strings_{{"", 0}};
    std::unordered_multimap<u64, StackId> stacks_;  // by hash
    std::array<RecentStack, 256> recent_;           // by the top bits of a hash
    std::multimap<PhysAddr, LockId> locks_;
};

}  // namespace smpscope
