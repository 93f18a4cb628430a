// A stack to push on and pop from. The core's registers change only at commit(), after everything that can fault.
#pragma once

#include "cpu/cpu.h"

namespace smpscope {

class StackAccess {
public:
    // The current one.
    explicit StackAccess(Cpu& cpu)
        : StackAccess(cpu, cpu.regs.segment[SS], cpu.regs.gpr[SP], cpu.regs.cpl, cpu.is_64(), 0) {}
    // One that the core is switching to. `error_code` is for the fault if it is too small.
    StackAccess(Cpu& cpu, const Segment& segment, u64 pointer, unsigned cpl, bool is_64, u32 error_code)
        : cpu_(cpu),
          segment_(segment),
          pointer_(pointer),
          width_(is_64           ? 8
                 : segment.big() ? 4
                                 : 2),
          user_(cpl == 3),
          error_code_(error_code) {}

    void push(unsigned size, u64 value) { push_narrow(size, size, value); }
    // Makes room for `room` bytes and writes only the low `size` of them.
    void push_narrow(unsigned room, unsigned size, u64 value);
    u64 pop(unsigned size);
    void release(u64 bytes) { point_at(pointer_ + bytes); }
    // A 16-bit stack leaves the upper bits of its pointer alone.
    void point_at(u64 pointer) { pointer_ = (width_ == 2 ? pointer_ & ~u64{0xffff} : 0) | truncate(pointer, width_); }
    // Raises the fault that a push here would.
    void check_write(unsigned size) { cpu_.mmu.check_write(top(size), size, user_); }

    [[nodiscard]] u64 pointer() const { return pointer_; }
    [[nodiscard]] unsigned width() const { return width_; }

    void commit() {
        cpu_.regs.segment[SS] = segment_;
        cpu_.regs.gpr[SP] = pointer_;
    }

private:
    VirtAddr top(unsigned size);

    Cpu& cpu_;
    Segment segment_;
    u64 pointer_;
    unsigned width_;
    bool user_;
    u32 error_code_;
};

}  // namespace smpscope
