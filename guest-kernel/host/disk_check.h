// Checks that a disk image holds a consistent file system, and reads its files.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

namespace smpscope::bundle {

struct DiskReport {
    std::vector<std::string> problems;
    // What a crash may leave, and the next boot puts right. The image is checked as it will be after the log's replay.
    std::uint32_t logged_blocks = 0;
    std::uint32_t orphans = 0;

    std::uint32_t free_blocks = 0;
    std::map<std::string, std::vector<std::uint8_t>> files;  // by path, such as "/d/f"
};

// Throws std::runtime_error if the image is not of this file system at all.
DiskReport check_disk(std::vector<std::uint8_t> image);

}  // namespace smpscope::bundle
