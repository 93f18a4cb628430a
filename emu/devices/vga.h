// A VGA card as far as text needs one: its registers, and a way to read the screen. Its memory is ordinary RAM.
#pragma once

#include <array>

#include "emu/devices/wiring.h"

namespace smpscope {

class Vga final : public Device {
public:
    static constexpr PhysAddr text_base = 0xb8000;
    static constexpr unsigned text_size = 0x8000;

    explicit Vga(Wiring& wiring);
    void reset() override { state_ = {}; }

    // The visible rows as UTF-8, without blanks at the end of a row or of the screen.
    [[nodiscard]] std::string text(std::span<const u8> ram) const;

    void transfer(auto& archive) {
        State& s = state_;
        for (RegisterBank* bank : {&s.crt, &s.sequencer, &s.graphics, &s.attributes})
            archive(bank->values, bank->index);
        archive(s.palette, s.palette_read, s.palette_write, s.palette_mask, s.miscellaneous, s.attribute_data_next);
    }

private:
    struct RegisterBank {
        std::array<u8, 32> values{};
        u8 index = 0;

        u8& selected() { return values[index % values.size()]; }
    };
    // It starts in mode 3: 80 by 25 characters of 16 lines.
    struct State {
        RegisterBank crt{{0x5f, 0x4f, 0x50, 0x82, 0x55, 0x81, 0xbf, 0x1f, 0x00, 0x4f, 0x0d, 0x0e, 0x00,
                          0x00, 0x00, 0x00, 0x9c, 0x8e, 0x8f, 0x28, 0x1f, 0x96, 0xb9, 0xa3, 0xff}};
        RegisterBank sequencer{{0x03, 0x00, 0x03, 0x00, 0x02}};
        RegisterBank graphics{{0x00, 0x00, 0x00, 0x00, 0x00, 0x10, 0x0e, 0x0f, 0xff}};
        RegisterBank attributes;
        std::array<u8, 768> palette{};
        unsigned palette_read = 0;
        unsigned palette_write = 0;
        u8 palette_mask = 0xff;
        u8 miscellaneous = 0x67;
        bool attribute_data_next = false;
    };

    u8 read(unsigned offset);
    void write(unsigned offset, u8 value);
    RegisterBank* bank_at(unsigned port);
    [[nodiscard]] u8 retrace_status() const;

    State state_;
};

}  // namespace smpscope
