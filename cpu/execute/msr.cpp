#include "cpu/execute/msr.h"

#include "cpu/execute/control_registers.h"

namespace smpscope {

namespace {

namespace msr {
constexpr u32 TSC = 0x10, PLATFORM_ID = 0x17, BIOS_SIGN_ID = 0x8b, MISC_ENABLE = 0x1a0, PAT = 0x277;
constexpr u32 SYSENTER_CS = 0x174, SYSENTER_ESP = 0x175, SYSENTER_EIP = 0x176;
constexpr u32 EFER = 0xc0000080, STAR = 0xc0000081, LSTAR = 0xc0000082, CSTAR = 0xc0000083, FMASK = 0xc0000084;
constexpr u32 FS_BASE = 0xc0000100, GS_BASE = 0xc0000101, KERNEL_GS_BASE = 0xc0000102, TSC_AUX = 0xc0000103;
}  // namespace msr

constexpr const char* no_such_msr = "this processor has no such MSR, or it cannot take that value";

// An MSR that only holds a value.
struct PlainMsr {
    u64* value = nullptr;
    bool is_address = false;
};

PlainMsr plain_msr(Registers& regs, u32 number) {
    switch (number) {
    case msr::SYSENTER_CS: return {&regs.sysenter_cs};
    case msr::SYSENTER_ESP: return {&regs.sysenter_esp, true};
    case msr::SYSENTER_EIP: return {&regs.sysenter_eip, true};
    case msr::MISC_ENABLE: return {&regs.misc_enable};
    case msr::PAT: return {&regs.pat};
    case msr::STAR: return {&regs.star};
    case msr::LSTAR: return {&regs.lstar, true};
    case msr::CSTAR: return {&regs.cstar, true};
    case msr::FMASK: return {&regs.fmask};
    case msr::FS_BASE: return {&regs.segment[FS].base, true};
    case msr::GS_BASE: return {&regs.segment[GS].base, true};
    case msr::KERNEL_GS_BASE: return {&regs.kernel_gs_base, true};
    case msr::TSC_AUX: return {&regs.tsc_aux};
    default: return {};
    }
}

void write_efer(Cpu& cpu, u64 value) {
    Registers& regs = cpu.regs;
    if (value & ~(efer::SCE | efer::LME | efer::LMA | efer::NXE)) cpu.raise_gp("EFER has no such bit");
    if ((value ^ regs.efer) & efer::LME && regs.cr0 & cr0::PG)
        cpu.raise_gp("long mode cannot be switched while paging is on");
    regs.efer = (value & ~efer::LMA) | (regs.efer & efer::LMA);
    forget_translations(cpu);
}

}  // namespace

u64 read_msr(Cpu& cpu, u32 number) {
    if (const u64* value = plain_msr(cpu.regs, number).value) return *value;
    if (number == msr::TSC) return time_stamp(cpu);
    if (number == msr::EFER) return cpu.regs.efer;
    if (number == msr::PLATFORM_ID || number == msr::BIOS_SIGN_ID) return 0;

    cpu.take_turn();
    BusCycle cycle = cpu.bus_cycle();
    const std::optional<u64> value = cpu.context.bus.read_msr(cycle, number);
    if (!value) cpu.raise_gp(no_such_msr);
    cpu.pay_for(cycle);
    return *value;
}

void write_msr(Cpu& cpu, u32 number, u64 value) {
    if (const PlainMsr plain = plain_msr(cpu.regs, number); plain.value) {
        if (plain.is_address && !is_canonical(value)) cpu.raise_gp("the address is not canonical");
        *plain.value = value;
    } else if (number == msr::TSC) {
        cpu.regs.tsc_offset = value - cpu.port.cycle();
    } else if (number == msr::EFER) {
        write_efer(cpu, value);
    } else if (number != msr::BIOS_SIGN_ID) {  // written to ask for the microcode's revision
        cpu.take_turn();
        BusCycle cycle = cpu.bus_cycle();
        if (!cpu.context.bus.write_msr(cycle, number, value)) cpu.raise_gp(no_such_msr);
        cpu.pay_for(cycle);
    }
}

}  // namespace smpscope
