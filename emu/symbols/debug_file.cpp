#include "emu/symbols/debug_file.h"

#include <elfutils/libdwelf.h>
#include <fmt/format.h>
#include <zlib.h>

#include <filesystem>

#include "emu/base/error.h"
#include "emu/base/file.h"

namespace smpscope {
namespace {

constexpr const char* system_debug_folder = "/usr/lib/debug";

std::vector<u8> read_if_there(const std::filesystem::path& path) {
    constexpr u64 largest = u64{2} << 30;
    std::error_code ignored;
    try {
        return std::filesystem::is_regular_file(path, ignored) ? read_file(path, largest) : std::vector<u8>();
    } catch (const InputError&) {
        return {};
    }
}

}  // namespace

DebugFile find_debug_file(Elf* elf, const std::string& path) {
    DebugFile found;
    const void* id = nullptr;
    if (const ssize_t size = dwelf_elf_gnu_build_id(elf, &id); size > 1) {
        const std::span bytes(static_cast<const u8*>(id), static_cast<std::size_t>(size));
        found.bytes = read_if_there(fmt::format("{}/.build-id/{:02x}/{:02x}.debug", system_debug_folder, bytes[0],
                                                fmt::join(bytes.subspan(1), "")));
    }
    GElf_Word checksum = 0;
    const char* link = dwelf_elf_gnu_debuglink(elf, &checksum);
    if (!found.bytes.empty() || link == nullptr) return found;

    std::error_code ignored;
    const std::filesystem::path folder = std::filesystem::absolute(path, ignored).parent_path();
    found.problem = fmt::format("its debug file {} is not beside it", link);
    for (const std::filesystem::path& place :
         {folder, folder / ".debug", system_debug_folder / folder.relative_path()}) {
        std::vector<u8> bytes = read_if_there(place / link);
        if (bytes.empty()) continue;
        if (crc32_z(0, bytes.data(), bytes.size()) == checksum) return {std::move(bytes), ""};
        found.problem = fmt::format("its debug file {} is of another build", link);
    }
    return found;
}

std::string explain_unreadable_dwarf(Elf* elf) {
    constexpr GElf_Word zstd = 2;
    std::size_t names = 0;
    if (elf_getshdrstrndx(elf, &names) != 0) return "";
    for (Elf_Scn* section = nullptr; (section = elf_nextscn(elf, section)) != nullptr;) {
        GElf_Shdr about;
        const char* name = gelf_getshdr(section, &about) != nullptr ? elf_strptr(elf, names, about.sh_name) : nullptr;
        if (name == nullptr || std::string_view(name) != ".debug_info" || about.sh_type == SHT_NOBITS) continue;
        GElf_Chdr packing;
        if (gelf_getchdr(section, &packing) != nullptr && packing.ch_type == zstd)
            return "this host's libdw cannot read debug sections that zstd has compressed (`objcopy "
                   "--decompress-debug-sections` unpacks them)";
        return "its debug information is damaged";
    }
    return "";
}

}  // namespace smpscope
