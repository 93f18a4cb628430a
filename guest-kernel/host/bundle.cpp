#include "guest-kernel/host/bundle.h"

#include <algorithm>
#include <array>
#include <cstring>
#include <filesystem>
#include <string_view>

#include "guest-kernel/host/disk_builder.h"

extern "C" const std::uint8_t smpscope_guest_archive[];

namespace smpscope::bundle {
namespace {

struct EmbeddedFile {
    std::string_view name;
    std::span<const std::uint8_t> bytes;
};

// Each file of the archive is two 32-bit sizes, a name and the contents. An empty name ends it.
std::vector<EmbeddedFile> embedded_files() {
    std::vector<EmbeddedFile> files;
    for (const std::uint8_t* next = smpscope_guest_archive;;) {
        std::array<std::uint32_t, 2> sizes{};
        std::memcpy(sizes.data(), next, sizeof sizes);
        const auto [name_size, size] = sizes;
        if (name_size == 0) return files;
        const std::uint8_t* name = next + sizeof sizes;
        files.push_back({{reinterpret_cast<const char*>(name), name_size}, {name + name_size, size}});
        next = name + name_size + size;
    }
}

std::vector<File> files_under(std::string_view folder) {
    std::vector<File> files;
    for (const auto& [name, bytes] : embedded_files()) {
        if (!name.starts_with(folder)) continue;
        files.push_back({std::string(name.substr(folder.size())), {bytes.begin(), bytes.end()}});
    }
    return files;
}

}  // namespace

std::span<const std::uint8_t> kernel() {
    const auto files = embedded_files();
    return std::ranges::find(files, "kernel.elf", &EmbeddedFile::name)->bytes;
}

std::vector<File> programs() { return files_under("programs/"); }
std::vector<File> sources() { return files_under("sources/"); }
std::vector<File> toolkit() { return files_under("toolkit/"); }

std::vector<std::uint8_t> disk(std::span<const File> extra, std::vector<File> bundled) {
    std::vector<File> added;
    for (const File& file : extra) added.push_back({std::filesystem::path(file.name).filename(), file.bytes});

    std::erase_if(bundled, [&](const File& file) { return std::ranges::count(added, file.name, &File::name) > 0; });
    std::ranges::move(added, std::back_inserter(bundled));
    return build_disk(bundled);
}

}  // namespace smpscope::bundle
