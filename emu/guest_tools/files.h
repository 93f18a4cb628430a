// Puts files that are built into the program on the host's disk.
#pragma once

#include <filesystem>
#include <span>

#include "guest-kernel/host/bundle.h"

namespace smpscope::guest_tools {

// Makes the folders that it needs. Throws an InputError if it cannot write.
void write_files(const std::filesystem::path& folder, std::span<const bundle::File> files);

// A new, empty folder that is removed with all that is in it.
class TemporaryFolder {
public:
    TemporaryFolder();
    ~TemporaryFolder();
    TemporaryFolder(const TemporaryFolder&) = delete;
    TemporaryFolder& operator=(const TemporaryFolder&) = delete;

    [[nodiscard]] const std::filesystem::path& path() const { return path_; }
    [[nodiscard]] std::string operator/(std::string_view name) const { return path_ / name; }

private:
    std::filesystem::path path_;
};

}  // namespace smpscope::guest_tools
