#include "emu/machine/supplied_files.h"

#include <cstdlib>

#include "emu/ground/archive.h"
#include "emu/machine/compression.h"

// The bytes of releases/62c7915.tar.zst.
extern "C" const smpscope::u8 smpscope_first_release[], smpscope_first_release_end[];

namespace smpscope {

// In a tar file each member has a header of one block, with its name at the start and its size in octal. Its bytes
// follow in whole blocks, and a header without a name ends the file.
SuppliedFiles SuppliedFiles::of_first_releases(bool with_bundled_guest) {
    constexpr std::size_t block = 512, size_field = 124;
    const std::vector<u8> tar = unpack_frame({smpscope_first_release, smpscope_first_release_end}, ~u64{0});
    SuppliedFiles supplied;
    for (const u8* header = tar.data(); *header != 0;) {
        const std::string name = reinterpret_cast<const char*>(header);
        const std::size_t size = std::strtoul(reinterpret_cast<const char*>(header + size_field), nullptr, 8);
        if (with_bundled_guest || name.starts_with("machines/"))
            supplied.files_.push_back({name, {header + block, header + block + size}});
        header += block + (size + block - 1) / block * block;
    }
    return supplied;
}

std::string_view SuppliedFiles::machine(std::string_view name, std::string_view text_of_this_release) {
    const std::vector<u8>& text = get("machines/" + std::string(name) + ".toml", [&] {
        return std::vector<u8>(text_of_this_release.begin(), text_of_this_release.end());
    });
    return {reinterpret_cast<const char*>(text.data()), text.size()};
}

const std::vector<u8>& SuppliedFiles::bundled_kernel() {
    return get("kernel.elf", [&] {
        for (bundle::File& file : bundle::programs())
            files_.push_back({"programs/" + file.name, std::move(file.bytes)});
        for (bundle::File& file : bundle::sources()) files_.push_back({"sources/" + file.name, std::move(file.bytes)});
        return std::vector<u8>(bundle::kernel().begin(), bundle::kernel().end());
    });
}

std::vector<bundle::File> SuppliedFiles::under(std::string_view folder) const {
    std::vector<bundle::File> files;
    for (const auto& [name, bytes] : files_) {
        if (name.starts_with(folder)) files.push_back({name.substr(folder.size()), bytes});
    }
    return files;
}

void SuppliedFiles::transfer(Archive& archive) {
    files_.resize(archive.length(files_.size()));
    for (auto& [name, bytes] : files_) {
        archive(name);
        bytes.resize(archive.length(bytes.size()));
        archive.bytes(bytes);
    }
}

}  // namespace smpscope
