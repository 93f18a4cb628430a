#include "emu/record/address_spaces.h"

#include <algorithm>

namespace smpscope {

void AddressSpaces::find_matches(VirtAddr page, std::span<const u8> bytes, std::vector<u64>& matches) const {
    for (std::size_t position = 0; position < programs_.size(); ++position) {
        if (programs_[position].image.matches(page, bytes)) matches.push_back(position);
    }
}

void AddressSpaces::note_page(CpuId cpu, u64 cr3, VirtAddr page, std::span<const u64> matches) {
    std::vector<u64>& candidates = candidates_[cr3];
    // A page that no program has, away from this one's code, is the kernel's gift to it: Linux's vDSO, say.
    const auto has_code_there = [&](const CodeRange& range) {
        return page < range.address + range.bytes.size() && range.address < page + page_size;
    };
    if (matches.empty() && !candidates.empty() &&
        std::ranges::none_of(programs_[candidates.front()].image.code, has_code_there)) {
        return note_switch(cpu, cr3);
    }
    std::erase_if(candidates, [&](u64 candidate) { return !std::ranges::binary_search(matches, candidate); });
    // With none left, the page tables have been reused for another program.
    if (candidates.empty()) candidates.assign(matches.begin(), matches.end());
    if (!candidates.empty() && images_[candidates.front()] == kernel_image) {
        images_[candidates.front()] = symbols_.add(programs_[candidates.front()].with_debug_info());
    }
    note_switch(cpu, cr3);
}

void AddressSpaces::note_switch(CpuId cpu, u64 cr3) {
    const auto found = candidates_.find(cr3);
    running_[cpu] = found == candidates_.end() || found->second.empty() ? kernel_image : images_[found->second.front()];
}

}  // namespace smpscope
