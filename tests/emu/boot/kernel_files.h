// The smallest kernels of each kind.
#pragma once

#include "emu/boot/boot_image.h"

namespace smpscope {

inline ByteWriter& put_header(ByteWriter& file, u32 flags) {
    return file.put32(0x1badb002).put32(flags).put32(u32{0} - 0x1badb002 - flags);
}

// One segment of 12 bytes and 0x2000 in memory, linked at 0x80100000.
inline std::vector<u8> elf_kernel(u32 physical = 0x100000, u32 entry = 0x80100008, u32 flags = 0) {
    ByteWriter file;
    file.text("\177ELF\1\1\1").pad_to(16).put16(2).put16(3).put32(1).put32(entry).put32(52);
    file.pad_to(42).put16(32).put16(1).pad_to(52);
    file.put32(1).put32(84).put32(0x80100000).put32(physical).put32(12).put32(0x2000).put32(7).put32(4);
    return put_header(file, flags).bytes;
}

inline std::vector<u8> bzimage_kernel() {
    ByteWriter file;
    file.pad_to(0x1f1).put8(1).pad_to(0x200).put16(0x66eb).text("HdrS").put16(0x20f).pad_to(0x400).text("code");
    file.put_at(0x22c, 0x7fffffff, 4).put_at(0x238, 255, 4).put_at(0x258, 0x200000, 8).put_at(0x260, 0x100000, 4);
    return file.bytes;
}

// A 64-bit file with a note that gives the entry 0x200000, and a segment there.
inline std::vector<u8> pvh_kernel() {
    ByteWriter file;
    file.text("\177ELF\2\1\1").pad_to(16).put16(2).put16(62).put32(1).put64(0x200000).put64(64);
    file.pad_to(54).put16(56).put16(2).pad_to(64);
    file.put32(4).put32(4).put64(176).put64(0).put64(0).put64(20).put64(20).put64(4);
    file.put32(1).put32(7).put64(196).put64(0xffffffff80200000).put64(0x200000).put64(4).put64(0x1000).put64(4);
    return file.put32(4).put32(4).put32(18).text("Xen").put8(0).put32(0x200000).text("code").bytes;
}

}  // namespace smpscope
