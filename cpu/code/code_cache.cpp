#include "cpu/code/code_cache.h"

#include <cstring>

#include "emu/ground/digest.h"

namespace smpscope {

template <class T>
T* CodeGeneration::keep(std::span<const T> items) {
    bytes_used_ += items.size_bytes();
    T* kept = static_cast<T*>(arena_.allocate(items.size_bytes(), alignof(T)));
    std::uninitialized_copy(items.begin(), items.end(), kept);
    return kept;
}

Op* CodeGeneration::keep(Block block) {
    const Decoded* decoded = keep<Decoded>(block.decoded);
    for (Op& op : block.ops) op.decoded = decoded++;
    return keep<Op>(block.ops);
}

CodeLine& CodeGeneration::line(VirtAddr address, CodeMode mode, std::span<const u8, line_size> bytes) {
    Digest hash;
    hash.add(address | mode.key());
    for (unsigned offset = 0; offset < line_size; offset += sizeof(u64)) {
        u64 word = 0;
        std::memcpy(&word, &bytes[offset], sizeof word);
        hash.add(word);
    }
    for (auto [at, end] = lines_.equal_range(hash.value()); at != end; ++at) {
        if (is_same_code(*at->second, address, mode, bytes)) return *at->second;
    }

    // Ids 0 and ~0 mean "none" in the code filter and in an unlinked jump.
    if (next_id_ == ~u32{0}) next_id_ = 1;
    CodeLine line{.address = address, .mode = mode, .id = next_id_++};
    std::ranges::copy(bytes, line.bytes.begin());
    return *lines_.emplace(hash.value(), keep<CodeLine>({&line, 1}))->second;
}

Op* CodeGeneration::block(CodeLine& line, unsigned offset, const BlockRules& rules) {
    if (!line.blocks[offset]) line.blocks[offset] = keep(build_block(line, offset, nullptr, rules));
    return line.blocks[offset];
}

Op* CodeGeneration::straddling_block(const CodeLine& first, unsigned offset, const CodeLine& second,
                                     const BlockRules& rules) {
    Op*& block = straddling_[{first.id, second.id, offset}];
    // `first` may be of an older generation, and the block must not point into that.
    if (!block) block = keep(build_block(line(first.address, first.mode, first.bytes), offset, &second, rules));
    return block;
}

}  // namespace smpscope
