// Follows the Multiboot Specification 0.6.96, "OS image format".
#include "emu/boot/kernel_file.h"

#include <elf.h>

#include <algorithm>
#include <cstring>
#include <optional>

#include "emu/base/error.h"
#include "emu/base/numbers.h"

namespace smpscope {
namespace {

struct MultibootHeader {
    static constexpr u32 expected_magic = 0x1badb002;
    static constexpr std::size_t search_limit = 8192;
    static constexpr u32 video_mode = 1 << 2, unknown_requirements = 0xfff8, has_addresses = 1 << 16;

    u32 magic, flags, checksum;
};

struct LoadAddresses {
    u32 header, start, data_end, bss_end, entry;
};

std::span<const u8> part_of(std::span<const u8> file, u64 offset, u64 size) {
    if (offset > file.size() || size > file.size() - offset)
        throw InputError("is cut short or damaged: it has {} bytes, and refers to {} at offset {}", file.size(), size,
                         offset);
    return file.subspan(offset, size);
}

template <class T>
T structure_at(std::span<const u8> file, u64 offset) {
    T value;
    std::memcpy(&value, part_of(file, offset, sizeof value).data(), sizeof value);
    return value;
}

bool has_text(std::span<const u8> file, std::size_t offset, std::string_view text) {
    return file.size() >= offset + text.size() && std::memcmp(&file[offset], text.data(), text.size()) == 0;
}

std::optional<std::size_t> find_header(std::span<const u8> file) {
    const std::size_t end = std::min(file.size(), MultibootHeader::search_limit);
    for (std::size_t offset = 0; offset + sizeof(MultibootHeader) <= end; offset += 4) {
        const auto header = structure_at<MultibootHeader>(file, offset);
        if (header.magic == MultibootHeader::expected_magic && header.magic + header.flags + header.checksum == 0)
            return offset;
    }
    return std::nullopt;
}

std::string why_not_multiboot(std::span<const u8> file) {
    if (file.empty()) return "is empty";
    if (has_text(file, 0, "\x1f\x8b")) return "is compressed: unpack it with gunzip";
    if (has_text(file, 510, "\x55\xaa")) return "has a boot sector, not a Multiboot header: give it with --disk";
    for (std::size_t offset = 0; offset < 32768; offset += 8)
        if (has_text(file, offset, "\xd6\x50\x52\xe8"))
            return "has a Multiboot 2 header, which is not supported: add a Multiboot 1 header, or boot it from a disk";
    return "has no valid Multiboot header: it must lie in the first 8192 bytes, 4-byte aligned, with its checksum";
}

BootImage::Piece make_segment(u64 address, std::span<const u8> bytes, u64 size, u64 ram_size) {
    if (bytes.size() > size) throw InputError("is damaged: a segment is larger in the file than in memory");
    if (address >= 0x8000'0000 && address >= ram_size)
        throw InputError(
            "wants to be loaded at {:#x}, outside RAM: if that is a virtual address, give the section a "
            "physical one with AT() in the linker script",
            address);
    if (address > ram_size || size > ram_size - address)
        throw InputError("needs {:#x} bytes at {:#x}, and RAM is {}: give more with --memory", size, address,
                         format_size(ram_size));
    if (address < high_memory_start && address + size > low_memory_end)
        throw InputError("wants to be loaded at {:#x}, over video memory and firmware: link it at 1M or above",
                         address);
    return {address, {bytes.begin(), bytes.end()}, size};
}

template <class FileHeader, class ProgramHeader>
KernelFile parse_elf(std::span<const u8> file, u64 ram_size) {
    const auto header = structure_at<FileHeader>(file, 0);
    if (header.e_machine != EM_386 && header.e_machine != EM_X86_64) throw InputError("is not built for x86");
    if (header.e_type == ET_REL) throw InputError("is an object file: link it first");
    constexpr unsigned most_segments = 64;
    if (header.e_phnum > most_segments) throw InputError("has more than {} segments", most_segments);

    KernelFile kernel;
    u64 entry = header.e_entry;
    u64 loaded = 0;
    for (u64 index = 0; index < header.e_phnum; ++index) {
        const auto segment = structure_at<ProgramHeader>(file, header.e_phoff + index * header.e_phentsize);
        if (segment.p_type != PT_LOAD || segment.p_memsz == 0) continue;
        const auto bytes = part_of(file, segment.p_filesz == 0 ? 0 : segment.p_offset, segment.p_filesz);
        kernel.segments.push_back(make_segment(segment.p_paddr, bytes, segment.p_memsz, ram_size));
        loaded += segment.p_memsz;
        if (loaded > ram_size) throw InputError("is damaged: its segments overlap");
        // Paging is off at the start, so an entry point that is given as a virtual address has to be translated.
        if (header.e_entry >= segment.p_vaddr && header.e_entry - segment.p_vaddr < segment.p_memsz)
            entry = header.e_entry - segment.p_vaddr + segment.p_paddr;
    }
    kernel.entry = static_cast<u32>(entry);
    return kernel;
}

KernelFile parse_flat(std::span<const u8> file, std::size_t header_offset, u64 ram_size) {
    const auto at = structure_at<LoadAddresses>(file, header_offset + sizeof(MultibootHeader));
    if (at.start > at.header || at.header - at.start > header_offset || (at.data_end != 0 && at.data_end < at.start) ||
        (at.bss_end != 0 && at.bss_end < at.start))
        throw InputError("the load addresses in its Multiboot header are out of order");
    const u64 offset = header_offset - (at.header - at.start);
    const auto bytes = part_of(file, offset, at.data_end == 0 ? file.size() - offset : at.data_end - at.start);
    const u64 size = at.bss_end == 0 ? bytes.size() : at.bss_end - at.start;
    return {{make_segment(at.start, bytes, size, ram_size)}, at.entry};
}

}  // namespace

bool has_multiboot_header(std::span<const u8> file) { return find_header(file).has_value(); }

std::optional<u32> pvh_entry(std::span<const u8> file) {
    constexpr u32 entry_note = 18;
    if (!has_text(file, 0, ELFMAG "\2")) return std::nullopt;
    const auto header = structure_at<Elf64_Ehdr>(file, 0);
    for (u64 index = 0; index < std::min<u64>(header.e_phnum, 64); ++index) {
        const auto segment = structure_at<Elf64_Phdr>(file, header.e_phoff + index * header.e_phentsize);
        if (segment.p_type != PT_NOTE) continue;
        const auto notes = part_of(file, segment.p_offset, segment.p_filesz);
        for (u64 at = 0; at + sizeof(Elf64_Nhdr) <= notes.size();) {
            const auto note = structure_at<Elf64_Nhdr>(notes, at);
            const u64 name = at + sizeof note, contents = name + (u64{note.n_namesz} + 3) / 4 * 4;
            if (note.n_type == entry_note && has_text(notes, name, "Xen")) return structure_at<u32>(notes, contents);
            at = contents + (u64{note.n_descsz} + 3) / 4 * 4;
        }
    }
    return std::nullopt;
}

KernelFile parse_pvh_kernel(std::span<const u8> file, u64 ram_size) {
    KernelFile kernel = parse_elf<Elf64_Ehdr, Elf64_Phdr>(file, ram_size);
    kernel.entry = pvh_entry(file).value_or(0);
    return kernel;
}

Registers flat_registers(u32 entry, PhysAddr descriptors, u16 code_selector) {
    Registers registers;
    registers.segment.fill(Segment::flat(static_cast<u16>(code_selector + 8), Segment::data));
    registers.segment[CS] = Segment::flat(code_selector, Segment::code);
    registers.gdtr = {descriptors, static_cast<u16>(code_selector + 15)};
    registers.idtr = {0, 0x3ff};
    registers.cr0 = cr0::PE | cr0::ET;
    registers.ip = entry;
    return registers;
}

KernelFile parse_kernel(std::span<const u8> file, u64 ram_size) {
    const auto offset = find_header(file);
    if (!offset) throw InputError("{}", why_not_multiboot(file));
    const u32 flags = structure_at<MultibootHeader>(file, *offset).flags;
    if (const u32 unknown = flags & MultibootHeader::unknown_requirements)
        throw InputError("its Multiboot header has requirements that are not defined: flags {:#x}", unknown);

    KernelFile kernel;
    if ((flags & MultibootHeader::has_addresses) != 0)
        kernel = parse_flat(file, *offset, ram_size);
    else if (has_text(file, 0, ELFMAG "\1"))
        kernel = parse_elf<Elf32_Ehdr, Elf32_Phdr>(file, ram_size);
    else if (has_text(file, 0, ELFMAG "\2"))
        kernel = parse_elf<Elf64_Ehdr, Elf64_Phdr>(file, ram_size);
    else
        throw InputError("is not an ELF file, and its Multiboot header gives no load addresses (flag 16)");

    const auto holds_entry = [&](const BootImage::Piece& piece) { return kernel.entry - piece.address < piece.size; };
    if (std::ranges::none_of(kernel.segments, holds_entry))
        throw InputError("its entry point {:#x} is in no loaded segment: check ENTRY in the linker script",
                         kernel.entry);
    kernel.wants_graphics = (flags & MultibootHeader::video_mode) != 0;
    return kernel;
}

}  // namespace smpscope
