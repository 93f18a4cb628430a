#include "emu/devices/disk.h"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <algorithm>
#include <system_error>

#include "emu/base/error.h"
#include "emu/ground/archive.h"

namespace smpscope {

Disk::Disk(std::vector<u8> image) : image_(std::move(image)), size_(image_.size()) {}

Disk::Disk(std::string path, bool writes_through)
    : path_(std::move(path)),
      file_(path_, (writes_through ? O_RDWR : O_RDONLY) | O_NONBLOCK),  // so that a pipe cannot block the open
      writes_through_(writes_through) {
    const off_t end = lseek(file_.get(), 0, SEEK_END);
    if (end < 0) throw InputError("{}: a disk image must be a file, not a pipe", path_);
    if (end == 0) throw InputError("{}: the disk image is empty", path_);
    size_ = static_cast<u64>(end);
    if (flock(file_.get(), (writes_through ? LOCK_EX : LOCK_SH) | LOCK_NB) != 0 && errno == EWOULDBLOCK)
        throw InputError("{}: is in use, and one of its users has --write-disks: give each its own copy", path_);

    const Sector first = read(0);
    const std::string_view start(reinterpret_cast<const char*>(first.data()), first.size());
    for (const std::string_view magic : {"QFI\xfb", "KDMV", "vhdxfile", "<<< Oracle VM"})
        if (start.starts_with(magic))
            throw InputError("{}: is not a raw image: convert it with `qemu-img convert -O raw`", path_);
}

Disk::Sector Disk::read(u64 sector) const {
    if (const auto written = overlay_.find(sector); written != overlay_.end()) return written->second;
    Sector bytes{};
    const u64 offset = sector * sector_size;
    if (sector >= sectors()) return bytes;
    if (path_.empty())
        std::copy_n(&image_[offset], std::min<u64>(sector_size, size_ - offset), bytes.begin());
    else if (pread(file_.get(), bytes.data(), bytes.size(), static_cast<off_t>(offset)) < 0)
        throw InputError("{}: cannot read: {}", path_, std::generic_category().message(errno));
    return bytes;
}

void Disk::write(u64 sector, const Sector& bytes) {
    if (!writes_through_) {
        overlay_[sector] = bytes;
        return;
    }
    if (lseek(file_.get(), static_cast<off_t>(sector * sector_size), SEEK_SET) < 0 ||
        !write_fully(file_.get(), {reinterpret_cast<const char*>(bytes.data()), bytes.size()}))
        throw InputError("{}: cannot write: {}", path_, std::generic_category().message(errno));
}

std::pair<u64, u64> Disk::next_extent(u64 from) const {
    if (path_.empty()) return {from, sectors()};
    const off_t data = lseek(file_.get(), static_cast<off_t>(from * sector_size), SEEK_DATA);
    if (data < 0) return {errno == ENXIO ? sectors() : from, sectors()};
    const auto hole = static_cast<u64>(lseek(file_.get(), data, SEEK_HOLE));
    const u64 first = std::min(static_cast<u64>(data) / sector_size, sectors());
    return {first, std::min(std::max(first, hole / sector_size) + 1, sectors())};
}

void Disk::transfer(Archive& archive) {
    std::vector<u64> written;
    written.reserve(overlay_.size());
    for (const auto& entry : overlay_) written.push_back(entry.first);
    archive(written);
    for (const u64 sector : written) archive.bytes(overlay_[sector]);
}

std::vector<u8> Disk::contents() const {
    std::vector<u8> bytes(sectors() * sector_size);
    for (u64 sector = 0; sector < sectors(); ++sector) std::ranges::copy(read(sector), &bytes[sector * sector_size]);
    return bytes;
}

}  // namespace smpscope
