// Gives names to the addresses of a running system: the kernel's, and those of the program in an address space.
#pragma once

#include <deque>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "emu/symbols/image.h"

namespace smpscope {

// Image 0 is the kernel. As the program of an address space, 0 means that none is known.
using ImageId = u16;
inline constexpr ImageId kernel_image = 0;

struct CodeAddress {
    VirtAddr pc = 0;
    ImageId image = kernel_image;

    auto operator<=>(const CodeAddress&) const = default;
};

struct CodeHash {
    std::size_t operator()(CodeAddress code) const noexcept { return code.pc ^ (u64{code.image} << 48); }
};

// One level of a call stack, which may have been inlined into the next. It points into the Symbols.
struct Frame {
    CodeAddress address;
    std::string_view function;         // empty if no symbol covers the address
    const SourceFile* file = nullptr;  // null without line information
    u32 line = 0;
    u64 offset = 0;  // from the start of the symbol
    bool inlined = false;

    [[nodiscard]] std::string name() const;         // "kalloc", or "0x1234"
    [[nodiscard]] std::string place() const;        // "kalloc.cpp:41", or nothing
    [[nodiscard]] std::string text() const;         // "kalloc (kalloc.cpp:41)", "kalloc+0x1c" or "0x1234"
    [[nodiscard]] std::string_view source() const;  // the text of the line, trimmed, or nothing
};

// The smallest named thing around an address.
struct Field {
    std::string name;  // "cpus[3].ncli"; without DWARF "cpus+0x1a4"
    u64 offset = 0;    // of the address in the field
    u64 size = 0;      // 0 if nothing tells where the field ends
    bool padding = false;
};

// Which of the nested things at an address to name.
struct Naming {
    bool is_lock = false;  // the lock at "table.lock.locked" is "table.lock"
    u8 size = 0;           // of the accesses there, if known. It chooses among the members of a union

    static const Naming Innermost, Lock;
};
inline constexpr Naming Naming::Innermost{}, Naming::Lock{.is_lock = true};

class Symbols {
public:
    Symbols() : images_(1) {}
    explicit Symbols(Image kernel) { images_.push_back(std::move(kernel)); }

    // References to the images stay valid.
    ImageId add(Image program);
    [[nodiscard]] std::size_t size() const { return images_.size(); }
    [[nodiscard]] const Image& image(ImageId id) const { return images_.at(id); }
    [[nodiscard]] const Image& kernel() const { return images_.front(); }

    // The image whose code lies at the address: the program's if it has any there, and otherwise the kernel's.
    [[nodiscard]] ImageId owner_of(ImageId program, VirtAddr address) const {
        return program != kernel_image && !image(program).has_code_at(address) && kernel().has_code_at(address)
                   ? kernel_image
                   : program;
    }

    // The frames at one address, innermost first. There is always at least one, and the last is not inlined.
    [[nodiscard]] std::vector<Frame> frames(CodeAddress address) const;
    // The frames of a stack: an instruction's address, then return addresses.
    [[nodiscard]] std::vector<Frame> frames(ImageId image, std::span<const VirtAddr> stack) const;

    // The name under which reports list the function around an address; empty if there is none. A function that the
    // compiler made to call a lambda goes by that lambda, which it has inlined.
    [[nodiscard]] std::string_view function_label(CodeAddress address) const;

    // The field of a variable, in the program or else in the kernel.
    [[nodiscard]] std::optional<Field> field(ImageId program, VirtAddr address,
                                             Naming naming = Naming::Innermost) const;
    // The field at `offset` in a heap object of the named type: "Pipe.read_count".
    [[nodiscard]] Field field_of(ImageId program, std::string_view type, u64 offset,
                                 Naming naming = Naming::Innermost) const;

private:
    std::deque<Image> images_;
};

}  // namespace smpscope
