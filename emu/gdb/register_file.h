// A core's registers as gdb numbers and describes them, for a 32-bit or a 64-bit target.
#pragma once

#include <functional>
#include <span>
#include <string>
#include <vector>

#include "cpu/registers.h"

namespace smpscope::gdb {

class RegisterFile {
public:
    explicit RegisterFile(bool is_64);

    [[nodiscard]] bool is_64() const { return is_64_; }
    [[nodiscard]] std::size_t count() const { return slots_.size(); }
    [[nodiscard]] std::size_t size_of(std::size_t number) const { return slots_[number].bytes; }
    // The target.xml that gdb asks for.
    [[nodiscard]] std::string description() const;

    [[nodiscard]] std::vector<u8> read(const Registers& regs, std::size_t number) const;
    // False if the register cannot take that value, in which case `regs` is of no further use.
    [[nodiscard]] bool write(Registers& regs, std::size_t number, std::span<const u8> bytes) const;

private:
    using Value = unsigned __int128;
    struct Slot {
        std::string name;
        unsigned bytes = 0;
        std::string type;
        std::function<Value(const Registers&)> get;
        std::function<void(Registers&, Value)> set{};  // none if it cannot be written
    };

    void add_general_registers();
    void add_x87_registers();
    void add_sse_registers();
    void add_system_registers();
    [[nodiscard]] unsigned word_size() const { return is_64_ ? 8 : 4; }

    bool is_64_;
    std::vector<Slot> slots_;
    std::size_t first_sse_ = 0;
    std::size_t first_system_ = 0;
};

// The address of the next instruction, which is what gdb gets for the instruction pointer. It knows no segments, and
// could otherwise neither show real-mode code nor recognise a breakpoint in it.
[[nodiscard]] VirtAddr linear_pc(const Registers& regs);

}  // namespace smpscope::gdb
