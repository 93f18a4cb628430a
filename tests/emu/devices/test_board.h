// A board with no CPU, on which a test plays the driver. Its clock runs at 1 GHz, so a cycle is a nanosecond.
#pragma once

#include <algorithm>
#include <array>
#include <utility>

#include "emu/devices/wiring.h"

namespace smpscope {

struct TestBoard : Wiring {
    static constexpr Cycle millisecond = 1'000'000, second = 1000 * millisecond;

    TestBoard() : Wiring(1000) {}

    void set_irq(unsigned line, bool asserted) override {
        if (!std::exchange(level[line], asserted) && asserted) ++edges[line];
    }
    void dma_read(PhysAddr address, std::span<u8> bytes) override {
        for (u8& byte : bytes) byte = memory.at(address++);
    }
    void dma_write(PhysAddr address, std::span<const u8> bytes) override {
        for (const u8 byte : bytes) memory.at(address++) = byte;
    }
    void set_a20(bool open) override { a20_is_open = open; }
    bool a20_is_open = true;
    void request(PowerRequest what, u32 value) override { requests.emplace_back(what, value); }
    void notice(const std::string& message) override { notices += message; }

    u32 in(unsigned port, unsigned size = 1) { return ports.read(port, size); }
    void out(unsigned port, u32 value, unsigned size = 1) { ports.write(port, size, value); }
    void out_each(unsigned port, std::initializer_list<u32> bytes) {
        for (const u32 byte : bytes) out(port, byte);
    }
    void pass(Cycle cycles) {
        const Cycle end = clock.now() + cycles;
        while (clock.next_event() <= end) {
            clock.advance_to(clock.next_event());
            clock.run_events();
        }
        clock.advance_to(end);
    }

    std::array<bool, 24> level{};
    std::array<unsigned, 24> edges{};
    std::vector<u8> memory = std::vector<u8>(1 << 20);
    std::vector<std::pair<PowerRequest, u32>> requests;
    std::string notices;
};

}  // namespace smpscope
