// A disk image in the host's memory, read and written as the structures of the file system.
#pragma once

#include <cstdint>
#include <cstring>
#include <span>
#include <stdexcept>
#include <utility>
#include <vector>

#include "guest-kernel/abi/disk_layout.h"

namespace smpscope::bundle {

class DiskImage {
public:
    explicit DiskImage(std::vector<std::uint8_t> bytes) : bytes_(std::move(bytes)) {}

    [[nodiscard]] std::span<std::uint8_t> block(std::uint32_t number) {
        return {at(number, 0, disk_layout::block_size), disk_layout::block_size};
    }

    // The `index`th T, counting from the start of a block.
    template <typename T>
    [[nodiscard]] T get(std::uint32_t block, std::uint32_t index = 0) {
        T value;
        std::memcpy(&value, at(block, index, sizeof value), sizeof value);
        return value;
    }
    template <typename T>
    void set(std::uint32_t block, std::uint32_t index, const T& value) {
        std::memcpy(at(block, index, sizeof value), &value, sizeof value);
    }

    [[nodiscard]] std::vector<std::uint8_t> take() && { return std::move(bytes_); }

private:
    std::uint8_t* at(std::size_t block, std::size_t index, std::size_t size) {
        const std::size_t offset = block * disk_layout::block_size + index * size;
        if (offset + size > bytes_.size()) throw std::out_of_range("an access beyond the end of the disk image");
        return &bytes_[offset];
    }

    std::vector<std::uint8_t> bytes_;
};

}  // namespace smpscope::bundle
