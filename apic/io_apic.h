// The I/O APIC turns the devices' interrupt lines into messages: an 82093AA, with the EOI register of its successors.
#pragma once

#include <array>
#include <functional>

#include "apic/message.h"

namespace smpscope {

class IoApic {
public:
    static constexpr PhysAddr base = 0xfec00000;
    static constexpr unsigned pins = 24;
    static constexpr u8 version = 0x20;

    using Sender = std::function<void(const InterruptMessage&)>;
    explicit IoApic(Sender send) : send_(std::move(send)) {}

    [[nodiscard]] u32 read(unsigned offset) const;
    void write(unsigned offset, u32 value);

    // Lines are given as asserted or not, so an entry's polarity bit has no effect.
    void set_line(unsigned pin, bool asserted);
    void end_of_interrupt(u8 vector);
    void reset() { state_ = {}; }
    void transfer(auto& archive) {
        for (Entry& entry : state_.table) archive(entry.low, entry.destination);
        archive(state_.select, state_.id, asserted_);
    }

private:
    struct Entry {
        u32 low = apic_bit::masked;
        u8 destination = 0;
    };
    struct State {
        std::array<Entry, pins> table;
        u8 select = 0;
        u8 id = 0;
    };

    [[nodiscard]] u32 read_selected() const;
    void write_selected(u32 value);
    void sample_level(unsigned pin);

    Sender send_;
    std::array<bool, pins> asserted_{};
    State state_;
};

}  // namespace smpscope
