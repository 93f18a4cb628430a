// The 8254 interval timer, and port 0x61, which gates its third counter and shows its output.
#pragma once

#include <array>
#include <optional>

#include "emu/devices/wiring.h"

namespace smpscope {

// One counter. Its count and output are worked out from `now`, which is in ticks of the timer's clock.
class PitCounter {
public:
    void write_control(u8 value, u64 now);
    void write_count(u8 value, u64 now);
    u8 read(u64 now);
    void latch_count(u64 now);
    void latch_status(u64 now);
    void set_gate(bool high, u64 now);

    [[nodiscard]] bool output(u64 now) const;
    // The next tick at which the output may change.
    [[nodiscard]] std::optional<u64> next_change(u64 now) const;

    void transfer(auto& archive) {
        archive(control_, gate_, gate_fell_, initial_, stopped_count_, is_loaded_, written_low_, latched_count_,
                latched_status_, reads_high_);
        for (Run* run : {&run_, &next_run_}) {
            archive(run->start, run->length, run->head_start);
            archive.require(run->length != 0 && run->length <= 0x10000, "a timer's count is out of range");
        }
    }

private:
    enum Mode : u8 { OnTerminalCount, OneShot, RateGenerator, SquareWave, SoftwareStrobe, HardwareStrobe };
    enum Access : u8 { LowByte = 1, HighByte, BothBytes };

    // A stretch of counting from one initial count.
    struct Run {
        u64 start = never;
        u64 length = 1;
        u64 head_start = 0;
    };

    [[nodiscard]] Mode mode() const;
    [[nodiscard]] Access access() const { return static_cast<Access>(control_ >> 4); }
    [[nodiscard]] bool is_periodic() const { return mode() == RateGenerator || mode() == SquareWave; }
    [[nodiscard]] bool starts_on_gate() const { return mode() == OneShot || mode() == HardwareStrobe; }
    [[nodiscard]] bool is_held() const { return !gate_ && !starts_on_gate(); }
    [[nodiscard]] u64 modulus() const { return (control_ & 1) != 0 ? 10'000 : 0x10000; }
    [[nodiscard]] const Run& run_at(u64 now) const { return now >= next_run_.start ? next_run_ : run_; }
    [[nodiscard]] std::optional<u64> elapsed(u64 now) const;
    [[nodiscard]] u16 count(u64 now) const;
    void load(u16 written, u64 now);
    void stop(u64 now);

    u8 control_ = BothBytes << 4 | SquareWave << 1;
    bool gate_ = true;
    u64 gate_fell_ = 0;
    u64 initial_ = 0;  // as last written; 0 until then
    Run run_;
    Run next_run_;  // takes over at its start
    u16 stopped_count_ = 0;
    bool is_loaded_ = false;  // whether the last count written has a run
    std::optional<u8> written_low_;
    std::optional<u16> latched_count_;
    std::optional<u8> latched_status_;
    bool reads_high_ = false;
};

class Pit final : public Device {
public:
    static constexpr u64 hertz = 1'193'182;

    explicit Pit(Wiring& wiring);
    void reset() override;
    void transfer(auto& archive) { archive(counters_, port_b_); }

private:
    u8 read(unsigned offset);
    void write(unsigned offset, u8 value);
    u8 read_port_b(unsigned offset);
    void write_port_b(unsigned offset, u8 value);
    void update_irq();
    [[nodiscard]] u64 now() const { return board.clock.ticks(hertz); }

    std::array<PitCounter, 3> counters_;
    u8 port_b_ = 0;
    Timer timer_{board.clock, [this] { update_irq(); }};
};

}  // namespace smpscope
