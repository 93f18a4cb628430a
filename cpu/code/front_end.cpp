#include "cpu/code/front_end.h"

#include "cpu/cpu.h"

namespace smpscope {

Op* FrontEnd::fetch_block(VirtAddr address) {
    CodeLine& line = fetch_line(address);
    return generation_->block(line, offset_in_line(address), rules());
}

Op* FrontEnd::fetch_rest_of(Op& straddle) {
    const Decoded& decoded = *straddle.decoded;
    const CodeLine& second = fetch_line(straddle.address);
    if (straddle.link_line == second.id) return straddle.link;
    Op* block = generation_->straddling_block(*decoded.line, offset_in_line(decoded.address), second, rules());
    connect(straddle, block, second);
    return block;
}

CodeLine& FrontEnd::fetch_line(VirtAddr address) {
    if (cpu_.mode.size == CodeSize::Bits64 && !is_canonical(address)) {
        cpu_.raise_gp("the instruction pointer is not canonical");
    }
    const PhysAddr physical = cpu_.mmu.translate(address, Intent::Fetch, cpu_.is_user());
    const u8* host = cpu_.context.memory.ram.find(base_of(line_of(physical)));
    CodeWay* way = nullptr;
    if (host) {
        way = cpu_.port.fetch({cpu_.pc(), address, physical, 1, AccessKind::Fetch, cpu_.is_user()});
        cpu_.escape.stall_unless(way != nullptr);
    }

    if (const auto& current = cpu_.context.code.current(); current != generation_) {
        previous_ = std::exchange(generation_, current);
        forget_all();
    }
    const VirtAddr line_address = address - offset_in_line(address);
    if (!way) {  // a device gives no code; an empty bus reads as ones, which is an invalid instruction
        std::array<u8, line_size> ones{};
        ones.fill(0xff);
        return generation_->line(line_address, cpu_.mode, ones);
    }
    const std::span<const u8, line_size> bytes(host, line_size);
    CodeLine* line = cpu_.code_filter.entry(address).line;
    if (!line || !is_same_code(*line, line_address, cpu_.mode, bytes)) {
        line = &generation_->line(line_address, cpu_.mode, bytes);
    }
    cpu_.code_filter.remember(*line, *way);
    return *line;
}

void FrontEnd::forget_all() {
    cpu_.code_filter.clear();
    unlinked_ = nullptr;
}

BlockRules FrontEnd::rules() const {
    return {cpu_.context.config, cpu_.context.memory.config.l1_latency, cpu_.context.observer};
}

}  // namespace smpscope
