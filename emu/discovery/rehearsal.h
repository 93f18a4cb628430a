// Runs a copy of a core's thread ahead, to see what it would do. The copy has the registers of the core and a private
// view of its memory, in which no other thread moves. Neither the core nor the guest can tell.
//
// It knows the integer instructions that locks are made of, and stops at any other.
#pragma once

#include <map>
#include <memory>
#include <optional>
#include <unordered_map>

#include "cpu/core.h"
#include "cpu/decode/instruction.h"

namespace smpscope {

// A few bytes of the guest's memory.
struct GuestWord {
    VirtAddr address = 0;
    unsigned size = 0;

    [[nodiscard]] bool overlaps(const GuestWord& other) const {
        return other.address - address < size || address - other.address < other.size;
    }
    [[nodiscard]] u64 mask() const { return ~u64{0} >> (64 - 8 * size); }
    auto operator<=>(const GuestWord&) const = default;
};

class Rehearsal {
public:
    // What an instruction did with its memory operand.
    struct Use {
        GuestWord word;
        bool is_atomic = false;
        bool writes = false;
        bool changes = false;
    };

    // The core is before the instruction at `pc`, but for the flags.
    Rehearsal(const Core& core, VirtAddr pc);

    // False if the instruction is not one that it knows, or its memory is not mapped.
    [[nodiscard]] bool step();

    [[nodiscard]] VirtAddr pc() const { return pc_; }
    [[nodiscard]] VirtAddr stack_pointer() const { return gpr_[SP]; }
    [[nodiscard]] unsigned pointer_size() const { return is_64_ ? 8 : 4; }
    [[nodiscard]] Mnemonic next_mnemonic() { return instruction().mnemonic; }
    [[nodiscard]] const std::optional<Use>& last_use() const { return use_; }
    [[nodiscard]] bool is_on_stack(VirtAddr address) const;
    [[nodiscard]] bool is_mapped(VirtAddr address) const { return core_->peek_translation(address).has_value(); }

    [[nodiscard]] u64 peek(GuestWord word);
    void poke(GuestWord word, u64 value);

private:
    const Instruction& instruction();
    u8& byte_at(VirtAddr address);
    [[nodiscard]] VirtAddr offset_of(const Instruction& insn) const;
    u64 read(const Instruction& insn, const Operand& operand);
    void write(const Instruction& insn, const Operand& operand, u64 value);
    void set(unsigned number, unsigned size, u64 value);
    void push(unsigned size, u64 value);
    u64 pop(unsigned size);
    bool transfer_control(const Instruction& insn);
    bool compare_and_swap_pair(const Instruction& insn);
    bool move(const Instruction& insn);
    template <class T>
    bool calculate(const Instruction& insn);

    const Core* core_;
    std::array<u64, no_register + 1> gpr_;
    std::array<u64, 6> segment_bases_{};
    Flags flags_;
    VirtAddr pc_;
    bool is_64_;
    bool has_failed_ = false;
    u64 clock_ = 0;
    std::optional<Use> use_;
    std::map<VirtAddr, std::array<u8, line_size>> lines_;
    std::shared_ptr<std::unordered_map<VirtAddr, Instruction>> code_;  // shared with its copies
};

}  // namespace smpscope
