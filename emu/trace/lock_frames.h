// Says which frames of a stack are a lock's own code, so that a report can name the code that uses the lock.
//
// Names play no part. The lock's own functions are those that return while the lock is still held. So its user is the
// innermost frame that the stack of an acquisition and the stack of its release have in common.
#pragma once

#include <map>
#include <tuple>
#include <vector>

#include "emu/trace/events.h"

namespace smpscope {

struct HoldSites {
    StackId acquired_at = 0;
    StackId released_at = 0;
};

class LockFrames {
public:
    [[nodiscard]] bool knows(HoldSites hold) const {
        return hold.acquired_at == 0 || hold.released_at == 0 ||
               (is_seen(hold.acquired_at) && is_seen(hold.released_at));
    }
    void learn(HoldSites hold, std::span<const Frame> acquiring, std::span<const Frame> releasing);
    [[nodiscard]] std::vector<Frame> without_own(StackId stack, std::vector<Frame> frames) const;

private:
    static constexpr u32 unseen = ~u32{0}, unknown = unseen - 1;
    // The lock's own frames of all stacks make a tree, from the innermost out.
    using Edge = std::tuple<std::size_t, std::string, u32>;  // from a node, by a function and a line

    [[nodiscard]] bool is_seen(StackId stack) const { return stack < own_.size() && own_[stack] != unseen; }
    void note(StackId stack, std::span<const Frame> frames, u32 own);
    [[nodiscard]] std::size_t guess(std::span<const Frame> frames) const;

    std::vector<u32> own_;  // by StackId
    std::map<Edge, std::size_t> edges_;
    std::vector<bool> ends_{false};  // by node: whether the own frames of some stack end there
};

}  // namespace smpscope
