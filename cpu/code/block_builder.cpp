#include "cpu/code/block_builder.h"

#include <algorithm>

#include "cpu/code/pricing.h"
#include "cpu/decode/decoder.h"
#include "cpu/execute/handlers.h"
#include "cpu/quick/quick.h"

namespace smpscope {

namespace {

// What follows these is as likely data as code.
bool never_falls_through(Mnemonic mnemonic) {
    using enum Mnemonic;
    constexpr std::array enders{Invalid, TooLong,  LaterExtension, Jmp,     JmpIndirect, Call, CallIndirect,
                                Ret,     JmpFar,   CallFar,        RetFar,  Int,         Int1, Int3,
                                Iret,    Sysenter, Sysexit,        Syscall, Sysret,      Hlt};
    return std::ranges::find(enders, mnemonic) != enders.end();
}

bool leaves_function(const Decoded& decoded, const Observer& observer) {
    using enum Mnemonic;
    const Instruction& insn = decoded.insn;
    if (insn.mnemonic == Call || insn.mnemonic == CallIndirect || insn.mnemonic == Ret || insn.mnemonic == Syscall ||
        insn.mnemonic == Sysenter)
        return observer.wants_timeline() || observer.follows_calls();
    if (!observer.wants_timeline() || !never_falls_through(insn.mnemonic)) return false;
    const VirtAddr target = decoded.address + insn.length + insn.immediate;
    return insn.mnemonic != Jmp ||
           observer.leaves_function(site_of(decoded),
                                    decoded.line->mode.size == CodeSize::Bits64 ? target : static_cast<u32>(target));
}

}  // namespace

Block build_block(const CodeLine& first, unsigned offset, const CodeLine* second, const BlockRules& rules) {
    std::array<u8, std::size_t{2} * line_size> bytes{};
    std::ranges::copy(first.bytes, bytes.begin());
    if (second) std::ranges::copy(second->bytes, bytes.begin() + line_size);
    const unsigned end = second ? 2 * line_size : line_size;

    Block block;
    Pricer pricer(rules.config, rules.load_latency);
    while (true) {
        const CodeLine& line = second && offset >= line_size ? *second : first;
        Decoded& decoded = block.decoded.emplace_back();
        decoded.address = first.address + offset;
        if (first.mode.size != CodeSize::Bits64) decoded.address = static_cast<u32>(decoded.address);
        decoded.line = &line;
        decoded.second_line = second;
        decoded.position = static_cast<u8>(block.ops.size());

        const auto insn = decode(std::span(bytes).subspan(offset, end - offset), first.mode.size);
        if (!insn) {
            decoded.kind = offset == end ? Decoded::Kind::NextLine : Decoded::Kind::Straddle;
            block.ops.push_back(make_op(decoded));
            return block;
        }
        decoded.insn = *insn;
        decoded.handler = handler_for(*insn);
        decoded.probed = rules.observer && rules.observer->wants_probe(site_of(decoded));
        decoded.leaves_function = rules.observer && leaves_function(decoded, *rules.observer);
        block.ops.push_back(make_op(decoded));
        block.ops.back().cost = clock_for(pricer.add(*insn)) + 1;
        if (const std::size_t count = block.ops.size(); count > 1) {
            fuse(block.ops[count - 2], block.decoded[count - 2].insn, block.ops.back(), *insn);
        }
        if (never_falls_through(insn->mnemonic)) return block;
        offset += insn->length;
    }
}

}  // namespace smpscope
