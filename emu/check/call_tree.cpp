#include "emu/check/call_tree.h"

namespace smpscope {

CallTree::Node CallTree::node_of(const Call& call) {
    // Recursion can make new stacks without end.
    constexpr std::size_t most_nodes = 1 << 22;
    if (calls_.size() == most_nodes && !nodes_.contains(call)) return 0;
    const auto [entry, is_new] = nodes_.try_emplace(call, static_cast<Node>(calls_.size()));
    if (is_new) calls_.push_back(call);
    return entry->second;
}

CallTree::Node CallTree::callers_of(CpuId cpu, std::span<const OpenCall> calls) {
    std::vector<OpenFrame>& frames = frames_[cpu];
    const auto is_still_open = [&] {
        const std::size_t last = frames.size() - 1;
        return last < calls.size() && calls[last].slot == frames[last].slot &&
               calls[last].return_address == calls_[frames[last].node].return_address;
    };
    while (!frames.empty() && !is_still_open()) frames.pop_back();
    for (const OpenCall& call : calls.subspan(frames.size()))
        frames.push_back({call.slot, node_of({frames.empty() ? 0 : frames.back().node, call.return_address})});
    return frames.empty() ? 0 : frames.back().node;
}

std::vector<VirtAddr> CallTree::stack(VirtAddr pc, Node callers) const {
    std::vector<VirtAddr> addresses{pc};
    for (; callers != 0; callers = calls_[callers].parent) addresses.push_back(calls_[callers].return_address);
    return addresses;
}

}  // namespace smpscope
