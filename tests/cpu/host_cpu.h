// Runs an instruction on the host's own processor, in 64-bit mode, from given registers.
#pragma once

#include <sys/mman.h>

#include <csetjmp>
#include <csignal>

#include "tests/cpu/bench_machine.h"

namespace smpscope::test {

class HostCpu {
public:
    struct State {
        std::array<u64, 16> gpr{};
        u64 flags = 0;
    };

    // The host's page for operands has the address of the guest's, so both can run the same bytes.
    HostCpu()
        : pages_(static_cast<u8*>(mmap(reinterpret_cast<void*>(BenchMachine::data), size,
                                       PROT_READ | PROT_WRITE | PROT_EXEC,
                                       MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE, -1, 0))) {
        const stack_t stack{signal_stack_.data(), 0, signal_stack_.size()};
        sigaltstack(&stack, &old_stack_);
        struct sigaction action{};
        action.sa_handler = [](int) { siglongjmp(escape_, 1); };
        action.sa_flags = SA_ONSTACK | SA_NODEFER;
        sigaction(SIGFPE, &action, &old_action_);
    }
    ~HostCpu() {
        sigaction(SIGFPE, &old_action_, nullptr);
        sigaltstack(&old_stack_, nullptr);
        munmap(pages_, size);
    }

    [[nodiscard]] bool is_usable() const { return pages_ != MAP_FAILED; }
    [[nodiscard]] u8* data() const { return pages_; }

    // No value after a divide error.
    std::optional<State> run(const Bytes& instruction, const State& before) {
        const Bytes code = move_all(0x89, saved) + Bytes{0xff, 0x34, 0x25} + little_endian(flags) + Bytes{0x9d} +
                           move_all(0x8b, state) + instruction + move_all(0x89, state) + move_all(0x8b, saved) +
                           Bytes{0x9c, 0x8f, 0x04, 0x25} + little_endian(flags) + Bytes{0xfc, 0xc3};
        std::memcpy(pages_ + 2 * page_size, code.data(), code.size());
        std::memcpy(pages_ + page_size, &before, sizeof before);
        if (sigsetjmp(escape_, 0) != 0) return std::nullopt;
        reinterpret_cast<void (*)()>(pages_ + 2 * page_size)();
        State after;
        std::memcpy(static_cast<void*>(&after), pages_ + page_size, sizeof after);
        return after;
    }

private:
    static constexpr std::size_t size = 3 * page_size;
    static constexpr u64 state = BenchMachine::data + page_size, flags = state + 128, saved = state + 256;

    // mov between each register and its place at an absolute address.
    static Bytes move_all(u8 opcode, u64 address) {
        Bytes code;
        for (unsigned gpr = 0; gpr < 16; ++gpr) {
            code = std::move(code) +
                   Bytes{static_cast<u8>(gpr < 8 ? 0x48 : 0x4c), opcode, static_cast<u8>(gpr % 8 << 3 | 4), 0x25} +
                   little_endian(address + gpr * 8);
        }
        return code;
    }

    static inline sigjmp_buf escape_;
    u8* pages_;
    std::vector<char> signal_stack_ = std::vector<char>(1 << 18);
    stack_t old_stack_{};
    struct sigaction old_action_{};
};

}  // namespace smpscope::test
