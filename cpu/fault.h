// Exceptions, and the two ways in which an instruction ends early: it faults, or it has to wait for a shared action.
#pragma once

#include <csetjmp>

#include "emu/ground/types.h"

namespace smpscope {

// Intel SDM 3A, table 6-1.
// clang-format off
enum class Vector : u8 {
    DivideError = 0, Debug = 1, Nmi = 2, Breakpoint = 3, Overflow = 4, BoundRange = 5, InvalidOpcode = 6,
    NoMath = 7, DoubleFault = 8, InvalidTss = 10, NotPresent = 11, StackFault = 12, GeneralProtection = 13,
    PageFault = 14, MathFault = 16, AlignmentCheck = 17, SimdFault = 19,
};
// clang-format on

struct Fault {
    Vector vector = Vector::GeneralProtection;
    const char* reason = "";  // for people, in a crash dump
    u32 error_code = 0;
    VirtAddr address = 0;  // of a page fault
};

// A miss drops an instruction millions of times a second, and a C++ exception costs as much as a thousand emulated
// instructions. So this jumps instead, and code that runs under attempt() must own nothing that needs a destructor.
class Escape {
public:
    enum class Outcome : u8 { Done, Stalled, Faulted };

    template <class Work>
    Outcome attempt(Work work) {
        if (_setjmp(start_) != 0) return outcome_;
        work();
        return Outcome::Done;
    }

    [[noreturn]] void stall() { leave(Outcome::Stalled); }
    [[noreturn]] void raise(const Fault& fault) {
        fault_ = fault;
        leave(Outcome::Faulted);
    }
    // For the memory port's answers.
    void stall_unless(bool done) {
        if (!done) stall();
    }

    [[nodiscard]] const Fault& fault() const { return fault_; }

private:
    [[noreturn]] void leave(Outcome outcome) {
        outcome_ = outcome;
        _longjmp(start_, 1);
    }

    std::jmp_buf start_{};
    Outcome outcome_ = Outcome::Done;
    Fault fault_;
};

}  // namespace smpscope
