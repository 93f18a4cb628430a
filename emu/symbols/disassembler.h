// Turns machine code into text for people, in Intel syntax. Nothing that executes depends on it.
#pragma once

#include <optional>
#include <span>
#include <string>

#include "emu/ground/types.h"

namespace smpscope {

struct Disassembly {
    std::string text;  // "lock xadd dword ptr [ebx], eax"
    unsigned length = 0;
};

class Disassembler {
public:
    explicit Disassembler(unsigned bits);  // 16, 32 or 64
    ~Disassembler();
    Disassembler(const Disassembler&) = delete;
    Disassembler& operator=(const Disassembler&) = delete;

    // The instruction at the start of `code`; nothing if the bytes are not one.
    [[nodiscard]] std::optional<Disassembly> decode(std::span<const u8> code, VirtAddr address) const;

private:
    [[nodiscard]] std::optional<Disassembly> ask_capstone(std::span<const u8> code, VirtAddr address) const;

    std::size_t handle_ = 0;
    unsigned bits_;
};

}  // namespace smpscope
