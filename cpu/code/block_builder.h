// Decodes a block, prices it, and picks each operation's handlers.
#pragma once

#include <vector>

#include "cpu/code/op.h"
#include "cpu/config.h"
#include "cpu/observer.h"

namespace smpscope {

struct BlockRules {
    const CoreConfig& config;
    Cycle load_latency;
    const Observer* observer;
};

struct Block {
    std::vector<Op> ops;
    std::vector<Decoded> decoded;  // one for each operation
};

// With `second`, the first instruction straddles the two lines, and the block goes on to the end of the second.
Block build_block(const CodeLine& first, unsigned offset, const CodeLine* second, const BlockRules& rules);

inline CodeSite site_of(const Decoded& decoded) {
    return {decoded.address, decoded.insn.length, decoded.line->mode.user, decoded.line->bytes};
}

}  // namespace smpscope
