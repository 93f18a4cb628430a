// Runs an x87, MMX or SSE instruction from a given state, on the host's processor and on the emulated one.
#pragma once

#include <ucontext.h>

#include "tests/cpu/host_cpu.h"

namespace smpscope::test {

// All that such an instruction can read or change. Its memory operand is at rdi.
struct World {
    HostCpu::State integer;
    FpuState fpu;
    u16 status_word = 0;
    std::array<u8, std::size_t{9} * line_size> memory{};
    int exception = -1;
};

class NativeFpu {
public:
    // An instruction that faults is noted and skipped, so the registers are seen as a handler would see them.
    NativeFpu() {
        struct sigaction action{};
        action.sa_sigaction = [](int, siginfo_t*, void* context) {
            greg_t* registers = static_cast<ucontext_t*>(context)->uc_mcontext.gregs;
            if (trap_ != -1) std::abort();  // this is not the instruction under test
            trap_ = static_cast<int>(registers[REG_TRAPNO]);
            registers[REG_RIP] += length_;
        };
        action.sa_flags = SA_ONSTACK | SA_SIGINFO;
        sigaction(SIGFPE, &action, nullptr);  // HostCpu puts the old one back
        sigaction(SIGSEGV, &action, &old_action_);
    }
    ~NativeFpu() { sigaction(SIGSEGV, &old_action_, nullptr); }

    [[nodiscard]] bool is_usable() const { return host_.is_usable(); }

    World run(const Bytes& instruction, World world) {
        auto& image = *reinterpret_cast<_libc_fpstate*>(host_.data() + ours);
        std::ranges::copy(world.memory, host_.data());
        write_image(world, image);
        trap_ = -1;
        length_ = static_cast<int>(instruction.size());
        world.integer = *host_.run(enter_ + instruction + leave_, world.integer);
        world.exception = trap_;
        read_image(image, world);
        std::copy_n(host_.data(), world.memory.size(), world.memory.begin());
        return world;
    }

private:
    static constexpr u64 ours = 1024, hosts = 2048;

    static Bytes fxsave(u64 at) { return Bytes{0x0f, 0xae, 0x04, 0x25} + little_endian(BenchMachine::data + at); }
    static Bytes fxrstor(u64 at) { return Bytes{0x0f, 0xae, 0x0c, 0x25} + little_endian(BenchMachine::data + at); }

    static void write_image(const World& world, _libc_fpstate& image) {
        image = {};
        image.cwd = world.fpu.control;
        image.swd = world.status_word;
        image.ftw = world.fpu.occupied;
        image.mxcsr = world.fpu.mxcsr;
        for (unsigned n = 0; n < 8; ++n) std::memcpy(&image._st[n], &world.fpu.st(n), Extended::bytes);
        std::memcpy(image._xmm, &world.fpu.xmm, sizeof image._xmm);
    }

    static void read_image(const _libc_fpstate& image, World& world) {
        FpuState& fpu = world.fpu;
        fpu.control = image.cwd;
        fpu.set_status_word(world.status_word = image.swd);
        fpu.occupied = static_cast<u8>(image.ftw);
        fpu.mxcsr = image.mxcsr;
        for (unsigned n = 0; n < 8; ++n)
            std::memcpy(static_cast<void*>(&fpu.data[fpu.physical(n)]), &image._st[n], Extended::bytes);
        std::memcpy(static_cast<void*>(&fpu.xmm), image._xmm, sizeof image._xmm);
    }

    static inline volatile std::sig_atomic_t trap_ = -1, length_ = 0;
    HostCpu host_;
    Bytes enter_ = fxsave(hosts) + fxrstor(ours), leave_ = fxsave(ours) + fxrstor(hosts);
    struct sigaction old_action_{};
};

// With `warm`, the operand's line is first brought into the hit filter, so that a quick handler runs.
inline World emulate(BenchMachine& machine, CodeSize size, const Bytes& instruction, World world, bool warm) {
    Registers start = size == CodeSize::Bits64 ? BenchMachine::long_mode() : BenchMachine::protected_mode();
    if (size == CodeSize::Bits16) {
        start.segment[CS] = {BenchMachine::code, 0xffff, 0x08, Segment::code};
        start.ip = 0;
    }
    start.cr4 |= cr4::OSFXSR | cr4::OSXMMEXCPT;
    std::ranges::copy(world.integer.gpr, start.gpr.begin());
    start.flags.set_value(static_cast<u32>(world.integer.flags));
    start.fpu = world.fpu;
    machine.poke(BenchMachine::data, world.memory);

    const Bytes invert_twice{0xf6, 0x17, 0x0f, 0xae, 0xf0, 0xf6, 0x17};
    const std::optional<Fault> fault = machine.run(warm ? invert_twice + instruction : instruction, start);
    const Registers& end = machine.registers();
    std::copy_n(end.gpr.begin(), world.integer.gpr.size(), world.integer.gpr.begin());
    world.integer.flags = end.flags.value();
    world.fpu = end.fpu;
    world.status_word = end.fpu.status_word();
    world.memory = machine.peek<decltype(world.memory)>(BenchMachine::data);
    world.exception = fault ? static_cast<int>(fault->vector) : -1;
    return world;
}

}  // namespace smpscope::test
