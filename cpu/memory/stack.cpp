#include "cpu/memory/stack.h"

#include "cpu/execute/handlers.h"

namespace smpscope {

VirtAddr StackAccess::top(unsigned size) {
    const u64 offset = truncate(pointer_, width_);
    if (width_ == 8 ? !is_canonical(offset) : !is_within(segment_, offset, size)) {
        cpu_.raise(Vector::StackFault, "the stack pointer is outside the stack segment", error_code_);
    }
    const VirtAddr address = width_ == 8 ? offset : static_cast<u32>(segment_.base + offset);
    if (user_ && cpu_.checks_alignment && address % size != 0)
        cpu_.raise(Vector::AlignmentCheck, "the stack is not aligned");
    return address;
}

void StackAccess::push_narrow(unsigned room, unsigned size, u64 value) {
    point_at(pointer_ - room);
    by_width(size, [&]<class T>(T) { cpu_.mmu.write(top(size), static_cast<T>(value), user_); });
}

u64 StackAccess::pop(unsigned size) {
    const u64 value = by_width(size, [&]<class T>(T) -> u64 { return cpu_.mmu.read<T>(top(size), user_); });
    release(size);
    return value;
}

}  // namespace smpscope
