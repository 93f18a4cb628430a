// Capstone does the work. Version 4 misreads a few encodings, and those are put right here.
#include "emu/symbols/disassembler.h"

#include <capstone/capstone.h>
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <stdexcept>
#include <vector>

namespace smpscope {
namespace {

constexpr std::size_t longest_instruction = 15;
constexpr u8 operand_size_prefix = 0x66, lock_prefix = 0xf0, repne_prefix = 0xf2, rep_prefix = 0xf3;

bool is_legacy_prefix(u8 byte) {
    constexpr std::array<u8, 11> prefixes{0x26, 0x2e, 0x36, 0x3e, 0x64, 0x65, 0x66, 0x67, 0xf0, 0xf2, 0xf3};
    return std::ranges::find(prefixes, byte) != prefixes.end();
}

}  // namespace

Disassembler::Disassembler(unsigned bits) : bits_(bits) {
    const cs_mode mode = bits == 16 ? CS_MODE_16 : bits == 32 ? CS_MODE_32 : CS_MODE_64;
    if (cs_open(CS_ARCH_X86, mode, &handle_) != CS_ERR_OK) throw std::runtime_error("Capstone was built without x86");
}

Disassembler::~Disassembler() { cs_close(&handle_); }

std::optional<Disassembly> Disassembler::ask_capstone(std::span<const u8> code, VirtAddr address) const {
    cs_insn* instruction = nullptr;
    if (cs_disasm(handle_, code.data(), code.size(), address, 1, &instruction) != 1) return std::nullopt;
    Disassembly result{instruction->mnemonic, instruction->size};
    if (instruction->op_str[0] != '\0') result.text += fmt::format(" {}", instruction->op_str);
    cs_free(instruction, 1);
    return result;
}

std::optional<Disassembly> Disassembler::decode(std::span<const u8> code, VirtAddr address) const {
    std::vector<u8> bytes(code.begin(), code.begin() + static_cast<long>(std::min(code.size(), longest_instruction)));
    const auto body = std::ranges::find_if_not(bytes, is_legacy_prefix);
    const auto has = [&](u8 prefix) { return std::find(bytes.begin(), body, prefix) != body; };
    const u8 rex = bits_ == 64 && body != bytes.end() && (*body & 0xf0) == 0x40 ? *body : 0;
    const std::span<u8> opcode(body + (rex != 0 ? 1 : 0), bytes.end());
    if (opcode.empty()) return std::nullopt;
    const auto before_opcode = static_cast<unsigned>(bytes.size() - opcode.size());
    const unsigned width = (rex & 8) != 0 ? 2 : (bits_ == 16) == has(operand_size_prefix) ? 1 : 0;  // 16, 32 or 64

    if (opcode[0] == 0x98) return Disassembly{std::array{"cbw", "cwde", "cdqe"}[width], before_opcode + 1};
    if (opcode[0] == 0x99) return Disassembly{std::array{"cwd", "cdq", "cqo"}[width], before_opcode + 1};

    // The long nop with a register operand is rejected. `inc` takes the same operand, and Capstone names it.
    if (opcode.size() >= 3 && opcode[0] == 0x0f && opcode[1] == 0x1f && opcode[2] >= 0xc0) {
        opcode[0] = 0xff;
        opcode[1] = static_cast<u8>(0xc0 | (opcode[2] & 7));
        const auto inc = ask_capstone(bytes, address);
        if (!inc) return std::nullopt;
        return Disassembly{"nop" + inc->text.substr(inc->text.rfind(' ')), before_opcode + 3};
    }

    // A size prefix or a lock is lost if a repeat prefix follows it. The order of prefixes means nothing to a CPU.
    std::stable_partition(bytes.begin(), body, [](u8 byte) { return byte == repne_prefix || byte == rep_prefix; });
    auto result = ask_capstone(bytes, address);
    if (result && has(lock_prefix) && result->text.find("lock ") == std::string::npos) result->text.insert(0, "lock ");
    return result;
}

}  // namespace smpscope
