// Reads a stopped machine with the help of its guest's symbols: stacks, code and the names of data.
#pragma once

#include <map>

#include "cpu/core.h"
#include "emu/diagnose/finding.h"
#include "emu/record/call_stacks.h"
#include "emu/record/guest_files.h"

namespace smpscope {

class Inspector {
public:
    explicit Inspector(GuestFiles files) : files_(std::move(files)), symbols_(files_.kernel) {}

    [[nodiscard]] const GuestFiles& files() const { return files_; }
    [[nodiscard]] const Symbols& symbols() const { return symbols_; }
    [[nodiscard]] bool has_markers() const;

    // The program whose code the core runs, or the kernel.
    [[nodiscard]] ImageId image_of(const Core& core);
    // The calls that a witness of the run has seen, up to its end. With null, stacks come from frame pointers.
    void use_calls(const CallStacks* calls) { calls_ = calls; }
    // The core's pc and its return addresses.
    [[nodiscard]] std::vector<VirtAddr> stack_of(const Core& core);
    [[nodiscard]] StackText describe(ImageId image, std::span<const VirtAddr> stack) const;
    [[nodiscard]] StackText backtrace(const Core& core) { return describe(image_of(core), stack_of(core)); }
    [[nodiscard]] std::string place(ImageId image, VirtAddr pc) const;

    // Whether the core is in a function that takes a lock, or in the one that a lock profile names as the panic.
    [[nodiscard]] bool is_taking_lock(const Core& core);
    [[nodiscard]] bool is_panicking(const Core& core);

    // The instructions around `pc`, which is marked. `registers` give the mode, and `core` the memory.
    [[nodiscard]] std::vector<std::string> disassemble(const Core& core, const Registers& registers, VirtAddr pc);

private:
    [[nodiscard]] bool is_in_hook(std::span<const VirtAddr> stack, Hook::Role role) const;

    GuestFiles files_;
    Symbols symbols_;
    const CallStacks* calls_ = nullptr;
    std::map<const KnownProgram*, ImageId> images_;
};

}  // namespace smpscope
