// QEMU's pc-testdev: a port and some device memory that keep what is written, and ports that drive the IRQ lines.
#pragma once

#include <array>
#include <vector>

#include "emu/devices/wiring.h"

namespace smpscope {

class TestDevice final : public Device {
public:
    static constexpr PhysAddr memory_base = 0xff000000;
    static constexpr u64 memory_size = 0x10000;

    explicit TestDevice(Wiring& wiring) : Device(wiring) {
        board.ports.add({0xe0, 4, [this](unsigned offset) { return scratch_[offset]; },
                         [this](unsigned offset, u8 value) { scratch_[offset] = value; }});
        board.ports.add({.first = 0x2000, .count = 24, .write_byte = [this](unsigned line, u8 level) {
                             board.set_irq(line, level != 0);
                         }});
    }
    void reset() override { scratch_ = {}; }
    void transfer(auto& archive) {
        archive(scratch_);
        archive.bytes(memory_);
    }

    // Null for an address that is not this device's.
    u8* find(PhysAddr address) {
        return address - memory_base < memory_size ? &memory_[address - memory_base] : nullptr;
    }

private:
    std::array<u8, 4> scratch_{};
    std::vector<u8> memory_ = std::vector<u8>(memory_size);
};

}  // namespace smpscope
