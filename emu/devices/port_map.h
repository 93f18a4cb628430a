// The I/O port space: which device answers at which port. Where none does, reads give all ones, as on a PC.
#pragma once

#include <deque>
#include <functional>

#include "emu/ground/types.h"

namespace smpscope {

// Handlers get the offset from `first`.
struct PortRange {
    unsigned first = 0;
    unsigned count = 0;
    // Either these, and a wider access is split into bytes as the ISA bus splits it...
    std::function<u8(unsigned offset)> read_byte{};
    std::function<void(unsigned offset, u8 value)> write_byte{};
    // ...or these, which get each access that starts in the range whole.
    std::function<u32(unsigned offset, unsigned size)> read{};
    std::function<void(unsigned offset, unsigned size, u32 value)> write{};
};

constexpr u32 all_ones(unsigned size) { return size >= 4 ? ~u32{0} : (u32{1} << 8 * size) - 1; }

class PortMap {
public:
    // Where ranges overlap, the earlier one answers. A device may move its range later through the result.
    PortRange& add(PortRange range) { return ranges_.emplace_back(std::move(range)); }

    u32 read(unsigned port, unsigned size);
    void write(unsigned port, unsigned size, u32 value);

private:
    [[nodiscard]] const PortRange* find(unsigned port) const;

    std::deque<PortRange> ranges_;
};

}  // namespace smpscope
