// Follows ATA/ATAPI-6: the command descriptions, and the PIO and DMA protocols.
#include "emu/devices/ata_drive.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "emu/ground/archive.h"

namespace smpscope {
namespace {

namespace ata {
constexpr u8 busy = 0x80, ready = 0x50, data_request = 0x08, failed = 0x01;  // ready includes "seek complete"
constexpr u8 aborted = 0x04, not_found = 0x10;
constexpr u8 lba_mode = 0x40;
constexpr u8 device_reset = 0x08, diagnose = 0x90, identify = 0xec, identify_packet = 0xa1;
}  // namespace ata

}  // namespace

AtaDrive::AtaDrive(Wiring& wiring, unsigned position, std::optional<Disk> disk, DiskTiming timing,
                   std::function<void()> on_event)
    : board_(wiring),
      position_(position),
      disk_(std::move(disk)),
      timing_(timing),
      timer_(wiring.clock, [this, on_event = std::move(on_event)] {
          on_timer();
          on_event();
      }) {}

std::optional<AtaDrive::Transfer> AtaDrive::transfer_of(u8 code) {
    using enum Protocol;
    switch (code) {
    case 0x20:
    case 0x21: return Transfer{PioIn};  // READ SECTORS; the odd codes are the obsolete forms without retries
    case 0x24: return Transfer{PioIn, false, true};
    case 0xc4: return Transfer{PioIn, true};  // READ MULTIPLE
    case 0x29: return Transfer{PioIn, true, true};
    case 0x30:
    case 0x31: return Transfer{PioOut};  // WRITE SECTORS
    case 0x34: return Transfer{PioOut, false, true};
    case 0xc5: return Transfer{PioOut, true};  // WRITE MULTIPLE
    case 0x39: return Transfer{PioOut, true, true};
    case 0xc8:
    case 0xc9: return Transfer{DmaIn};  // READ DMA
    case 0x25: return Transfer{DmaIn, false, true};
    case 0xca:
    case 0xcb: return Transfer{DmaOut};  // WRITE DMA
    case 0x35: return Transfer{DmaOut, false, true};
    case 0x40:
    case 0x41: return Transfer{NoData};  // READ VERIFY SECTORS
    case 0x42: return Transfer{NoData, false, true};
    default: return std::nullopt;
    }
}

bool AtaDrive::is_busy() const { return (state_.status & ata::busy) != 0; }

bool AtaDrive::requests_data(Protocol protocol) const {
    return (state_.status & ata::data_request) != 0 && state_.transfer.protocol == protocol;
}

u8 AtaDrive::read(Register name, bool previous) const {
    if (name == Status) return state_.status;
    return previous && name >= Count && name <= LbaHigh ? state_.previous[name] : state_.registers[name];
}

void AtaDrive::write(Register name, u8 value) {
    if (name == Error)
        state_.features = value;
    else
        state_.previous[name] = std::exchange(state_.registers[name], value);
}

void AtaDrive::begin_reset() {
    timer_.cancel();
    state_ = {.status = ata::busy, .transfer = {}};
}

void AtaDrive::end_reset() {
    timer_.cancel();
    state_ = {};
    if (!disk_) state_.registers[LbaMid] = state_.registers[LbaHigh] = 0xff;
}

void AtaDrive::power_on() {
    settings_ = {};
    end_reset();
}

void AtaDrive::execute(u8 code) {
    state_.interrupt = false;
    state_.registers[Error] = 0;
    if (code == ata::diagnose) {
        end_reset();
        state_.interrupt = true;
    } else if (!disk_ || code == ata::identify_packet || code == ata::device_reset) {
        finish(ata::aborted);  // which is how a disk says that it is not a CD drive
    } else if (const auto transfer = transfer_of(code)) {
        start(*transfer);
    } else if (code == ata::identify) {
        identify();
    } else {
        finish(configure(code) ? 0 : ata::aborted);
    }
}

// The commands that move no data.
bool AtaDrive::configure(u8 code) {
    u8& count = state_.registers[Count];
    if (code >> 4 == 1 || code >> 4 == 7) return true;  // RECALIBRATE, SEEK
    switch (code) {
    case 0x91:  // INITIALIZE DEVICE PARAMETERS
        if (count == 0) return false;
        settings_.heads = state_.registers[Select] % 16U + 1;
        settings_.sectors_per_track = count;
        return true;
    case 0xc6:  // SET MULTIPLE MODE
        if (count > AtaSettings::most_multiple || std::popcount(count) > 1) return false;
        settings_.multiple = count;
        return true;
    case 0xe5: count = 0xff; return true;  // CHECK POWER MODE: active
    case 0xe0:
    case 0xe1:
    case 0xe2:
    case 0xe3:  // STANDBY, IDLE
    case 0xe7:
    case 0xea: return true;  // FLUSH CACHE: a write is done when it interrupts
    case 0xef:               // SET FEATURES: all but the transfer mode switch caches that the drive does not have
        if (state_.features != 3) return true;
        if (count >= 0x20 && count <= 0x22) settings_.transfer_mode = count;
        return count <= 0x0c || count == settings_.transfer_mode;
    default: board_.notice(fmt::format("ATA command {:#04x} is not emulated: the drive aborts it", code)); return false;
    }
}

void AtaDrive::identify() {
    state_.transfer = {Protocol::PioIn};
    state_.buffer = identify_data(disk_->sectors(), position_, settings_);
    state_.position = 0;
    state_.remaining = state_.left_in_block = 1;
    state_.status = ata::ready | ata::data_request;
    state_.interrupt = true;
}

std::optional<u64> AtaDrive::address(bool extended) const {
    const auto three_bytes = [](const std::array<u8, 8>& from) {
        return u64{from[LbaHigh]} << 16 | u64{from[LbaMid]} << 8 | from[LbaLow];
    };
    const u64 low = three_bytes(state_.registers);
    const u64 head = state_.registers[Select] % 16U;
    if (extended) return three_bytes(state_.previous) << 24 | low;
    if ((state_.registers[Select] & ata::lba_mode) != 0) return head << 24 | low;

    const u64 cylinder = low >> 8, sector = low & 0xff;
    if (sector == 0 || sector > settings_.sectors_per_track || head >= settings_.heads) return std::nullopt;
    return (cylinder * settings_.heads + head) * settings_.sectors_per_track + sector - 1;
}

void AtaDrive::start(const Transfer& transfer) {
    u64 count = state_.registers[Count] + (transfer.extended ? state_.previous[Count] * 256U : 0);
    if (count == 0) count = transfer.extended ? 0x10000 : 0x100;
    const auto first = address(transfer.extended);
    if (transfer.multiple && settings_.multiple == 0) return finish(ata::aborted);
    if (!first || *first + count > disk_->sectors()) return finish(ata::not_found);

    state_.transfer = transfer;
    state_.sector = *first;
    state_.remaining = count;
    state_.position = 0;
    if (transfer.protocol == Protocol::PioIn || transfer.protocol == Protocol::PioOut)
        start_block(timing_.command);
    else
        work_for(timing_.command + count * timing_.sector);
}

// A read fetches its block first. A write asks for its block at once, and is slow afterwards.
void AtaDrive::start_block(Cycle delay) {
    state_.left_in_block = std::min<u64>(state_.remaining, state_.transfer.multiple ? settings_.multiple : 1);
    if (state_.transfer.protocol == Protocol::PioIn)
        work_for(delay + state_.left_in_block * timing_.sector);
    else
        state_.status = ata::ready | ata::data_request;
}

void AtaDrive::work_for(Cycle delay) {
    state_.status = ata::busy | ata::ready;
    timer_.set_in(delay);
}

void AtaDrive::on_timer() {
    switch (state_.transfer.protocol) {
    case Protocol::NoData: return finish();
    case Protocol::PioIn:
        state_.buffer = disk_->read(state_.sector);
        state_.interrupt = true;
        break;
    case Protocol::PioOut:
        if (state_.remaining == 0) return finish();
        start_block(0);
        state_.interrupt = true;
        break;
    default: break;
    }
    state_.status = ata::ready | ata::data_request;
}

u16 AtaDrive::read_data() {
    if (!requests_data(Protocol::PioIn)) return 0;
    const auto word = static_cast<u16>(state_.buffer[state_.position] | state_.buffer[state_.position + 1] << 8);
    state_.position = (state_.position + 2) % sector_size;
    if (state_.position != 0) return word;

    ++state_.sector;
    if (--state_.remaining == 0)
        state_.status = ata::ready;  // the end of a read does not interrupt
    else if (--state_.left_in_block == 0)
        start_block(0);
    else
        state_.buffer = disk_->read(state_.sector);
    return word;
}

void AtaDrive::write_data(u16 word) {
    if (!requests_data(Protocol::PioOut)) return;
    state_.buffer[state_.position] = static_cast<u8>(word);
    state_.buffer[state_.position + 1] = static_cast<u8>(word >> 8);
    state_.position = (state_.position + 2) % sector_size;
    if (state_.position != 0) return;

    disk_->write(state_.sector++, state_.buffer);
    --state_.remaining;
    if (--state_.left_in_block == 0) work_for(timing_.sector + (state_.remaining == 0 ? timing_.command : 0));
}

std::optional<bool> AtaDrive::wants_dma() const {
    if (!requests_data(Protocol::DmaIn) && !requests_data(Protocol::DmaOut)) return std::nullopt;
    return state_.transfer.protocol == Protocol::DmaIn;
}

void AtaDrive::run_dma(const std::function<bool(Disk::Sector&)>& move) {
    const bool to_memory = state_.transfer.protocol == Protocol::DmaIn;
    for (; state_.remaining > 0; --state_.remaining, ++state_.sector) {
        if (to_memory) state_.buffer = disk_->read(state_.sector);
        if (!move(state_.buffer)) return;
        if (!to_memory) disk_->write(state_.sector, state_.buffer);
    }
    finish();
}

void AtaDrive::transfer(Archive& archive) {
    if (!disk_) {
        archive(state_.registers, state_.previous, state_.status, state_.interrupt);
        return archive.require(!timer_.is_set(), "a missing disk drive is at work");
    }
    State& s = state_;
    archive(*disk_, settings_.heads, settings_.sectors_per_track, settings_.multiple, settings_.transfer_mode,
            s.registers, s.previous, s.features, s.status, s.interrupt, s.transfer.protocol, s.transfer.multiple,
            s.transfer.extended, s.sector, s.remaining, s.left_in_block, s.buffer, s.position);
    archive.require(settings_.heads - 1 < 16 && settings_.sectors_per_track - 1 < 255 && s.position < sector_size &&
                        s.position % 2 == 0 && s.remaining <= 0x10000,
                    "a disk drive's state is out of range");
}

void AtaDrive::finish(u8 error) {
    state_.registers[Error] = error;
    state_.status = error == 0 ? ata::ready : ata::ready | ata::failed;
    state_.interrupt = true;
}

}  // namespace smpscope
