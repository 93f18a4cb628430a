// The sectors of a disk. Unless asked otherwise, writes stay in memory and the user's image is only read.
#pragma once

#include <array>
#include <map>
#include <span>
#include <string>
#include <vector>

#include "emu/base/file.h"

namespace smpscope {

class Archive;

inline constexpr unsigned sector_size = 512;

class Disk {
public:
    using Sector = std::array<u8, sector_size>;

    explicit Disk(std::vector<u8> image);
    // A failure of the host's file, now or later, is an InputError.
    Disk(std::string path, bool writes_through);

    // An image that ends within a sector reads as if padded with zeros.
    [[nodiscard]] u64 sectors() const { return (size_ + sector_size - 1) / sector_size; }
    [[nodiscard]] Sector read(u64 sector) const;
    void write(u64 sector, const Sector& bytes);
    // The first and the end of the next run of sectors that the image really stores. Those before it are zeros.
    [[nodiscard]] std::pair<u64, u64> next_extent(u64 from) const;

    [[nodiscard]] bool has_unsaved_writes() const { return !overlay_.empty(); }
    [[nodiscard]] std::vector<u8> contents() const;
    // The writes alone: the image has to be the same.
    void transfer(Archive& archive);

private:
    std::vector<u8> image_;  // if there is no file
    std::string path_;
    FileDescriptor file_;
    u64 size_ = 0;
    bool writes_through_ = false;
    std::map<u64, Sector> overlay_;
};

}  // namespace smpscope
