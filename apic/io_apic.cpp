#include "apic/io_apic.h"

#include <utility>

namespace smpscope {
namespace {

constexpr unsigned select_offset = 0x00, window_offset = 0x10, eoi_offset = 0x40;
constexpr unsigned id_index = 0, version_index = 1, arbitration_index = 2, table_index = 0x10;

// Only entries that deliver a vector get an EOI, so the others act on edges whatever their trigger bit says.
constexpr bool acts_on_level(u32 entry) {
    return (entry & apic_bit::level_triggered) != 0 && delivery_mode(entry) <= DeliveryMode::LowestPriority;
}

}  // namespace

u32 IoApic::read(unsigned offset) const {
    if (offset == select_offset) return state_.select;
    return offset == window_offset ? read_selected() : 0;
}

void IoApic::write(unsigned offset, u32 value) {
    if (offset == select_offset) state_.select = static_cast<u8>(value);
    if (offset == window_offset) write_selected(value);
    if (offset == eoi_offset) end_of_interrupt(static_cast<u8>(value));
}

u32 IoApic::read_selected() const {
    if (state_.select == id_index || state_.select == arbitration_index) return u32{state_.id} << 24;
    if (state_.select == version_index) return (pins - 1) << 16 | version;
    const unsigned pin = (state_.select - table_index) / 2;
    if (pin >= pins) return 0;
    return state_.select % 2 == 0 ? state_.table[pin].low : u32{state_.table[pin].destination} << 24;
}

void IoApic::write_selected(u32 value) {
    using namespace apic_bit;
    if (state_.select == id_index) state_.id = value >> 24 & 0xf;
    const unsigned pin = (state_.select - table_index) / 2;
    if (pin >= pins) return;

    Entry& entry = state_.table[pin];
    if (state_.select % 2 == 1) {
        entry.destination = static_cast<u8>(value >> 24);
        return;
    }
    // Switching to edges clears Remote IRR, which is how drivers end an interrupt without the EOI register.
    const u32 kept = acts_on_level(value) ? entry.low & remote_irr : 0;
    entry.low = kept | (value & (vector | mode | logical | active_low | level_triggered | masked));
    sample_level(pin);
}

void IoApic::set_line(unsigned pin, bool asserted) {
    const bool rose = !std::exchange(asserted_[pin], asserted) && asserted;
    const Entry& entry = state_.table[pin];
    if (acts_on_level(entry.low))
        sample_level(pin);
    else if (rose && (entry.low & apic_bit::masked) == 0)  // an edge on a masked pin is lost
        send_(InterruptMessage::from_entry(entry.low, InterruptMessage::widen(entry.destination)));
}

void IoApic::end_of_interrupt(u8 vector) {
    for (unsigned pin = 0; pin < pins; ++pin) {
        if (static_cast<u8>(state_.table[pin].low) != vector) continue;
        state_.table[pin].low &= ~apic_bit::remote_irr;
        sample_level(pin);
    }
}

void IoApic::sample_level(unsigned pin) {
    Entry& entry = state_.table[pin];
    if (!asserted_[pin] || !acts_on_level(entry.low) || (entry.low & (apic_bit::masked | apic_bit::remote_irr)) != 0)
        return;
    entry.low |= apic_bit::remote_irr;
    send_(InterruptMessage::from_entry(entry.low, InterruptMessage::widen(entry.destination)));
}

}  // namespace smpscope
