#include "emu/record/guest_memory.h"

#include <algorithm>
#include <array>
#include <cstring>
#include <utility>

namespace smpscope {
namespace {

// A frame pointer further than this from the stack pointer is another stack's, or no frame pointer at all.
constexpr u64 largest_stack = 64 << 10;

u64 little_endian(std::span<const u8> bytes) {
    u64 value = 0;
    std::memcpy(&value, bytes.data(), bytes.size());
    return value;
}

// Reads a stack a line at a time, since a look at the guest costs the same for a line as for a word.
class StackLines {
public:
    StackLines(const Core& core, unsigned word_size) : core_(core), mask_(~u64{0} >> (64 - 8 * word_size)) {}

    // The address is aligned. An unreadable word is 0.
    u64 word_at(VirtAddr address) {
        const VirtAddr base = address - offset_in_line(address);
        if (std::exchange(base_, base) != base && !core_.peek_stack(base, std::span(bytes_).first(line_size)))
            bytes_.fill(0);
        return little_endian(std::span(bytes_).subspan(offset_in_line(address), sizeof(u64))) & mask_;
    }

private:
    const Core& core_;
    u64 mask_;
    VirtAddr base_ = 1;  // no line starts there
    std::array<u8, line_size + sizeof(u64)> bytes_{};
};

}  // namespace

u64 register_value(const Core& core, unsigned number) {
    const u64 value = core.registers().gpr[number];
    return pointer_size(core) == 8 ? value : static_cast<u32>(value);
}

VirtAddr stack_top(const Core& core) {
    return (core.registers().is_64() ? 0 : core.registers().segment[SS].base) + register_value(core, SP);
}

std::optional<u64> stack_word(const Core& core, unsigned n) {
    std::array<u8, 8> buffer{};
    const std::span<u8> word = std::span(buffer).first(pointer_size(core));
    if (!core.peek_stack(stack_top(core) + n * word.size(), word)) return std::nullopt;
    return little_endian(word);
}

void walk_stack(const Core& core, FrameState frame, std::vector<u64>& addresses) {
    addresses.push_back(core.pc());
    if (frame == FrameState::Absent && core.registers().is_protected())
        addresses.push_back(stack_word(core, 0).value_or(0));
    follow_frame_pointers(core, register_value(core, BP), register_value(core, SP), addresses);
}

// A frame starts with the caller's frame pointer and the return address.
void follow_frame_pointers(const Core& core, VirtAddr pointer, VirtAddr top, std::vector<u64>& addresses) {
    const Registers& registers = core.registers();
    if (!registers.is_protected() || registers.segment[SS].base != 0) return;
    const unsigned word = pointer_size(core);
    VirtAddr lowest = top;
    StackLines lines(core, word);
    for (unsigned depth = 1; depth < deepest_stack; ++depth) {
        if (pointer < lowest || pointer - top > largest_stack || pointer % word != 0) return;
        lowest = pointer + 2 * word;
        const VirtAddr callers = lines.word_at(pointer);
        addresses.push_back(lines.word_at(pointer + word));
        pointer = callers;
    }
}

u64 peek_number(const Core& core, VirtAddr address, unsigned size) {
    std::array<u8, 8> buffer{};
    return core.peek_stack(address, std::span(buffer).first(size)) ? little_endian(buffer) : 0;
}

std::string peek_string(const Core& core, VirtAddr address, std::size_t longest) {
    std::string text;
    while (address != 0 && text.size() < longest) {
        std::array<u8, line_size> buffer{};
        const VirtAddr next = address + text.size();
        const std::span<u8> bytes =
            std::span(buffer).first(std::min<std::size_t>(line_size - offset_in_line(next), longest - text.size()));
        if (!core.peek_stack(next, bytes)) break;
        const auto end = std::ranges::find(bytes, 0);
        text.append(bytes.begin(), end);
        if (end != bytes.end()) break;
    }
    return text;
}

}  // namespace smpscope
