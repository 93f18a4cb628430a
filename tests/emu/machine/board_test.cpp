// Programs the board at random, as a mad driver would.
#include "emu/machine/board.h"

#include <doctest/doctest.h>

#include <random>

#include "emu/config/machine_file.h"
#include "tests/emu/base/scratch.h"
#include "tests/emu/machine/probe.h"

namespace smpscope {
namespace {

class MadDriver : BoardListener {
public:
    MadDriver(RunOptions options, u64 seed) : options_(std::move(options)), random_(seed) { board_.power_on(engine_); }

    void step() {
        switch (below(16)) {
        case 0: return pass_time();
        case 1:
        case 2:
        case 3: return poke_memory();
        case 4: return below(20) == 0 ? start_dma() : take_interrupt();
        default: return poke_port();
        }
    }

    u64 hash = 0;  // of all that the board answered
    unsigned interrupts = 0, transfers = 0;

private:
    void on_console(char character) override { note(static_cast<u8>(character)); }
    void on_ipi(const IpiEvent& event) override { note(event.cycle); }
    void end(Ending ending) override { note(static_cast<u64>(ending.reason)); }

    void note(u64 value) { hash = hash * 1'000'003 + value; }
    u32 below(u64 limit) { return static_cast<u32>(random_() % limit); }
    u32 value() { return static_cast<u32>(below(2) == 0 ? random_() : random_() >> (40 + below(24))); }
    BusCycle cycle() { return {static_cast<CpuId>(below(options_.cpus)), now_}; }
    void out(unsigned port, u32 data, unsigned size = 1) {
        BusCycle bus = cycle();
        board_.write_port(bus, static_cast<u16>(port), size, data);
    }
    u32 in(unsigned port, unsigned size = 1) {
        BusCycle bus = cycle();
        return board_.read_port(bus, static_cast<u16>(port), size);
    }

    // Every event must move time on, or a guest could hang the emulator.
    void pass_time(Cycle cycles = 0) {
        const Cycle end = now_ + (cycles != 0 ? cycles : u64{1} << below(32));
        for (int events = 0; events < 50 && board_.next_event() <= end; ++events) {
            REQUIRE(board_.next_event() > now_);
            board_.run_events(now_ = board_.next_event());
        }
        now_ = std::min(end, board_.next_event() - 1);
    }

    void poke_port() {
        static constexpr std::array<unsigned, 25> bases{0x20,  0x40,  0x40,  0x60,  0x70,   0x92,   0xa0,  0xb2,  0xe0,
                                                        0x170, 0x1f0, 0x1f0, 0x3c0, 0x3c8,  0x3d4,  0x3f6, 0x3f8, 0x4d0,
                                                        0x510, 0x600, 0xcf8, 0x376, 0x2000, 0xc000, 0xfffc};
        const unsigned port = below(50) == 0 ? below(0x10000) : bases[below(bases.size())] + below(2 << below(3));
        if (below(100) == 0) out(0xcf8, 0x80000000 | below(0x1000), 4);
        if (below(3) == 0) return note(in(port, 1 << below(3)));
        out(port, value(), 1 << below(3));
    }

    void poke_memory() {
        static constexpr std::array<PhysAddr, 5> bases{0xfee00000, 0xfee00000, 0xfec00000, 0xff00ffe0, 0xfffffc00};
        const PhysAddr base = bases[below(bases.size())];
        const PhysAddr address = base + below(base == 0xfec00000 ? 2 : 64) * 16 + (below(10) == 0 ? below(16) : 0);
        const unsigned size = below(4) == 0 ? 1 + below(8) : 4;
        BusCycle bus = cycle();
        if (below(500) == 0) note(board_.write_msr(bus, 0x1b, below(4) == 0 ? value() : 0xfee00800));
        if (below(2000) == 0) note(board_.write_msr(bus, 0x1b, below(2) == 0 ? 0xfee00c00 : 0));
        if (below(8) == 0) return note(board_.write_msr(bus, below(8) == 0 ? 0x6e0 : 0x800 + below(0x42), value()));
        if (below(3) == 0) return note(board_.read_device(bus, address, size));
        board_.write_device(bus, address, size, value());
    }

    void take_interrupt() {
        BusCycle bus = cycle();
        if (!board_.apics().local(bus.cpu).has_interrupt() && !board_.interrupt_is_external(bus.cpu)) return;
        note(board_.acknowledge_interrupt(bus));
        ++interrupts;
    }

    // Chance alone would never line up the dozen writes of a transfer. Its regions lie in RAM, across its end and
    // beyond.
    void start_dma() {
        const u32 table = below(static_cast<u32>(options_.memory) + 0x1000) & ~3U;
        for (u32 entry = 0; entry < 4; ++entry) {
            const u32 region = below(3) == 0 ? value() : static_cast<u32>(options_.memory) - below(0x20000);
            board_.dma_write(table + entry * 8, std::bit_cast<std::array<u8, 8>>(std::array{region, value()}));
        }
        const bool reads = below(2) == 0;
        for (const auto& [offset, data] : {std::pair{0x20U, 0xc000U}, {0x04U, 5U}}) {
            out(0xcf8, 0x80000900 | offset, 4);
            out(0xcfc, data, 4);
        }
        out(0x3f6, 4);
        out(0x3f6, 0);
        out(0xc000, 0x060000, 4);
        out(0xc004, table, 4);
        out(0x1f6, 0xe0);
        out(0x1f2, below(20) | below(256) << 8, 4);
        out(0x1f7, reads ? 0xc8 : 0xca);
        out(0xc000, reads ? 9 : 1);
        pass_time(1'000'000);
        transfers += in(0x1f7) == 0x50 ? 1U : 0U;
    }

    RunOptions options_;
    std::mt19937_64 random_;
    Cycle now_ = 0;
    MachineConfig config_ = load_machine("textbook");
    Topology topology_ = topology_of(options_, config_);
    SuppliedFiles supplied_;
    LoadedGuest guest_ = load_guest(options_, topology_, supplied_);
    Ram ram_{options_.memory};
    Board board_{{options_, config_, topology_, guest_}, ram_, *this};
    Engine engine_{{topology_, config_.caches, config_.core}, ram_, board_};
};

TEST_CASE("random port, MMIO and DMA programming is repeatable, keeps time moving and leaves the images alone") {
    const Scratch scratch;
    const std::string image(130'000, 'x');
    RunOptions options = probe("", 3);
    options.disks = {scratch.write("disk", image), "none", "none", scratch.path("disk")};
    options.test_device = true;
    unsigned interrupts = 0, transfers = 0;
    for (u64 seed = 0; seed < 8; ++seed) {
        CAPTURE(seed);
        options.seed = seed % 2;
        options.reboot = seed >= 6;
        MadDriver first(options, seed), second(options, seed);
        for (int step = 0; step < 50'000; ++step) {
            first.step();
            second.step();
        }
        CHECK(first.hash == second.hash);
        interrupts += first.interrupts;
        transfers += first.transfers;
    }
    CHECK(interrupts > 100);
    CHECK(transfers > 100);
    CHECK(scratch.read("disk") == image);
}

}  // namespace
}  // namespace smpscope
