// Follows QEMU's docs/specs/fw_cfg, without the DMA interface. An item that is missing or has run out reads as zeros.
#include "emu/devices/fw_cfg.h"

namespace smpscope {
namespace {

namespace fw_cfg {
constexpr unsigned selector_port = 0x510, data_port = 0x511;
constexpr unsigned signature = 0x00, features = 0x01, directory = 0x19, first_file = 0x20;
constexpr std::size_t name_size = 56;
}  // namespace fw_cfg

}  // namespace

FwCfg::FwCfg(Wiring& wiring) : Device(wiring) {
    board.ports.add({.first = fw_cfg::selector_port, .count = 1, .write = [this](unsigned, unsigned, u32 value) {
                         selected_ = value & 0xbfff;
                         position_ = 0;
                     }});
    board.ports.add({fw_cfg::data_port, 1, [this](unsigned) { return read_next(); }});
    items_[fw_cfg::signature] = {'Q', 'E', 'M', 'U'};
    items_[fw_cfg::features] = {1};
    items_[fw_cfg::directory] = {0, 0, 0, 0};
}

void FwCfg::append(Key key, u64 value, unsigned size) {
    for (unsigned byte = 0; byte < size; ++byte) items_[key].push_back(static_cast<u8>(value >> 8 * byte));
}

// The directory alone is big-endian: a count, and for each file its size, its key, padding and its name.
void FwCfg::add_file(const std::string& name, std::vector<u8> bytes) {
    const unsigned key = fw_cfg::first_file + files_++;
    std::vector<u8>& directory = items_[fw_cfg::directory];
    directory[3] = static_cast<u8>(files_);
    const u64 size_and_key = u64{bytes.size()} << 32 | key << 16;
    for (unsigned byte = 8; byte-- > 0;) directory.push_back(static_cast<u8>(size_and_key >> 8 * byte));
    for (std::size_t at = 0; at < fw_cfg::name_size; ++at)
        directory.push_back(at < name.size() ? static_cast<u8>(name[at]) : 0);
    items_[key] = std::move(bytes);
}

u8 FwCfg::read_next() {
    const auto item = items_.find(selected_);
    return item != items_.end() && position_ < item->second.size() ? item->second[position_++] : 0;
}

}  // namespace smpscope
