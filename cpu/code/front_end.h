// Instruction fetch, when the code filter has no answer: through the TLB and the L1I to a decoded block.
#pragma once

#include <utility>

#include "cpu/code/code_cache.h"
#include "cpu/code/code_filter.h"

namespace smpscope {

class FrontEnd {
public:
    explicit FrontEnd(Cpu& cpu) : cpu_(cpu) {}

    // These may fault or stall.
    Op* fetch_block(VirtAddr address);
    Op* fetch_rest_of(Op& straddle);

    // A direct jump found its link out of date, and wants the block that is fetched next.
    void link_later(Op* jump) { unlinked_ = jump; }
    void link(Op* block) {
        if (unlinked_) connect(*std::exchange(unlinked_, nullptr), block, *block->decoded->line);
    }

    // Makes the next fetch of each line look in the code cache again.
    void forget_all();
    void transfer(Archive& archive);

private:
    static void connect(Op& from, Op* block, const CodeLine& line) {
        from.link = block;
        from.link_slot = static_cast<u16>(CodeFilter::slot_of(line.address));
        from.link_line = line.id;
    }
    CodeLine& fetch_line(VirtAddr address);
    [[nodiscard]] BlockRules rules() const;

    Cpu& cpu_;
    std::shared_ptr<CodeGeneration> generation_;
    std::shared_ptr<CodeGeneration> previous_;  // which the operation that asked for a fetch may be in
    Op* unlinked_ = nullptr;
};

}  // namespace smpscope
