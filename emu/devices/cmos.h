// The MC146818 clock and its battery-backed memory. It keeps guest time, never the host's.
#pragma once

#include <array>
#include <chrono>

#include "emu/devices/wiring.h"

namespace smpscope {

class Cmos final : public Device {
public:
    Cmos(Wiring& wiring, std::chrono::sys_seconds start);
    void reset() override;

    // For the settings that firmware reads: `size` bytes, lowest first.
    void store(unsigned index, u64 value, unsigned size = 1);

    void transfer(auto& archive) {
        archive(bytes_, selected_, seen_, divider_origin_);
        archive.require(selected_ < bytes_.size(), "a CMOS index is out of range");
    }

private:
    u8 read(unsigned offset);
    void write(unsigned offset, u8 value);
    void write_selected(u8 value);

    [[nodiscard]] u8 encode(unsigned value) const;
    [[nodiscard]] unsigned decode(u8 value) const;
    [[nodiscard]] u8 encode_hour(unsigned hour) const;
    [[nodiscard]] std::chrono::sys_seconds time() const;
    void set_time(std::chrono::sys_seconds time);
    [[nodiscard]] u64 seconds_to_alarm() const;

    [[nodiscard]] u64 divider() const;
    [[nodiscard]] bool oscillates() const;
    [[nodiscard]] bool keeps_time() const;
    [[nodiscard]] u64 periodic_ticks() const;
    void catch_up();
    void update_irq();

    std::array<u8, 128> bytes_{};  // up to date as of seen_
    u8 selected_ = 0;
    u64 seen_ = 0;            // the divider when the time and the flags were last brought up to date
    u64 divider_origin_ = 0;  // the tick of the crystal at which the divider was 0
    Timer timer_{board.clock, [this] {
                     catch_up();
                     update_irq();
                 }};
};

}  // namespace smpscope
