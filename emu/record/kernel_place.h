// Notices a kernel that runs elsewhere than it was linked, by the code that its CPUs are found in.
#pragma once

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "cpu/core.h"
#include "emu/symbols/image.h"

namespace smpscope {

class KernelPlace {
public:
    explicit KernelPlace(const Image& kernel) : kernel_(kernel) {}

    // For a core that rests, at each sample.
    void look_at(const Core& core) {
        constexpr u64 enough = 1000;
        if (kernel_.code.empty() || core.registers().cpl != 0 || !core.registers().is_protected() ||
            votes_[0] >= enough)
            return;
        std::array<u8, line_size / 2> bytes{};
        const VirtAddr address = core.pc() - core.pc() % bytes.size();
        if (!core.peek_stack(address, bytes)) return;
        if (kernel_.matches(address, bytes)) {
            ++votes_[0];
        } else if (const auto offset = kernel_.offset_of_code(address, bytes)) {
            ++votes_[*offset];
        }
    }

    // Nothing if the kernel is where it is thought to be. Its start-up code may well run elsewhere.
    [[nodiscard]] std::optional<std::string> warning(u64 given_offset) const {
        constexpr u64 clear_lead = 4;
        const auto most = std::ranges::max_element(votes_, {}, [](const auto& entry) { return entry.second; });
        if (most->second <= clear_lead * (votes_.at(0) + 1)) return std::nullopt;
        return fmt::format(
            "{} runs elsewhere than it was linked, so its names are missing; run again with --kernel-offset {:#x}",
            kernel_.name, most->first + given_offset);
    }

private:
    const Image& kernel_;
    std::map<u64, u64> votes_{{0, 0}};  // by offset
};

}  // namespace smpscope
