// QEMU's firmware configuration device, through which SeaBIOS and test kernels learn about the machine.
#pragma once

#include <map>
#include <vector>

#include "emu/devices/wiring.h"

namespace smpscope {

class FwCfg final : public Device {
public:
    enum Key : u16 { RamSize = 0x03, CpuCount = 0x05, Numa = 0x0d, MaxCpus = 0x0f, Irq0Override = 0x8002 };

    explicit FwCfg(Wiring& wiring);
    void reset() override { selected_ = position_ = 0; }
    void transfer(auto& archive) { archive(selected_, position_); }

    // Adds a little-endian number to the end of an item.
    void append(Key key, u64 value, unsigned size);
    void add_file(const std::string& name, std::vector<u8> bytes);

private:
    u8 read_next();

    std::map<unsigned, std::vector<u8>> items_;
    unsigned files_ = 0;
    unsigned selected_ = 0;
    unsigned position_ = 0;
};

}  // namespace smpscope
