// The words are those of ATA/ATAPI-6, "IDENTIFY DEVICE".
#include "emu/devices/ata_identify.h"

#include <algorithm>
#include <numeric>

namespace smpscope {

Disk::Sector identify_data(u64 sectors, unsigned position, const AtaSettings& settings) {
    Disk::Sector data{};
    const auto put = [&](unsigned word, u64 value, unsigned words = 1) {
        for (unsigned byte = 0; byte < words * 2; ++byte) data[word * 2 + byte] = static_cast<u8>(value >> 8 * byte);
    };
    const auto put_text = [&](unsigned word, unsigned words, std::string text) {
        text.resize(std::size_t{words} * 2, ' ');
        for (std::size_t at = 0; at < text.size(); ++at) data[word * 2 + (at ^ 1)] = static_cast<u8>(text[at]);
    };
    // Firmware refuses a disk with no cylinders, and a lone boot sector has less than one.
    const auto cylinders = [&](const AtaSettings& geometry) {
        return std::clamp<u64>(sectors / (geometry.heads * geometry.sectors_per_track), 2, 16383);
    };

    const AtaSettings defaults;
    put(0, 0x0040);  // not removable
    put(1, cylinders(defaults));
    put(3, defaults.heads);
    put(6, defaults.sectors_per_track);
    put_text(10, 10, std::to_string(position + 1));
    put_text(23, 4, "1");
    put_text(27, 20, "smpscope disk");
    put(47, 0x8000 | AtaSettings::most_multiple);
    put(49, 0x0b00);  // IORDY, LBA, DMA
    put(50, 0x4000);
    put(53, 0x0003);  // words 54 to 58 and 64 to 70 are valid
    put(54, cylinders(settings));
    put(55, settings.heads);
    put(56, settings.sectors_per_track);
    put(57, cylinders(settings) * settings.heads * settings.sectors_per_track, 2);
    put(59, 0x0100 | settings.multiple);
    put(60, std::min<u64>(sectors, 0x0fffffff), 2);
    put(63, 7 | 0x100U << (settings.transfer_mode & 7));          // multiword DMA: supported, and selected
    put(64, 3);                                                   // PIO modes 3 and 4
    for (unsigned word = 65; word <= 68; ++word) put(word, 120);  // cycle times in nanoseconds
    put(80, 0x0070);                                              // ATA 4 to 6
    put(83, 0x7400);                                              // FLUSH CACHE and 48-bit addresses: supported
    put(84, 0x4000);
    put(86, 0x3400);  // and enabled
    put(87, 0x4000);
    put(100, sectors, 4);
    put(255, 0xa5);
    data.back() = static_cast<u8>(-std::accumulate(data.begin(), data.end(), 0));
    return data;
}

}  // namespace smpscope
