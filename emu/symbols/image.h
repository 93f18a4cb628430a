// What is known about one executable: its symbols, types, source lines, code and markers. It is plain data, taken
// from an ELF file or from a trace, and refers to neither.
#pragma once

#include <array>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "emu/ground/types.h"

namespace smpscope {

// An index into Image::types. A type refers only to types before it.
using TypeId = u32;
inline constexpr TypeId no_type = 0;

struct Member {
    std::string name;  // empty for a base class or an anonymous union
    u64 offset = 0;
    TypeId type = no_type;

    auto operator<=>(const Member&) const = default;
};

// An array if it has an element, a structure if it has members, and otherwise a scalar.
struct Type {
    std::string name;
    u64 size = 0;
    TypeId element = no_type;
    std::vector<Member> members;

    auto operator<=>(const Type&) const = default;
};

struct Symbol {
    VirtAddr address = 0;
    u64 size = 0;
    std::string name;
    TypeId type = no_type;

    [[nodiscard]] bool contains(VirtAddr other) const { return other - address < size; }
    bool operator==(const Symbol&) const = default;
};

struct SourceFile {
    std::string path;
    std::string text;  // empty if it was not at hand

    bool operator==(const SourceFile&) const = default;
};

// The source line of the code from `address` up to the next row. Line 0 means that there is none.
struct LineRow {
    VirtAddr address = 0;
    u32 file = 0;
    u32 line = 0;

    bool operator==(const LineRow&) const = default;
};

// A stretch of code that the compiler copied from `function` to a call at file:line.
struct InlinedCall {
    VirtAddr address = 0;
    u64 size = 0;
    std::string function;
    u32 file = 0;
    u32 line = 0;

    bool operator==(const InlinedCall&) const = default;
};

struct CodeRange {
    VirtAddr address = 0;
    std::vector<u8> bytes;

    bool operator==(const CodeRange&) const = default;
};

// See docs/markers.md.
enum class MarkerKind : u8 {
    LockWait = 1,
    LockAcquired,
    LockRelease,
    LockAbandoned,
    ThreadSwitch,
    ThreadStart,
    Sleep,
    Wakeup,
    ThreadReady,
    Object,
    MemoryFreed,
    Panic,
    Publish,
    Observe,
    RegionBegin,
    RegionEnd,
    Remark,
};

struct Marker {
    struct Argument {
        bool in_register = false;
        u64 value = 0;  // the constant, or the register's number

        bool operator==(const Argument&) const = default;
    };

    VirtAddr address = 0;
    MarkerKind kind = MarkerKind::LockWait;
    std::array<Argument, 3> arguments;
    bool is_entry = false;  // not the guest's own: smpscope has put it on a function, to follow the calls of that

    bool operator==(const Marker&) const = default;
};

// Where a function keeps the variables that it has in memory. They are the members of a type, which is named "main()".
struct FrameLayout {
    enum class Base : u8 { AboveReturnAddress, FramePointer, StackPointer };

    VirtAddr address = 0;  // of the function
    Base base = Base::AboveReturnAddress;
    i64 offset = 0;  // of the type from the base
    TypeId type = no_type;

    bool operator==(const FrameLayout&) const = default;
};

// Variables of which each thread or CPU has a copy, behind the base of its FS or GS segment.
struct LocalLayout {
    u64 offset = 0;  // of the type from the base, modulo 2^64
    TypeId type = no_type;

    bool operator==(const LocalLayout&) const = default;
};

// Every list with addresses is sorted by address; of two inlined calls at one address the outer comes first.
struct Image {
    std::string name;
    u8 pointer_size = 4;
    VirtAddr entry = 0;
    std::vector<Symbol> functions;
    std::vector<Symbol> variables;
    std::vector<Type> types{Type{}};
    std::vector<SourceFile> files;
    std::vector<LineRow> lines;
    std::vector<InlinedCall> inlined;
    std::vector<CodeRange> code;
    // These four are used while recording, and not stored in a trace.
    std::vector<Marker> markers;
    std::vector<FrameLayout> frames;
    std::vector<LocalLayout> locals;
    std::vector<VirtAddr> clones;  // functions that the compiler has copied, with other parameters than in the source

    [[nodiscard]] const Symbol* function_at(VirtAddr address) const;
    [[nodiscard]] const Symbol* variable_at(VirtAddr address) const;
    [[nodiscard]] const Symbol* find_function(std::string_view function) const;
    [[nodiscard]] const Symbol* find_variable(std::string_view variable) const;
    [[nodiscard]] TypeId find_type(std::string_view type) const;
    // The code from `address` to the end of its section; empty outside the code.
    [[nodiscard]] std::span<const u8> code_at(VirtAddr address) const;
    [[nodiscard]] bool has_code_at(VirtAddr address) const;
    // Whether the image has code among these bytes of memory, and all of that code equals them.
    [[nodiscard]] bool matches(VirtAddr address, std::span<const u8> memory) const;
    // How far from their place in the image these bytes of code lie at `address`, if they have just one such place.
    [[nodiscard]] std::optional<u64> offset_of_code(VirtAddr address, std::span<const u8> memory) const;
    // For a kernel that runs elsewhere than it was linked. The offset is modulo 2^64.
    void move_by(u64 offset);

    bool operator==(const Image&) const = default;
};

}  // namespace smpscope
