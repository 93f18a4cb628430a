#include "emu/diagnose/inspector.h"

#include <fmt/core.h>

#include <algorithm>

#include "emu/analysis/code_site.h"
#include "emu/record/guest_memory.h"
#include "emu/symbols/disassembler.h"

namespace smpscope {
namespace {

// How far below a lock's function a waiter may be, in the helpers that it spins in.
constexpr std::size_t depth_of_spinning = 3;

std::span<const VirtAddr> innermost(std::span<const VirtAddr> stack) {
    return stack.first(std::min(stack.size(), depth_of_spinning));
}

std::vector<u8> peek_instruction(const Core& core, VirtAddr address) {
    constexpr std::size_t longest_instruction = 15;
    std::vector<u8> bytes;
    for (u8 byte = 0; bytes.size() < longest_instruction && core.peek(address + bytes.size(), {&byte, 1});)
        bytes.push_back(byte);
    return bytes;
}

}  // namespace

bool Inspector::has_markers() const {
    return !files_.kernel.markers.empty() || !files_.profile.hooks.empty() ||
           std::ranges::any_of(files_.programs, [](const KnownProgram& known) { return !known.image.markers.empty(); });
}

ImageId Inspector::image_of(const Core& core) {
    const VirtAddr page = core.pc() - core.pc() % page_size;
    std::array<u8, page_size> bytes{};
    if (core.registers().cpl != 3 || !core.peek_stack(page, bytes)) return kernel_image;
    for (const KnownProgram& program : files_.programs) {
        if (!program.image.matches(page, bytes)) continue;
        if (!images_.contains(&program)) images_[&program] = symbols_.add(program.with_debug_info());
        return images_[&program];
    }
    return kernel_image;
}

std::vector<VirtAddr> Inspector::stack_of(const Core& core) {
    constexpr u8 ret = 0xc3;
    std::vector<VirtAddr> stack;
    if (calls_ != nullptr) calls_->walk(core, core.pc(), stack);
    if (stack.size() > 1) return stack;
    stack.clear();
    const Image& image = symbols_.image(image_of(core));
    const Symbol* function = image.function_at(core.pc());
    // Outside every function, the core may just have called through a bad pointer.
    const bool frameless =
        (function == nullptr || function->address == core.pc() || peek_number(core, core.pc(), 1) == ret) &&
        image.has_code_at(stack_word(core, 0).value_or(0));
    walk_stack(core, frameless ? FrameState::Absent : FrameState::Built, stack);
    return stack;
}

StackText Inspector::describe(ImageId image, std::span<const VirtAddr> stack) const {
    const Image& code = symbols_.image(image);
    if (stack.empty()) return {};
    std::vector<VirtAddr> addresses{past_markers(code, stack.front())};
    for (const VirtAddr address : stack.subspan(1)) {
        if (code.code.empty() ? address == 0 : !code.has_code_at(address - 1)) break;
        addresses.push_back(address);
    }
    return stack_text(author_of_access(symbols_.frames(image, addresses)));
}

std::string Inspector::place(ImageId image, VirtAddr pc) const { return place_of(describe(image, {&pc, 1})); }

bool Inspector::is_in_hook(std::span<const VirtAddr> stack, Hook::Role role) const {
    return std::ranges::any_of(files_.profile.hooks, [&](const Hook& hook) {
        return hook.role == role &&
               std::ranges::any_of(stack, [&](VirtAddr pc) { return pc - hook.address < hook.size; });
    });
}

bool Inspector::is_taking_lock(const Core& core) {
    const std::vector<VirtAddr> stack = stack_of(core);
    const Image& image = symbols_.image(image_of(core));
    for (const VirtAddr pc : innermost(stack)) {
        const Symbol* function = image.function_at(pc);
        const auto waits_there = [&](const Marker& marker) {
            return marker.kind == MarkerKind::LockWait && function->contains(marker.address);
        };
        if (function != nullptr && std::ranges::any_of(image.markers, waits_there)) return true;
    }
    return is_in_hook(innermost(stack), Hook::Role::Acquire);
}

// Without frame pointers, the return address of a small function that panic has called is still near the stack's top.
bool Inspector::is_panicking(const Core& core) {
    std::array<VirtAddr, 8> top{};
    for (unsigned n = 0; n < top.size(); ++n) top[n] = stack_word(core, n).value_or(0) - 1;
    return is_in_hook(innermost(stack_of(core)), Hook::Role::Panic) || is_in_hook(top, Hook::Role::Panic);
}

std::vector<std::string> Inspector::disassemble(const Core& core, const Registers& registers, VirtAddr pc) {
    constexpr std::size_t before = 4, after = 3;
    constexpr u64 longest_lead = 64 << 10;
    const Disassembler disassembler(registers.is_64() ? 64 : registers.segment[CS].big() ? 32 : 16);
    const u64 base = registers.segment[CS].base;
    const auto decode = [&](VirtAddr at) { return disassembler.decode(peek_instruction(core, at), at - base); };

    // x86 cannot be decoded backwards, so what comes before is shown only where a function's start is known.
    std::vector<VirtAddr> starts;
    const Symbol* function = symbols_.image(image_of(core)).function_at(pc);
    VirtAddr at = function != nullptr && pc - function->address < longest_lead ? function->address : pc;
    for (; at < pc; at += decode(at).value_or(Disassembly{"", 1}).length) starts.push_back(at);
    const std::size_t lead = at == pc ? std::min(starts.size(), before) : 0;
    at = lead != 0 ? starts[starts.size() - lead] : pc;

    std::vector<std::string> rows;
    while (rows.size() < lead + after) {
        std::vector<u8> bytes = peek_instruction(core, at);
        const std::optional<Disassembly> instruction = decode(at);
        bytes.resize(instruction ? instruction->length : std::min<std::size_t>(bytes.size(), 4));
        std::string hex;
        for (const u8 byte : bytes) hex += fmt::format("{:02x} ", byte);
        const char* otherwise = bytes.empty() ? "(no memory is mapped here)" : "(not an instruction)";
        rows.push_back(fmt::format("{} {:08x}  {:<24}{}", at == pc ? "=>" : "  ", at, hex,
                                   instruction ? instruction->text : otherwise));
        if (!instruction) break;
        at += instruction->length;
    }
    return rows;
}

}  // namespace smpscope
