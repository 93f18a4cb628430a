// Just enough of PCI configuration space to find a device on the first bus.
#pragma once

#include "guest-kernel/arch/x86.h"

class PciFunction {
public:
    static constexpr u32 command = 0x04;
    static constexpr u32 base_address_4 = 0x20;

    // `kind` is the class and the subclass.
    static PciFunction find(u16 kind) {
        constexpr u32 class_code = 0x08;
        for (u32 number = 0; number < count; ++number) {
            if (PciFunction(number).read(class_code) >> 16 == kind) return PciFunction(number);
        }
        return PciFunction(count);
    }

    [[nodiscard]] bool exists() const { return number_ < count; }

    [[nodiscard]] u32 read(u32 offset) const {
        select(offset);
        return x86::in<u32>(data_port);
    }
    void write(u32 offset, u32 value) const {
        select(offset);
        x86::out<u32>(data_port, value);
    }

private:
    static constexpr u32 count = 32 * 8;  // devices, and functions in each
    static constexpr u16 address_port = 0xcf8;
    static constexpr u16 data_port = 0xcfc;

    explicit PciFunction(u32 number) : number_(number) {}
    void select(u32 offset) const { x86::out<u32>(address_port, 1U << 31 | number_ << 8 | offset); }

    u32 number_;
};
