// An interrupt message between APICs, and the register layout that the command register, the local vector table and
// the I/O APIC's redirection table share. Quoted headings in this folder are from the Intel manual, volume 3A,
// chapter "Advanced Programmable Interrupt Controller".
#pragma once

#include "emu/ground/types.h"

namespace smpscope {

enum class DeliveryMode : u8 { Fixed, LowestPriority, Smi, Reserved, Nmi, Init, Startup, External };
enum class Shorthand : u8 { None, Self, All, AllButSelf };

namespace apic_bit {
inline constexpr u32 vector = 0xff, mode = 7 << 8, logical = 1 << 11, active_low = 1 << 13;
inline constexpr u32 level_assert = 1 << 14;  // in the command register
inline constexpr u32 remote_irr = 1 << 14;    // in the tables
inline constexpr u32 level_triggered = 1 << 15, masked = 1 << 16, periodic = 1 << 17, shorthand = 3 << 18;
}  // namespace apic_bit

constexpr DeliveryMode delivery_mode(u32 entry) { return static_cast<DeliveryMode>(entry >> 8 & 7); }

struct InterruptMessage {
    static constexpr u32 broadcast = 0xffffffff;
    // The destination that one of 8 bits stands for.
    static constexpr u32 widen(u32 destination) { return destination == 0xff ? broadcast : destination; }

    u8 vector = 0;
    DeliveryMode mode = DeliveryMode::Fixed;
    bool logical = false;
    bool level_triggered = false;
    Shorthand shorthand = Shorthand::None;
    u32 destination = 0;

    void transfer(auto& archive) { archive(vector, mode, logical, level_triggered, shorthand, destination); }

    static constexpr InterruptMessage from_entry(u32 entry, u32 destination) {
        return {static_cast<u8>(entry),
                delivery_mode(entry),
                (entry & apic_bit::logical) != 0,
                (entry & apic_bit::level_triggered) != 0,
                static_cast<Shorthand>(entry >> 18 & 3),
                destination};
    }
};

}  // namespace smpscope
