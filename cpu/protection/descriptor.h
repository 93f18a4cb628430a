// Selectors, and the descriptors that they name in the GDT and LDT (Intel SDM 3A, chapter 3).
#pragma once

#include "cpu/cpu.h"

namespace smpscope {

constexpr unsigned rpl_of(u16 selector) { return selector & 3; }
constexpr bool is_null(u16 selector) { return selector < 4; }
constexpr bool is_in_ldt(u16 selector) { return (selector & 4) != 0; }
constexpr u32 error_code_of(u16 selector) { return selector & 0xfffc; }
constexpr u16 with_rpl(u16 selector, unsigned rpl) { return static_cast<u16>(error_code_of(selector) | rpl); }

// The types of system descriptors, in their 16-bit forms. Long mode has only the wide ones.
namespace system_type {
inline constexpr unsigned tss = 1, ldt = 2, busy_tss = 3, call_gate = 4, task_gate = 5, interrupt_gate = 6,
                          trap_gate = 7;
inline constexpr unsigned busy = 2, wide = 8;
}  // namespace system_type

inline bool is_wide(const Segment& system) { return (system.type() & system_type::wide) != 0; }

template <class T>
T read_system(Cpu& cpu, u64 address) {
    return cpu.mmu.read<T>(cpu.wrap_linear(address), false);
}
template <class T>
void write_system(Cpu& cpu, u64 address, T value) {
    cpu.mmu.write<T>(cpu.wrap_linear(address), value, false);
}

struct Descriptor : Segment {
    Descriptor(u64 bits, u16 its_selector, VirtAddr its_address);

    // Whether it has this type, of any width that the mode allows.
    [[nodiscard]] bool is(unsigned narrow_type, const Registers& regs) const {
        return type() == (narrow_type | system_type::wide) || (type() == narrow_type && !regs.is_long());
    }
    [[nodiscard]] u16 gate_selector() const { return static_cast<u16>(raw >> 16); }
    [[nodiscard]] unsigned gate_parameters() const { return raw >> 32 & 31; }
    [[nodiscard]] unsigned gate_stack() const { return raw >> 32 & 7; }

    u64 raw;
    VirtAddr address;
};

// No value for a selector beyond its table.
std::optional<Descriptor> find_descriptor(Cpu& cpu, u16 selector);
// Raises `vector` for a null selector too.
Descriptor fetch_descriptor(Cpu& cpu, u16 selector, Vector vector = Vector::GeneralProtection);
// A TSS or an LDT: it has to be in the GDT, and in long mode has eight more bytes.
Descriptor fetch_system_descriptor(Cpu& cpu, u16 selector, Vector vector);

void require_present(Cpu& cpu, const Descriptor& descriptor, Vector vector = Vector::NotPresent);

// The segment, ready for a register: present, and marked as accessed in its table.
Segment accessed(Cpu& cpu, Descriptor descriptor, Vector if_absent = Vector::NotPresent);
void set_busy(Cpu& cpu, VirtAddr descriptor, bool busy);

// Where a gate leads, and how wide the things are that it pushes.
u64 gate_offset(Cpu& cpu, const Descriptor& gate);
inline unsigned gate_size(const Cpu& cpu, const Descriptor& gate) {
    return cpu.regs.is_long() ? 8 : is_wide(gate) ? 4 : 2;
}

}  // namespace smpscope
