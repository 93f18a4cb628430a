// Learns which program runs in an address space, by comparing the pages that it executes with the known programs.
#pragma once

#include <span>
#include <unordered_map>

#include "emu/record/guest_files.h"
#include "emu/symbols/symbols.h"

namespace smpscope {

class AddressSpaces {
public:
    AddressSpaces(const std::vector<KnownProgram>& programs, Symbols& symbols)
        : programs_(programs), symbols_(symbols), images_(programs.size()) {}

    // Appends the positions of the programs that have this page. It changes nothing, and may be used in a window.
    void find_matches(VirtAddr page, std::span<const u8> bytes, std::vector<u64>& matches) const;

    // A program is added to the symbols when it first runs.
    void note_page(CpuId cpu, u64 cr3, VirtAddr page, std::span<const u64> matches);
    void note_switch(CpuId cpu, u64 cr3);

    [[nodiscard]] ImageId program_of(CpuId cpu) const { return running_[cpu]; }

private:
    const std::vector<KnownProgram>& programs_;
    Symbols& symbols_;
    std::vector<ImageId> images_;  // by program; 0 until it has run
    // By CR3: the programs that had every page so far. Programs share pages of library code, so there may be several.
    std::unordered_map<u64, std::vector<u64>> candidates_;
    std::array<ImageId, max_cpus> running_{};
};

}  // namespace smpscope
