#include "emu/check/call_tree.h"

#include <cstring>

#include "emu/record/guest_memory.h"

namespace smpscope {

CallTree::Node CallTree::node_of(const Call& call) {
    // Code without frame pointers makes up new calls without end.
    constexpr std::size_t most_nodes = 1 << 22;
    if (calls_.size() == most_nodes && !nodes_.contains(call)) return 0;
    const auto [entry, is_new] = nodes_.try_emplace(call, static_cast<Node>(calls_.size()));
    if (is_new) calls_.push_back(call);
    return entry->second;
}

CallTree::Node CallTree::callers_of(const Core& core) {
    constexpr std::size_t deepest = 32;
    constexpr u64 largest_stack = 64 << 10;
    std::vector<OpenFrame>& frames = frames_[core.id()];
    VirtAddr pointer = core.registers().gpr[BP];
    if (!frames.empty() && frames.back().pointer == pointer) return frames.back().node;

    // Follows the chain outwards, up to a frame that is known.
    const unsigned word = pointer_size(core);
    const VirtAddr top = register_value(core, SP);
    std::array<std::pair<VirtAddr, VirtAddr>, deepest> found;  // frame pointers and return addresses
    std::size_t depth = 0;
    for (VirtAddr lowest = top;; ++depth) {
        while (!frames.empty() && frames.back().pointer < pointer) frames.pop_back();
        if (!frames.empty() && frames.back().pointer == pointer) break;
        std::array<u8, 16> link{};
        if (depth == deepest || pointer < lowest || pointer - top > largest_stack ||
            !core.peek_stack(pointer, std::span(link).first(2 * word))) {
            frames.clear();
            break;
        }
        found[depth] = {pointer, 0};
        lowest = pointer + 2 * word;
        pointer = 0;
        std::memcpy(&pointer, link.data(), word);
        std::memcpy(&found[depth].second, &link[word], word);
    }
    while (depth-- > 0)
        frames.push_back({found[depth].first, node_of({frames.empty() ? 0 : frames.back().node, found[depth].second})});
    return frames.empty() ? 0 : frames.back().node;
}

std::vector<VirtAddr> CallTree::stack(VirtAddr pc, Node callers) const {
    std::vector<VirtAddr> addresses{pc};
    for (; callers != 0; callers = calls_[callers].parent) addresses.push_back(calls_[callers].return_address);
    return addresses;
}

}  // namespace smpscope
