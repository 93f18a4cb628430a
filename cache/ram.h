// The one copy of the guest's data, and the map of which physical pages hold it. Caches keep only tags and states.
#pragma once

#include <span>
#include <vector>

#include "cache/zeroed_array.h"
#include "emu/ground/types.h"

namespace smpscope {

class Archive;

class Ram {
public:
    // `size` bytes from address 0, a whole number of pages and at most 3 GiB. Every other address is a device's.
    explicit Ram(u64 size) : bytes_(size), pages_(size / page_size, Page::Writable) {}

    // Hands whole pages inside RAM to the devices, as a PC does with its video memory. Call it before the run.
    void unmap(PhysAddr base, u64 size);

    // Maps a firmware image of whole pages so that it ends at 4 GiB. Writes to it go to the devices.
    void map_rom(std::span<const u8> image) { rom_.assign(image.begin(), image.end()); }

    [[nodiscard]] u64 size() const { return bytes_.size(); }
    [[nodiscard]] std::span<u8> bytes() { return {bytes_.data(), bytes_.size()}; }
    [[nodiscard]] std::span<const u8> bytes() const { return {bytes_.data(), bytes_.size()}; }

    [[nodiscard]] bool is_writable(PhysAddr address) const {
        return address < size() && pages_[address / page_size] == Page::Writable;
    }

    // Where the byte at `address` is kept, with the rest of its page around it; null for a device's address.
    [[nodiscard]] u8* find(PhysAddr address) {
        if (is_writable(address)) return &bytes_[address];
        const u64 offset = address - (rom_end - rom_.size());
        return offset < rom_.size() ? &rom_[offset] : nullptr;
    }

    // The reverse, for writable memory.
    [[nodiscard]] PhysAddr address_of(const u8* host) const { return static_cast<PhysAddr>(host - bytes_.data()); }

    void transfer(Archive& archive);

private:
    enum class Page : u8 { Writable, Device };
    static constexpr PhysAddr rom_end = PhysAddr{1} << 32;

    ZeroedArray<u8> bytes_;
    std::vector<Page> pages_;
    std::vector<u8> rom_;
};

}  // namespace smpscope
