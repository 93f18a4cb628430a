// Expected values are from the data sheets of the 8259A, the 8254 and the MC146818A.
#include <doctest/doctest.h>

#include "emu/devices/cmos.h"
#include "emu/devices/pic.h"
#include "emu/devices/pit.h"
#include "tests/emu/devices/test_board.h"

namespace smpscope {
namespace {

struct PicBoard : TestBoard {
    PicBoard() { initialize(1); }
    void initialize(u32 icw4) {
        out(0x20, 0x11);
        out_each(0x21, {0x20, 4, icw4});
        out(0xa0, 0x11);
        out_each(0xa1, {0x28, 2, 1});
    }
    void pulse(unsigned line) {
        pic.set_line(line, false);
        pic.set_line(line, true);
    }
    bool raised = false;
    Pic pic{*this, [this](bool output) { raised = output; }};
};

TEST_CASE_FIXTURE(PicBoard, "the 8259s serve by priority, with the slave's lines between 1 and 3") {
    for (const unsigned line : {3U, 14U, 1U}) pulse(line);
    for (const u32 vector : {0x21U, 0x2eU, 0x23U}) {
        CHECK(raised);
        CHECK(pic.acknowledge() == vector);
        CHECK(!raised);
        out(0xa0, 0x20);
        out(0x20, 0x20);
    }
    CHECK(!raised);
}

TEST_CASE_FIXTURE(PicBoard,
                  "a masked request waits in the request register, and an empty acknowledgement gives line 7") {
    out(0x21, 0x10);
    pulse(4);
    CHECK(in(0x20) == 0x10);
    CHECK(pic.acknowledge() == 0x27);
    out(0x20, 0x0b);
    CHECK(in(0x20) == 0);
    out(0x21, 0);
    CHECK(pic.acknowledge() == 0x24);
    CHECK(in(0x20) == 0x10);
}

TEST_CASE_FIXTURE(PicBoard, "after initialization a line that is high needs a new edge, unless it is level-triggered") {
    pulse(5);
    initialize(1);
    CHECK(!raised);
    out(0x4d0, 0xff);
    CHECK(in(0x4d0) == 0xf8);
    CHECK(pic.acknowledge() == 0x25);
    out(0x20, 0x65);
    CHECK(raised);
}

TEST_CASE_FIXTURE(PicBoard, "automatic EOI, rotation, the special mask and polling change who is served") {
    pulse(3);
    pulse(6);
    SUBCASE("automatic EOI") {
        initialize(3);
        pulse(3);
        pulse(6);
        CHECK(pic.acknowledge() == 0x23);
    }
    SUBCASE("line 4 made the lowest") { out(0x20, 0xc4); }
    SUBCASE("special mask") {
        CHECK(pic.acknowledge() == 0x23);
        out(0x21, 0x08);
        CHECK(!raised);
        out(0x20, 0x68);
    }
    SUBCASE("poll") {
        out(0x20, 0x0c);
        CHECK(in(0x20) == 0x83);
        out(0x20, 0x20);
    }
    CHECK(pic.acknowledge() == 0x26);
}

// The output at ticks 1 to 12, after a count is written at tick 0.
std::string waveform(unsigned mode, u8 count, const std::function<void(PitCounter&, u64)>& meddle = {}) {
    PitCounter counter;
    counter.write_control(static_cast<u8>(0x10 | mode << 1), 0);
    counter.write_count(count, 0);
    std::string wave;
    for (u64 tick = 1; tick <= 12; ++tick) {
        wave += counter.output(tick) ? '#' : '_';
        if (meddle) meddle(counter, tick);
        if (counter.output(tick + 1) != counter.output(tick)) CHECK(counter.next_change(tick) == tick + 1);
    }
    return wave;
}

TEST_CASE("the 8254's six modes draw the waveforms of the data sheet") {
    const auto trigger_at_2 = [](PitCounter& counter, u64 tick) { counter.set_gate(tick != 1, tick); };
    CHECK(waveform(0, 4) == "____########");
    CHECK(waveform(1, 3, trigger_at_2) == "##___#######");
    CHECK(waveform(2, 3) == "##_##_##_##_");
    CHECK(waveform(3, 4) == "##__##__##__");
    CHECK(waveform(3, 5) == "###__###__##");
    CHECK(waveform(4, 3) == "###_########");
    CHECK(waveform(5, 3, trigger_at_2) == "#####_######");
}

TEST_CASE("a low gate holds a count, and a new count waits for the end of the period") {
    CHECK(waveform(0, 4, [](PitCounter& counter, u64 tick) { counter.set_gate(tick < 2 || tick > 4, tick); }) ==
          "_______#####");
    const auto write_2_at_2 = [](PitCounter& counter, u64 tick) {
        if (tick == 2) counter.write_count(2, tick);
    };
    CHECK(waveform(2, 6, write_2_at_2) == "#####_#_#_#_");
    CHECK(waveform(3, 8, write_2_at_2) == "####_#_#_#_#");
}

struct PitBoard : TestBoard {
    Pit pit{*this};
};

TEST_CASE_FIXTURE(PitBoard, "the timer interrupts at 1.193182 MHz over its count") {
    out(0x43, 0x34);
    out_each(0x40, {11932 & 0xff, 11932 >> 8});
    edges = {};
    pass(10 * second + millisecond);
    CHECK(edges[irq::timer] == 1000);
}

TEST_CASE_FIXTURE(PitBoard, "counter 2 is gated and seen at port 0x61, and a latch holds its count") {
    out(0x61, 1);
    out(0x43, 0xb1);  // mode 0, in BCD
    out_each(0x42, {0x00, 0x20});
    pass(millisecond);
    out(0x43, 0xc8);  // read back count and status
    CHECK((in(0x61) & 0x21) == 0x01);
    pass(millisecond);
    CHECK((in(0x61) & 0x21) == 0x21);
    CHECK(in(0x42) == 0x31);
    CHECK(in(0x42) == 0x08);  // 2000 - (1193 - 1)
    CHECK(in(0x42) == 0x08);
}

struct CmosBoard : TestBoard {
    u32 get(u32 index) {
        out(0x70, index);
        return in(0x71);
    }
    void set(u32 index, u32 value) { out(0x70, index | value << 8, 2); }
    std::vector<u32> date() { return {get(0x32), get(9), get(8), get(7), get(4), get(2), get(0), get(6)}; }

