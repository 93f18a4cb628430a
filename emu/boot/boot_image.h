// The state in which a machine starts, and starts again after a reset.
#pragma once

#include <array>
#include <numeric>
#include <string>
#include <string_view>
#include <vector>

#include "cpu/registers.h"

namespace smpscope {

// Memory that the PC's map keeps from the guest's free use: the BIOS's extended data, video memory and firmware.
inline constexpr PhysAddr low_memory_end = 0x9fc00, high_memory_start = 0x100000;

struct MemoryRegion {
    u64 start = 0, end = 0;
    u32 type = 0;  // 1 is available, 2 reserved
};

constexpr std::array<MemoryRegion, 5> memory_map(u64 ram_size) {
    return {{{0, low_memory_end, 1},
             {low_memory_end, 0xa0000, 2},
             {0xf0000, high_memory_start, 2},
             {high_memory_start, ram_size, 1},
             {0xfec00000, u64{1} << 32, 2}}};
}

struct BootImage {
    struct Piece {
        PhysAddr address = 0;
        std::vector<u8> bytes;
        u64 size = bytes.size();  // the rest is zeros
    };
    struct PortWrite {
        u16 port = 0;
        u32 value = 0;
        unsigned size = 1;
    };

    std::vector<Piece> memory;  // all inside RAM
    std::vector<u8> rom;        // whole pages that end at 4 GiB
    Registers registers;        // of CPU 0

    // What firmware would have done to the devices.
    std::vector<PortWrite> port_writes;
    bool virtual_wire = false;  // CPU 0's local APIC passes on the 8259's interrupts

    std::vector<std::string> notices;  // what the guest asked for and does not get
};

// Lays out a little-endian structure.
class ByteWriter {
public:
    ByteWriter& put(u64 value, unsigned size) {
        for (unsigned byte = 0; byte < size; ++byte) bytes.push_back(static_cast<u8>(value >> 8 * byte));
        return *this;
    }
    ByteWriter& put8(u64 value) { return put(value, 1); }
    ByteWriter& put16(u64 value) { return put(value, 2); }
    ByteWriter& put32(u64 value) { return put(value, 4); }
    ByteWriter& put64(u64 value) { return put(value, 8); }
    ByteWriter& text(std::string_view characters) {
        for (const char character : characters) bytes.push_back(static_cast<u8>(character));
        return *this;
    }
    ByteWriter& append(const ByteWriter& other) {
        for (const u8 byte : other.bytes) bytes.push_back(byte);
        return *this;
    }
    // Sets the byte that makes all of them add up to zero.
    ByteWriter& checksum_at(std::size_t offset) {
        bytes[offset] = static_cast<u8>(-std::accumulate(bytes.begin(), bytes.end(), 0));
        return *this;
    }
    ByteWriter& put_at(std::size_t offset, u64 value, unsigned size) {
        for (unsigned byte = 0; byte < size; ++byte) bytes[offset + byte] = static_cast<u8>(value >> 8 * byte);
        return *this;
    }
    ByteWriter& pad_to(std::size_t size) {
        bytes.resize(size);
        return *this;
    }

    std::vector<u8> bytes;
};

}  // namespace smpscope
