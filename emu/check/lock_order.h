// The order in which locks nest. A cycle in it can deadlock, whether or not this run did.
//
// Locks of one name count as one, so that two pipes teach the order of all pipes. Two of one name that nest are told
// apart by address, except a kernel's sleeping locks: those of cached inodes and buffers change their meaning, and so
// their order, whenever a slot is reused.
#pragma once

#include <map>

#include "emu/diagnose/guest_state.h"

namespace smpscope {

class LockOrder {
public:
    explicit LockOrder(const GuestState& state) : state_(state) {}

    // `first` cannot be given up, or posted, until `second` is had. Returns the cycle that this closes.
    [[nodiscard]] std::optional<Finding> add(const LockClaim& first, const LockClaim& second);
    // The locks in this memory are gone.
    void forget(PhysAddr start, u64 size);

private:
    using Node = u32;
    static constexpr Node instance = 1U << 31;  // with a LockId; any other node is a name

    struct Edge {
        LockClaim first, second;
    };

    [[nodiscard]] Node name_of_lock(LockId lock);
    [[nodiscard]] std::vector<Edge> shortest_path(Node from, Node to) const;
    [[nodiscard]] Finding describe(const std::vector<Edge>& cycle) const;

    const GuestState& state_;
    std::map<std::pair<ImageId, std::string>, Node> names_;
    std::vector<Node> name_nodes_;                 // by LockId
    std::map<std::pair<Node, Node>, Edge> edges_;  // the first example of each
};

}  // namespace smpscope
