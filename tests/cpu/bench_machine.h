// An engine with nothing around it, for running a few bytes of code: no firmware, no APIC, and a timer only on request.
#pragma once

#include <cstring>
#include <string>
#include <vector>

#include "emu/config/machine_file.h"
#include "emu/engine/empty_platform.h"

namespace smpscope::test {

using Bytes = std::vector<u8>;

inline Bytes operator+(Bytes first, const Bytes& second) {
    first.insert(first.end(), second.begin(), second.end());
    return first;
}

inline Bytes little_endian(u64 value, unsigned size = 4) {
    Bytes bytes(size);
    std::memcpy(bytes.data(), &value, size);
    return bytes;
}

inline EngineConfig bench_config(unsigned cpus = 1, const std::vector<std::string>& settings = {}) {
    const MachineConfig machine = load_machine("haswell-ep", settings);
    return {{cpus, cpus, cpus, u64{1} << 32}, machine.caches, machine.core};
}

class BenchMachine : private EmptyPlatform {
public:
    // The first 64 KiB hold the tables. Selectors 0x08 to 0x28 are 32-bit code, data, user code, user data, 64-bit
    // code.
    static constexpr u64 memory_size = 8 << 20, gdt = 0x1000, idt = 0x2000, tss = 0x3000, page_tables = 0x4000;
    static constexpr u64 code = 0x10000, stack = 0x80000, data = 0x200000;
    static constexpr u8 timer_vector = 32, hlt = 0xf4;

    explicit BenchMachine(const EngineConfig& config = bench_config()) : engine(config, ram, *this) {
        const std::array<u64, 6> descriptors{
            0, 0x00cf9b000000ffff, 0x00cf93000000ffff, 0x00cffb000000ffff, 0x00cff3000000ffff, 0x00af9b000000ffff};
        poke(gdt, descriptors);
        constexpr u64 table = 7, large_page = 0x87;
        poke(page_tables, (page_tables + page_size) | table);
        poke(page_tables + page_size, (page_tables + 2 * page_size) | table);
        for (u64 n = 0; n < memory_size >> 21; ++n) poke(page_tables + 2 * page_size + n * 8, n << 21 | large_page);
    }

    // Ring 0 with flat segments, at `code`. The IDT is empty until set_gate(), so an exception ends in a shutdown.
    static Registers protected_mode() {
        Registers regs;
        regs.cr0 = cr0::PE | cr0::ET | cr0::NE;
        regs.segment.fill(Segment::flat(0x10, Segment::data));
        regs.segment[CS] = Segment::flat(0x08, Segment::code);
        regs.gdtr = {gdt, 0xfff};
        regs.idtr = {idt, 0xfff};
        regs.tr.base = tss;
        regs.ip = code;
        regs.gpr[SP] = stack;
        return regs;
    }
    static Registers long_mode() {
        Registers regs = protected_mode();
        regs.cr0 |= cr0::PG;
        regs.cr3 = page_tables;
        regs.cr4 = cr4::PAE;
        regs.efer = efer::LME | efer::LMA;
        regs.segment[CS].selector = 0x28;
        regs.segment[CS].attributes ^= Segment::L | Segment::DB;
        return regs;
    }

    // A 32-bit interrupt gate to ring 0 that any ring may use.
    void set_gate(unsigned vector, u64 handler) {
        poke(idt + vector * u64{8}, (handler & 0xffff) | 0x08 << 16 | u64{0xee} << 40 | (handler >> 16) << 48);
    }
    // Interrupts the CPUs in turn.
    void start_timer(Cycle period) { next_tick_ = period_ = period; }

    void write(PhysAddr address, std::span<const u8> bytes) { engine.dma_write(address, bytes); }
    template <class T>
    void poke(PhysAddr address, const T& value) {
        write(address, {reinterpret_cast<const u8*>(&value), sizeof value});
    }
    template <class T>
    [[nodiscard]] T peek(PhysAddr address) const {
        T value;
        std::memcpy(&value, &ram.bytes()[address], sizeof value);
        return value;
    }

    // Runs the bytes on CPU 0 up to a hlt that it puts after them. Returns the first exception that had no handler.
    std::optional<Fault> run(const Bytes& bytes, const Registers& start) {
        write(code, bytes + Bytes{hlt});
        engine.core(0).set_registers(start);
        engine.run_until(engine.now() + 100'000'000);
        if (engine.core(0).activity() != Activity::Shutdown || !unsupported.empty()) return std::nullopt;
        return engine.core(0).exception_chain().front().fault;
    }
    [[nodiscard]] const Registers& registers() const { return engine.core(0).registers(); }

    void transfer(auto& archive) { archive(engine, period_, next_tick_); }

    Ram ram{memory_size};
    Engine engine;
    std::string unsupported;

private:
    void on_unsupported(CpuId, const std::string& feature) override { unsupported = feature; }

    u8 acknowledge_interrupt(BusCycle& cycle) override {
        engine.core(cycle.cpu).set_interrupt_line(false);
        return timer_vector;
    }
    [[nodiscard]] Cycle next_event() const override { return next_tick_; }
    void run_events(Cycle now) override {
        engine.core(static_cast<CpuId>(now / period_ % engine.cpus())).set_interrupt_line(true);
        next_tick_ = now + period_;
    }

    Cycle period_ = 1;
    Cycle next_tick_ = never;
};

}  // namespace smpscope::test
