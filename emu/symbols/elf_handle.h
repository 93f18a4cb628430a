// An ELF file in memory, opened with libelf. Only this folder's sources include it.
#pragma once

#include <gelf.h>

#include <memory>
#include <span>
#include <vector>

#include "emu/ground/types.h"

namespace smpscope {

class ElfHandle {
public:
    // libelf writes to the bytes when it inflates a section, so it gets a copy.
    explicit ElfHandle(std::span<const u8> file) : bytes_(file.begin(), file.end()) {
        elf_version(EV_CURRENT);
        elf_.reset(elf_memory(reinterpret_cast<char*>(bytes_.data()), bytes_.size()));
    }

    [[nodiscard]] Elf* get() const { return elf_.get(); }

private:
    std::vector<u8> bytes_;
    std::unique_ptr<Elf, decltype(&elf_end)> elf_{nullptr, &elf_end};
};

}  // namespace smpscope