    Cmos cmos{*this, std::chrono::sys_days(std::chrono::year(2024) / 2 / 28) + std::chrono::seconds(86399)};
};

TEST_CASE_FIXTURE(CmosBoard, "the clock warns of an update, and then steps into a leap day") {
    pass(second - 300'000);
    CHECK(get(0xa) == 0x26);
    pass(100'000);
    CHECK(get(0xa) == 0xa6);
    CHECK(date() == std::vector<u32>{0x20, 0x24, 0x02, 0x28, 0x23, 0x59, 0x59, 4});
    pass(200'000);
    CHECK(date() == std::vector<u32>{0x20, 0x24, 0x02, 0x29, 0, 0, 0, 5});
}

TEST_CASE_FIXTURE(CmosBoard, "the clock stands while it is set, and runs on in binary with 12 hours") {
    set(0xb, 0x84);
    for (const auto& [index, value] :
         {std::pair{0x32U, 19U}, {9U, 99U}, {7U, 31U}, {8U, 12U}, {4U, 0x8bU}, {2U, 59U}, {0U, 58U}})
        set(index, value);
    pass(5 * second);
    set(0xb, 0x04);
    pass(2 * second);
    CHECK(date() == std::vector<u32>{20, 0, 1, 1, 12, 0, 0, 7});
}

TEST_CASE_FIXTURE(CmosBoard, "the periodic interrupt comes at 1024 Hz, but only while register C is read") {
    set(0xb, 0x42);
    pass(second);
    CHECK(edges[irq::clock] == 1);
    CHECK((get(0xc) & 0xc0) == 0xc0);
    for (int step = 0; step < 2000; ++step) {
        pass(millisecond / 2);
        get(0xc);
    }
    CHECK(edges[irq::clock] == 1025);
}

TEST_CASE_FIXTURE(CmosBoard, "the alarm rings when its bytes match, and 0xc0 matches anything") {
    set(5, 0xc0);
    set(3, 0x02);
    set(1, 0x05);
    set(0xb, 0x22);
    pass(126 * second - 1);
    CHECK(!level[irq::clock]);
    pass(1);
    CHECK(level[irq::clock]);
}

}  // namespace
}  // namespace smpscope
