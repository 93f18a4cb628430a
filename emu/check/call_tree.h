// Gives the call stack of every access a number, at the price of one compare for most of them. Stacks share their outer
// parts in a tree of return addresses.
#pragma once

#include <unordered_map>

#include "emu/record/call_stacks.h"

namespace smpscope {

class CallTree {
public:
    using Node = u32;  // 0 has no callers

    // For each access of the CPU, so that no call or return goes unseen.
    [[nodiscard]] Node callers_of(CpuId cpu, std::span<const OpenCall> calls);
    // The instruction, then the return addresses.
    [[nodiscard]] std::vector<VirtAddr> stack(VirtAddr pc, Node callers) const;

private:
    struct Call {
        Node parent = 0;
        VirtAddr return_address = 0;

        bool operator==(const Call&) const = default;
    };
    struct HashOfCall {
        std::size_t operator()(const Call& call) const { return scramble(call.return_address) + call.parent; }
    };
    struct OpenFrame {
        VirtAddr slot = 0;
        Node node = 0;
    };

    [[nodiscard]] Node node_of(const Call& call);

    std::vector<Call> calls_{Call{}};  // by Node
    std::unordered_map<Call, Node, HashOfCall> nodes_;
    std::array<std::vector<OpenFrame>, max_cpus> frames_;  // outermost first
};

}  // namespace smpscope
