// Follows Intel's 8259A data sheet, and the PIIX3's for the edge/level registers. One difference is QEMU's too: an
// edge stays requested even if its line falls before the processor acknowledges it.
#include "emu/devices/pic.h"

#include <utility>

namespace smpscope {
namespace {

namespace pic {
constexpr u8 is_icw1 = 0x10, needs_icw4 = 1, single = 2;
constexpr u8 auto_eoi = 2, special_nesting = 0x10;
constexpr u8 is_ocw3 = 8, select_register = 2, poll = 4, set_special_mask = 0x40;
constexpr u8 rotate = 0x80, specific = 0x40, eoi = 0x20;
constexpr unsigned spurious_line = 7;
constexpr u8 bit(unsigned line) { return static_cast<u8>(1U << line); }
constexpr u8 without(u8 lines, unsigned line) { return static_cast<u8>(lines & ~bit(line)); }
}  // namespace pic

}  // namespace

void PicChip::reset() {
    state_ = {};
    level_triggered = 0;
}

void PicChip::set_line(unsigned line, bool asserted) {
    if (asserted && (asserted_ & pic::bit(line)) == 0) state_.edges |= pic::bit(line);
    asserted_ = asserted ? asserted_ | pic::bit(line) : pic::without(asserted_, line);
}

u8 PicChip::requests() const {
    const u8 by_level = is_master_ ? level_triggered | pic::bit(irq::cascade) : level_triggered;
    return static_cast<u8>((asserted_ & by_level) | (state_.edges & ~by_level));
}

// The lines in service that hold back their inferiors.
u8 PicChip::blocking() const {
    return state_.special_mask ? static_cast<u8>(state_.in_service & ~state_.mask) : state_.in_service;
}

std::optional<unsigned> PicChip::highest(u8 lines) const {
    if (lines == 0) return std::nullopt;
    return static_cast<unsigned>(std::countr_zero(std::rotr(lines, state_.first_priority)) + state_.first_priority) % 8;
}

std::optional<unsigned> PicChip::pending() const {
    const auto wanted = static_cast<u8>(requests() & ~state_.mask);
    const auto line = highest(wanted | blocking());
    if (!line || (wanted & pic::bit(*line)) == 0) return std::nullopt;
    const bool may_nest = is_master_ && line == irq::cascade && (state_.icw4 & pic::special_nesting) != 0;
    return may_nest || (blocking() & pic::bit(*line)) == 0 ? line : std::nullopt;
}

std::optional<unsigned> PicChip::acknowledge() {
    const auto line = pending();
    if (!line) return line;
    state_.edges = pic::without(state_.edges, *line);
    if ((state_.icw4 & pic::auto_eoi) == 0)
        state_.in_service |= pic::bit(*line);
    else if (state_.rotate_on_auto_eoi)
        state_.first_priority = (*line + 1) % 8;
    return line;
}

u8 PicChip::read(unsigned offset) {
    if (std::exchange(state_.polled, false)) {
        const auto line = acknowledge();
        return line ? static_cast<u8>(0x80 | *line) : 0;
    }
    if (offset == 1) return state_.mask;
    return state_.reads_in_service ? state_.in_service : requests();
}

void PicChip::write(unsigned offset, u8 value) {
    if (offset == 1) return write_data(value);
    if ((value & pic::is_icw1) != 0) {
        state_ = {.vector_base = state_.vector_base, .icw1 = value, .expecting = Expecting::Icw2};
    } else if ((value & pic::is_ocw3) != 0) {
        state_.polled = (value & pic::poll) != 0;
        if ((value & pic::select_register) != 0) state_.reads_in_service = (value & 1) != 0;
        if ((value & pic::set_special_mask) != 0) state_.special_mask = (value & 0x20) != 0;
    } else {
        end_or_rotate(value);
    }
}

void PicChip::write_data(u8 value) {
    const Expecting after_icw3 = (state_.icw1 & pic::needs_icw4) != 0 ? Expecting::Icw4 : Expecting::Mask;
    switch (std::exchange(state_.expecting, Expecting::Mask)) {
    case Expecting::Mask: state_.mask = value; break;
    case Expecting::Icw2:
        state_.vector_base = value & 0xf8;
        state_.expecting = (state_.icw1 & pic::single) != 0 ? after_icw3 : Expecting::Icw3;
        break;
    case Expecting::Icw3: state_.expecting = after_icw3; break;  // the cascade is wired to line 2
    case Expecting::Icw4: state_.icw4 = value; break;
    }
}

// OCW2.
void PicChip::end_or_rotate(u8 command) {
    const bool rotates = (command & pic::rotate) != 0;
    if ((command & (pic::specific | pic::eoi)) == 0) {
        state_.rotate_on_auto_eoi = rotates;
        return;
    }
    const auto line = (command & pic::specific) != 0 ? command & 7U : highest(blocking());
    if (!line) return;
    if ((command & pic::eoi) != 0) state_.in_service = pic::without(state_.in_service, *line);
    if (rotates) state_.first_priority = (*line + 1) % 8;
}

Pic::Pic(Wiring& wiring, std::function<void(bool)> output) : Device(wiring), output_(std::move(output)) {
    for (PicChip& chip : chips_) {
        board.ports.add({&chip == chips_.data() ? 0x20U : 0xa0U, 2,
                         [this, &chip](unsigned offset) {
                             const u8 value = chip.read(offset);
                             update();
                             return value;
                         },
                         [this, &chip](unsigned offset, u8 value) {
                             chip.write(offset, value);
                             update();
                         }});
    }
    board.ports.add({0x4d0, 2, [this](unsigned chip) { return chips_[chip].level_triggered; },
                     [this](unsigned chip, u8 value) {
                         // Lines 0, 1, 2, 8 and 13 are always edges.
                         chips_[chip].level_triggered = value & (chip == 0 ? 0xf8 : 0xde);
                         update();
                     }});
}

void Pic::reset() {
    for (PicChip& chip : chips_) chip.reset();
    update();
}

void Pic::set_line(unsigned line, bool asserted) {
    chips_[line / 8].set_line(line % 8, asserted);
    update();
}

u8 Pic::acknowledge() {
    auto& [master, slave] = chips_;
    const unsigned line = master.acknowledge().value_or(pic::spurious_line);
    const u8 vector =
        line == irq::cascade ? slave.vector(slave.acknowledge().value_or(pic::spurious_line)) : master.vector(line);
    // The output drops during the acknowledgement, so a further request makes a new edge.
    if (std::exchange(raised_, false)) output_(false);
    update();
    return vector;
}

void Pic::update() {
    auto& [master, slave] = chips_;
    master.set_line(irq::cascade, slave.pending().has_value());
    if (raised_ == master.pending().has_value()) return;
    raised_ = !raised_;
    output_(raised_);
}

}  // namespace smpscope
