// Follows Motorola's MC146818A data sheet, with the century in byte 0x32 as on a PC. Daylight saving is not emulated.
#include "emu/devices/cmos.h"

#include <algorithm>
#include <utility>

namespace smpscope {
namespace {

namespace rtc {
enum Index : u8 { Second, AlarmSecond, Minute, AlarmMinute, Hour, AlarmHour, Weekday, Day, Month, Year, A, B, C, D };
constexpr unsigned century = 0x32;
constexpr u8 update_in_progress = 0x80;
constexpr u8 set = 0x80, binary = 4, hours_24 = 2, daylight_saving = 1;
// The same bits enable the interrupts in B and flag them in C.
constexpr u8 periodic = 0x40, alarm = 0x20, update = 0x10, any_interrupt = 0x80;
constexpr u8 battery_good = 0x80;
constexpr u64 hertz = 32768;
constexpr u64 warning_ticks = 8;  // 244 microseconds
constexpr u64 day = 86400;
}  // namespace rtc

}  // namespace

Cmos::Cmos(Wiring& wiring, std::chrono::sys_seconds start) : Device(wiring) {
    claim(0x70, 2, &Cmos::read, &Cmos::write);
    bytes_[rtc::A] = 0x26;
    bytes_[rtc::B] = rtc::hours_24;
    bytes_[rtc::D] = rtc::battery_good;
    set_time(start);
}

void Cmos::reset() {
    catch_up();
    bytes_[rtc::B] &= rtc::set | rtc::binary | rtc::hours_24;
    bytes_[rtc::C] = 0;
    update_irq();
}

void Cmos::store(unsigned index, u64 value, unsigned size) {
    for (unsigned byte = 0; byte < size; ++byte) bytes_[index + byte] = static_cast<u8>(value >> 8 * byte);
}

u8 Cmos::read(unsigned offset) {
    if (offset == 0) return 0xff;
    catch_up();
    u8 value = bytes_[selected_];
    if (selected_ == rtc::A && keeps_time() && divider() % rtc::hertz >= rtc::hertz - rtc::warning_ticks)
        value |= rtc::update_in_progress;
    if (selected_ == rtc::C) {
        if ((value & bytes_[rtc::B]) != 0) value |= rtc::any_interrupt;
        bytes_[rtc::C] = 0;
        update_irq();
    }
    return value;
}

void Cmos::write(unsigned offset, u8 value) {
    if (offset == 0) {
        selected_ = value & 0x7f;  // bit 7 masks the chipset's NMI, which nothing here raises
        return;
    }
    catch_up();
    write_selected(value);
    update_irq();
}

void Cmos::write_selected(u8 value) {
    if (selected_ == rtc::C || selected_ == rtc::D) return;
    if (selected_ == rtc::A) {
        const bool was_stopped = !oscillates();
        bytes_[rtc::A] = value & 0x7f;
        if (!was_stopped) return;
        // The first update comes half a second after the divider is released.
        divider_origin_ = board.clock.ticks(rtc::hertz) - rtc::hertz / 2;
        seen_ = divider();
    } else if (selected_ == rtc::B) {
        if ((value & rtc::daylight_saving) != 0) board.notice("the CMOS clock's daylight saving is not emulated");
        // Kernels written for QEMU expect a running clock to follow a change of format.
        const auto before = time();
        const u8 changed = bytes_[rtc::B] ^ value;
        const bool converts = (bytes_[rtc::B] & rtc::set) == 0 && (changed & (rtc::binary | rtc::hours_24)) != 0;
        bytes_[rtc::B] = (value & rtc::set) != 0 ? static_cast<u8>(value & ~rtc::update) : value;
        if (converts) set_time(before);
    } else {
        bytes_[selected_] = value;
    }
}

u8 Cmos::encode(unsigned value) const {
    return (bytes_[rtc::B] & rtc::binary) != 0 ? static_cast<u8>(value) : to_bcd(value);
}

unsigned Cmos::decode(u8 value) const { return (bytes_[rtc::B] & rtc::binary) != 0 ? value : from_bcd(value); }

u8 Cmos::encode_hour(unsigned hour) const {
    if ((bytes_[rtc::B] & rtc::hours_24) != 0) return encode(hour);
    return static_cast<u8>(encode((hour + 11) % 12 + 1) | (hour >= 12 ? 0x80 : 0));
}

std::chrono::sys_seconds Cmos::time() const {
    using namespace std::chrono;
    const auto field = [&](unsigned index) { return decode(bytes_[index]); };
    unsigned hour = field(rtc::Hour);
    if ((bytes_[rtc::B] & rtc::hours_24) == 0)
        hour = decode(bytes_[rtc::Hour] & 0x7f) % 12 + (bytes_[rtc::Hour] >= 0x80 ? 12 : 0);
    const year_month_day first = year(static_cast<int>(field(rtc::century) * 100 + field(rtc::Year))) /
                                 month(std::clamp(field(rtc::Month), 1U, 12U)) / 1;
    return sys_days(first) + days(field(rtc::Day)) - days(1) + hours(hour) + minutes(field(rtc::Minute)) +
           seconds(field(rtc::Second));
}

void Cmos::set_time(std::chrono::sys_seconds time) {
    using namespace std::chrono;
    const sys_days midnight = floor<days>(time);
    const year_month_day date(midnight);
    const auto second = static_cast<unsigned>((time - midnight).count());
    const auto full_year = static_cast<unsigned>(static_cast<int>(date.year()));
    bytes_[rtc::Second] = encode(second % 60);
    bytes_[rtc::Minute] = encode(second / 60 % 60);
    bytes_[rtc::Hour] = encode_hour(second / 3600);
    bytes_[rtc::Weekday] = encode(weekday(midnight).c_encoding() + 1);
    bytes_[rtc::Day] = encode(static_cast<unsigned>(date.day()));
    bytes_[rtc::Month] = encode(static_cast<unsigned>(date.month()));
    bytes_[rtc::Year] = encode(full_year % 100);
    bytes_[rtc::century] = encode(full_year / 100);
}

// The number of updates until the alarm matches, or `never`. An alarm byte from 0xc0 up matches anything.
u64 Cmos::seconds_to_alarm() const {
    const auto matches = [&](unsigned index, u8 value) { return bytes_[index] >= 0xc0 || bytes_[index] == value; };
    const auto now = static_cast<u64>((time() - std::chrono::floor<std::chrono::days>(time())).count());
    for (u64 then = now + 1; then <= now + rtc::day;) {
        const auto second = static_cast<unsigned>(then % rtc::day);
        if (!matches(rtc::AlarmHour, encode_hour(second / 3600)))
            then += 3600 - second % 3600;
        else if (!matches(rtc::AlarmMinute, encode(second / 60 % 60)))
            then += 60 - second % 60;
        else if (!matches(rtc::AlarmSecond, encode(second % 60)))
            ++then;
        else
            return then - now;
    }
    return never;
}

u64 Cmos::divider() const { return board.clock.ticks(rtc::hertz) - divider_origin_; }
bool Cmos::oscillates() const { return (bytes_[rtc::A] >> 4) <= 2; }
bool Cmos::keeps_time() const { return oscillates() && (bytes_[rtc::B] & rtc::set) == 0; }

// 0 if there is no periodic interrupt. Rates 1 and 2 repeat 8 and 9.
u64 Cmos::periodic_ticks() const {
    const unsigned rate = bytes_[rtc::A] & 0xfU;
    return rate == 0 || !oscillates() ? 0 : u64{1} << ((rate <= 2 ? rate + 7 : rate) - 1);
}

void Cmos::catch_up() {
    const u64 before = std::exchange(seen_, divider());
    if (const u64 period = periodic_ticks(); period != 0 && seen_ / period != before / period)
        bytes_[rtc::C] |= rtc::periodic;
    const u64 updates = seen_ / rtc::hertz - before / rtc::hertz;
    if (updates == 0 || !keeps_time()) return;
    bytes_[rtc::C] |= rtc::update;
    if (seconds_to_alarm() <= updates) bytes_[rtc::C] |= rtc::alarm;
    set_time(time() + std::chrono::seconds(updates));
}

void Cmos::update_irq() {
    const u8 enabled = bytes_[rtc::B];
    const bool asserted = (bytes_[rtc::C] & enabled) != 0;
    board.set_irq(irq::clock, asserted);

    u64 next = never;
    const auto consider = [&](u64 period, u64 count) {
        if (period != 0 && count != never) next = std::min(next, (seen_ / period + count) * period);
    };
    if ((enabled & rtc::periodic) != 0) consider(periodic_ticks(), 1);
    if ((enabled & rtc::update) != 0 && keeps_time()) consider(rtc::hertz, 1);
    if ((enabled & rtc::alarm) != 0 && keeps_time()) consider(rtc::hertz, seconds_to_alarm());
    timer_.set(asserted || next == never ? never : board.clock.cycle_of(next + divider_origin_, rtc::hertz));
}

}  // namespace smpscope
