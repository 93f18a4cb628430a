// The PC's pair of 8259A interrupt controllers, with the chipset's edge/level control registers.
#pragma once

#include <array>
#include <optional>

#include "emu/devices/wiring.h"

namespace smpscope {

// One 8259A.
class PicChip {
public:
    explicit PicChip(bool is_master) : is_master_(is_master) {}

    u8 read(unsigned offset);
    void write(unsigned offset, u8 value);
    void set_line(unsigned line, bool asserted);
    void reset();

    // The line that the chip asks the processor to serve.
    [[nodiscard]] std::optional<unsigned> pending() const;
    std::optional<unsigned> acknowledge();
    [[nodiscard]] u8 vector(unsigned line) const { return static_cast<u8>(state_.vector_base | line); }

    void transfer(auto& archive) {
        State& s = state_;
        archive(level_triggered, asserted_, s.edges, s.in_service, s.mask, s.vector_base, s.first_priority, s.icw1,
                s.icw4, s.expecting, s.reads_in_service, s.polled, s.special_mask, s.rotate_on_auto_eoi);
    }

    u8 level_triggered = 0;  // a bit for each line

private:
    enum class Expecting : u8 { Mask, Icw2, Icw3, Icw4 };
    struct State {
        u8 edges = 0;
        u8 in_service = 0;
        u8 mask = 0;
        u8 vector_base = 0;
        u8 first_priority = 0;  // the line that outranks the others
        u8 icw1 = 0;
        u8 icw4 = 0;
        Expecting expecting = Expecting::Mask;
        bool reads_in_service = false;
        bool polled = false;
        bool special_mask = false;
        bool rotate_on_auto_eoi = false;
    };

    [[nodiscard]] u8 requests() const;
    [[nodiscard]] u8 blocking() const;
    [[nodiscard]] std::optional<unsigned> highest(u8 lines) const;
    void write_data(u8 value);
    void end_or_rotate(u8 command);

    bool is_master_;
    u8 asserted_ = 0;
    State state_;
};

class Pic final : public Device {
public:
    Pic(Wiring& wiring, std::function<void(bool)> output);
    void reset() override;

    void set_line(unsigned line, bool asserted);
    u8 acknowledge();
    void transfer(auto& archive) { archive(chips_, raised_); }

private:
    void update();

    std::array<PicChip, 2> chips_{PicChip(true), PicChip(false)};
    std::function<void(bool)> output_;
    bool raised_ = false;
};

}  // namespace smpscope
