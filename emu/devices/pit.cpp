// Follows Intel's 8254 data sheet. A count is loaded on the tick after it is written or triggered.
#include "emu/devices/pit.h"

#include <algorithm>
#include <utility>

namespace smpscope {

PitCounter::Mode PitCounter::mode() const {
    const unsigned bits = control_ >> 1 & 7U;
    return static_cast<Mode>(bits > HardwareStrobe ? bits - 4 : bits);
}

std::optional<u64> PitCounter::elapsed(u64 now) const {
    const Run& run = run_at(now);
    if (now < run.start) return std::nullopt;
    return (is_held() ? std::max(gate_fell_, run.start) : now) - run.start + run.head_start;
}

bool PitCounter::output(u64 now) const {
    const auto ticks = elapsed(now);
    if (!ticks) return mode() != OnTerminalCount;
    const u64 length = run_at(now).length;
    switch (mode()) {
    case OnTerminalCount:
    case OneShot: return *ticks >= length;
    case RateGenerator: return !gate_ || *ticks % length != length - 1;
    case SquareWave: return !gate_ || *ticks % length < (length + 1) / 2;
    default: return *ticks != length;
    }
}

std::optional<u64> PitCounter::next_change(u64 now) const {
    const auto ticks = elapsed(now);
    if (!ticks) return next_run_.start == never ? std::nullopt : std::optional(next_run_.start);
    if (is_held()) return std::nullopt;
    const u64 length = run_at(now).length;
    if (!is_periodic()) return *ticks > length ? std::nullopt : std::optional(now + std::max<u64>(length - *ticks, 1));
    const u64 phase = *ticks % length;
    const u64 falls_at = mode() == RateGenerator ? length - 1 : (length + 1) / 2;
    return now + (phase < falls_at ? falls_at : length) - phase;
}

u16 PitCounter::count(u64 now) const {
    const auto ticks = elapsed(now);
    if (!ticks) return stopped_count_;
    const u64 length = run_at(now).length;
    u64 value = length + modulus() - *ticks % modulus();
    if (mode() == RateGenerator) value = length - *ticks % length;
    if (mode() == SquareWave) value = length / 2 * 2 - *ticks % length % ((length + 1) / 2) * 2;
    const auto digits = static_cast<unsigned>(value % modulus());
    return static_cast<u16>(modulus() == 10'000 ? to_bcd(digits / 100) * 256U + to_bcd(digits % 100) : digits);
}

void PitCounter::stop(u64 now) {
    stopped_count_ = count(now);
    run_ = next_run_ = {};
    is_loaded_ = false;
}

void PitCounter::write_control(u8 value, u64 now) {
    if ((value & 0x30) == 0) return latch_count(now);
    stop(now);
    control_ = value & 0x3f;
    initial_ = 0;
    written_low_ = latched_status_ = std::nullopt;
    latched_count_.reset();
    reads_high_ = false;
}

void PitCounter::write_count(u8 value, u64 now) {
    if (mode() == OnTerminalCount) stop(now);
    if (access() != BothBytes) return load(access() == LowByte ? value : static_cast<u16>(value << 8), now);
    if (written_low_) return load(static_cast<u16>(value << 8 | *std::exchange(written_low_, std::nullopt)), now);
    written_low_ = value;
}

void PitCounter::load(u16 written, u64 now) {
    initial_ = written;
    if (modulus() == 10'000)
        initial_ = from_bcd(static_cast<u8>(written >> 8)) * 100 + from_bcd(static_cast<u8>(written));
    if (initial_ == 0) initial_ = modulus();
    if (is_periodic()) initial_ = std::max<u64>(initial_, 2);  // the data sheet forbids 1

    run_ = run_at(now);
    is_loaded_ = !starts_on_gate();
    next_run_ = {is_loaded_ ? now + 1 : never, initial_};
    const auto ticks = elapsed(now);
    if (!is_periodic() || !ticks || !gate_) return;

    // A running wave takes the new count at the end of its period, or of its half if it is square.
    const u64 phase = *ticks % run_.length;
    const u64 half = (run_.length + 1) / 2;
    if (mode() == SquareWave && phase < half)
        next_run_ = {now + half - phase, initial_, (initial_ + 1) / 2};
    else
        next_run_.start = now + run_.length - phase;
}

void PitCounter::set_gate(bool high, u64 now) {
    if (high == gate_) return;
    gate_ = high;
    if (!high) {
        gate_fell_ = now;
        return;
    }
    if (initial_ == 0) return;
    if (starts_on_gate() || is_periodic()) {
        run_ = run_at(now);
        next_run_ = {now + 1, initial_};
        is_loaded_ = true;
    } else if (now >= next_run_.start) {
        next_run_.start += now - std::max(gate_fell_, next_run_.start);  // the count stood still meanwhile
    }
}

void PitCounter::latch_count(u64 now) {
    if (!latched_count_) latched_count_ = count(now);
}

void PitCounter::latch_status(u64 now) {
    const bool null_count = !is_loaded_ || now < next_run_.start;
    if (!latched_status_) latched_status_ = static_cast<u8>(output(now) << 7 | null_count << 6 | control_);
}

u8 PitCounter::read(u64 now) {
    if (latched_status_) return *std::exchange(latched_status_, std::nullopt);
    const u16 value = latched_count_.value_or(count(now));
    const bool high = access() == BothBytes ? std::exchange(reads_high_, !reads_high_) : access() == HighByte;
    if (!reads_high_) latched_count_.reset();
    return static_cast<u8>(high ? value >> 8 : value);
}

Pit::Pit(Wiring& wiring) : Device(wiring) {
    claim(0x40, 4, &Pit::read, &Pit::write);
    claim(0x61, 1, &Pit::read_port_b, &Pit::write_port_b);
    counters_[2].set_gate(false, 0);
}

void Pit::reset() {
    counters_ = {};
    write_port_b(0, 0);
    timer_.cancel();
    board.set_irq(irq::timer, false);
}

u8 Pit::read(unsigned offset) { return offset < counters_.size() ? counters_[offset].read(now()) : 0xff; }

void Pit::write(unsigned offset, u8 value) {
    const unsigned selected = offset < counters_.size() ? offset : value >> 6U;
    if (offset < counters_.size()) {
        counters_[selected].write_count(value, now());
    } else if (selected < counters_.size()) {
        counters_[selected].write_control(value, now());
    } else {  // the read-back command, whose latch bits are active low
        for_each_bit(value >> 1 & 7, [&](u8 index) {
            if ((value & 0x20) == 0) counters_[index].latch_count(now());
            if ((value & 0x10) == 0) counters_[index].latch_status(now());
        });
    }
    if (selected == 0) update_irq();
}

u8 Pit::read_port_b(unsigned) {
    constexpr u64 refresh_period = 18;
    return static_cast<u8>(port_b_ | now() / refresh_period % 2 << 4 | unsigned{counters_[2].output(now())} << 5);
}

void Pit::write_port_b(unsigned, u8 value) {
    port_b_ = value & 0xf;
    counters_[2].set_gate((value & 1) != 0, now());
}

void Pit::update_irq() {
    board.set_irq(irq::timer, counters_[0].output(now()));
    const auto change = counters_[0].next_change(now());
    timer_.set(change ? board.clock.cycle_of(*change, hertz) : never);
}

}  // namespace smpscope
