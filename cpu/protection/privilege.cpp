#include "cpu/protection/privilege.h"

#include "cpu/protection/descriptor.h"

namespace smpscope {

u32 writable_flags(const Registers& regs, unsigned size) {
    u32 mask = flag::arithmetic | flag::TF | flag::DF | flag::NT | flag::AC | flag::ID;
    if (regs.cpl <= regs.flags.iopl()) mask |= flag::IF;
    if (regs.cpl == 0) mask |= flag::IOPL;
    return static_cast<u32>(truncate(mask, size));
}

void require_iopl_in_virtual8086(Cpu& cpu) {
    if (cpu.regs.is_virtual8086() && cpu.regs.flags.iopl() < 3) cpu.raise_gp("virtual-8086 mode needs IOPL 3 for this");
}

// Intel SDM 1, 19.5: the bitmap in the TSS has a bit for each port, and a set bit refuses it.
void check_port_permission(Cpu& cpu, u16 port, unsigned size) {
    if (!cpu.regs.is_virtual8086() && cpu.regs.cpl <= cpu.regs.flags.iopl()) return;
    constexpr u32 bitmap_pointer = 0x66;
    const Segment& tss = cpu.regs.tr;
    if (is_wide(tss) && tss.limit > bitmap_pointer) {
        const u32 offset = read_system<u16>(cpu, tss.base + bitmap_pointer) + port / 8U;
        if (offset < tss.limit && (read_system<u16>(cpu, tss.base + offset) >> port % 8 & ((1U << size) - 1)) == 0)
            return;
    }
    cpu.raise_gp("neither IOPL nor the TSS's bitmap allows this port");
}

}  // namespace smpscope
