// The records of what changes the course of a processor: interrupts, exceptions, halts and switches of mode.
#pragma once

#include "emu/ground/types.h"

namespace smpscope {

enum class CpuMode : u8 { Real, Protected, Paged, Virtual8086, Long };

enum class ControlKind : u8 {
    Interrupt,          // value: the vector; from the APIC or an NMI
    Exception,          // value: the vector
    SoftwareInterrupt,  // value: the vector
    InterruptReturn,
    Halt,
    Wake,
    Init,
    Startup,       // value: the SIPI's vector
    ModeSwitch,    // value: the new CpuMode
    AddressSpace,  // value: the new CR3
};

struct ControlEvent {
    Cycle cycle = 0;
    VirtAddr pc = 0;
    u64 value = 0;
    CpuId cpu = 0;
    ControlKind kind = ControlKind::Interrupt;

    bool operator==(const ControlEvent&) const = default;
};

// The delivery modes of an interrupt message, with the numbers of the APIC's command register.
enum class IpiKind : u8 { Fixed = 0, LowestPriority = 1, Smi = 2, Nmi = 4, Init = 5, Startup = 6, External = 7 };

// One for each CPU that an inter-processor interrupt reaches.
struct IpiEvent {
    Cycle cycle = 0;  // of arrival
    Cycle sent = 0;
    CpuId from = 0;
    CpuId to = 0;
    IpiKind kind = IpiKind::Fixed;
    u8 vector = 0;

    bool operator==(const IpiEvent&) const = default;
};

}  // namespace smpscope
