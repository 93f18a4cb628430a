// The page tables of 32-bit, PAE and 4-level paging (Intel SDM 3A, chapter 4), read without side effects.
#pragma once

#include <array>

#include "cpu/registers.h"

namespace smpscope {

namespace pte {
inline constexpr u64 P = 1 << 0, RW = 1 << 1, US = 1 << 2, A = 1 << 5, D = 1 << 6, PS = 1 << 7, G = 1 << 8;
inline constexpr u64 XD = u64{1} << 63;
}  // namespace pte

inline constexpr unsigned physical_address_bits = 40;
inline constexpr u64 frame_mask = (u64{1} << physical_address_bits) - page_size;
inline constexpr u8 small_page_shift = 12;

struct Translation {
    PhysAddr frame = 0;
    u8 shift = small_page_shift;  // of the page's size
    bool writable = true;
    bool user = true;
    bool executable = true;
    bool dirty = false;
    bool global = false;

    [[nodiscard]] PhysAddr apply(VirtAddr address) const { return frame | (address & ((u64{1} << shift) - 1)); }
};

struct PageWalk {
    enum class Status : u8 { Mapped, NotPresent, ReservedBit };
    struct Step {
        PhysAddr address = 0;
        u64 entry = 0;
    };

    Status status = Status::NotPresent;
    u8 entry_size = 4;
    u8 depth = 0;  // how many entries were read
    std::array<Step, 4> steps{};
    Translation translation;
};

inline u8 large_page_shift(const Registers& regs) { return regs.cr4 & cr4::PAE ? 21 : 22; }

// `read(address, size)` returns a table entry. Paging must be on.
template <class Read>
PageWalk walk_page_tables(const Registers& regs, VirtAddr address, Read read) {
    PageWalk walk;
    const bool wide = (regs.cr4 & cr4::PAE) != 0;
    const unsigned index_bits = wide ? 9 : 10;
    walk.entry_size = wide ? 8 : 4;

    u64 entry = regs.cr3;
    if (wide && !regs.is_long()) {
        entry = regs.pdpte[address >> 30 & 3];
        if ((entry & pte::P) == 0) return walk;
    }
    const u64 above_frame = (u64{1} << (regs.is_long() ? 52 : 63)) - (u64{1} << physical_address_bits);
    const u64 always_reserved = above_frame | (regs.efer & efer::NXE ? 0 : pte::XD);

    Translation& result = walk.translation;
    for (unsigned shift = regs.is_long() ? 39 : large_page_shift(regs);; shift -= index_bits) {
        const PhysAddr at = (entry & frame_mask) + (address >> shift & ((1U << index_bits) - 1)) * walk.entry_size;
        entry = read(at, walk.entry_size);
        walk.steps[walk.depth++] = {at, entry};
        if ((entry & pte::P) == 0) return walk;

        const bool large = shift != small_page_shift && entry & pte::PS && (wide || regs.cr4 & cr4::PSE);
        const u64 offset_mask = (u64{1} << shift) - 1;
        const u64 reserved = !large ? 0 : shift == large_page_shift(regs) ? offset_mask & ~u64{0x1fff} : pte::PS;
        if (entry & (always_reserved | reserved)) {
            walk.status = PageWalk::Status::ReservedBit;
            return walk;
        }
        result.writable &= (entry & pte::RW) != 0;
        result.user &= (entry & pte::US) != 0;
        result.executable &= (entry & pte::XD) == 0;
        if (large || shift == small_page_shift) {
            result.frame = entry & frame_mask & ~offset_mask;
            result.shift = static_cast<u8>(shift);
            result.dirty = (entry & pte::D) != 0;
            result.global = entry & pte::G && regs.cr4 & cr4::PGE;
            walk.status = PageWalk::Status::Mapped;
            return walk;
        }
    }
}

}  // namespace smpscope
