#include "emu/devices/port_map.h"

namespace smpscope {

const PortRange* PortMap::find(unsigned port) const {
    for (const PortRange& range : ranges_)
        if (port - range.first < range.count) return &range;
    return nullptr;
}

u32 PortMap::read(unsigned port, unsigned size) {
    const PortRange* range = find(port);
    if (range && range->read) return range->read(port - range->first, size) & all_ones(size);
    const u32 low = range && range->read_byte ? range->read_byte(port - range->first) : 0xff;
    return size == 1 ? low : low | read(port + 1, size - 1) << 8;
}

void PortMap::write(unsigned port, unsigned size, u32 value) {
    const PortRange* range = find(port);
    if (range && range->write) return range->write(port - range->first, size, value & all_ones(size));
    if (range && range->write_byte) range->write_byte(port - range->first, static_cast<u8>(value));
    if (size > 1) write(port + 1, size - 1, value >> 8);
}

}  // namespace smpscope
