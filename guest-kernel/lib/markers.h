// Markers tell smpscope about locks, threads and objects. Each is an entry in an ELF note and a prefix byte that does
// nothing, so none costs an instruction. docs/markers.md gives the format.
#pragma once

#include "guest-kernel/lib/types.h"

namespace mark {

enum class Kind : u32 {
    LockWait = 1,
    LockAcquired,
    LockRelease,
    LockAbandoned,
    ThreadSwitch,
    ThreadStart,
    Sleep,
    Wakeup,
    ThreadReady,
    Object,
    MemoryFreed,
    Panic,
    Publish,
    Observe,
    RegionBegin,
    RegionEnd,
    Remark,
};

enum class LockClass : u32 { Spinning, Sleeping, Reading, Semaphore, SpinReading };

// In place of the offset of a lock's name: the lock is called after its symbol.
constexpr u32 named_by_symbol = 0xffffffff;

// As the second argument of a region's markers: they count only in a program that has no other region markers.
constexpr u32 by_default = 1;

// The compiler passes each argument as a constant or in a register, and the assembler finds out which. The frame
// address is an input so that the function's frame exists by now, and a call stack taken here is whole.
template <Kind kind>
[[gnu::always_inline]] inline void emit(u32 first, u32 second = 0, u32 third = 0) {
    asm volatile inline(R"(
        990: .byte 0x3e
        .pushsection .note.smpscope, "?", @note
        .balign 4
        .long 9, 32, 1
        .asciz "smpscope"
        .balign 4
        .long 990b, %c0
        .irp argument, %P1, %P2, %P3
            .set .Lnumber, 0
            .set .Lconstant, 1
            .irp register, %%eax, %%ecx, %%edx, %%ebx, %%esp, %%ebp, %%esi, %%edi
                .ifc \argument, \register
                    .long 1, .Lnumber
                    .set .Lconstant, 0
                .endif
                .set .Lnumber, .Lnumber + 1
            .endr
            .if .Lconstant
                .long 0, \argument
            .endif
        .endr
        .popsection)"
                        :
                        : "n"(static_cast<u32>(kind)), "ri"(first), "ri"(second), "ri"(third),
                          "r"(__builtin_frame_address(0))
                        : "memory");
}

// About to try for the lock. `name_offset` is where in it a `const char*` to its name is kept.
[[gnu::always_inline]] inline void lock_wait(const void* lock, u32 name_offset = named_by_symbol,
                                             LockClass lock_class = LockClass::Spinning) {
    emit<Kind::LockWait>(address_of(lock), name_offset, static_cast<u32>(lock_class));
}
[[gnu::always_inline]] inline void lock_acquired(const void* lock) { emit<Kind::LockAcquired>(address_of(lock)); }
// About to give the lock up.
[[gnu::always_inline]] inline void lock_release(const void* lock) { emit<Kind::LockRelease>(address_of(lock)); }
// Stopped waiting without getting it.
[[gnu::always_inline]] inline void lock_abandoned(const void* lock) { emit<Kind::LockAbandoned>(address_of(lock)); }

[[gnu::always_inline]] inline void thread_switch(const void* thread, const char* name, int pid) {
    emit<Kind::ThreadSwitch>(address_of(thread), address_of(name), static_cast<u32>(pid));
}
[[gnu::always_inline]] inline void thread_start(const void* thread) { emit<Kind::ThreadStart>(address_of(thread)); }
[[gnu::always_inline]] inline void thread_ready(const void* thread) { emit<Kind::ThreadReady>(address_of(thread)); }
[[gnu::always_inline]] inline void sleep(const void* channel) { emit<Kind::Sleep>(address_of(channel)); }
[[gnu::always_inline]] inline void wakeup(const void* channel) { emit<Kind::Wakeup>(address_of(channel)); }

// This memory now holds an object of the type of that name, so reports can name its fields.
[[gnu::always_inline]] inline void object(const void* address, u32 size, const char* type) {
    emit<Kind::Object>(address_of(address), size, address_of(type));
}
[[gnu::always_inline]] inline void memory_freed(const void* address, u32 size) {
    emit<Kind::MemoryFreed>(address_of(address), size);
}

[[gnu::always_inline]] inline void panic(const char* message) { emit<Kind::Panic>(address_of(message)); }

// What this thread has done so far happens before whatever follows a later observe() of the same address.
[[gnu::always_inline]] inline void publish(const void* address) { emit<Kind::Publish>(address_of(address)); }
[[gnu::always_inline]] inline void observe(const void* address) { emit<Kind::Observe>(address_of(address)); }

// Reports cover the time during which some thread is between these two. `operations` is how much work this thread
// has done there, in any unit. It gives sweeps their throughput.
[[gnu::always_inline]] inline void region_begin() { emit<Kind::RegionBegin>(0); }
[[gnu::always_inline]] inline void region_end(u32 operations = 0) { emit<Kind::RegionEnd>(operations); }

// A sentence for the first lines of the report, such as the verdict of a test.
[[gnu::always_inline]] inline void remark(const char* text) { emit<Kind::Remark>(address_of(text)); }

}  // namespace mark
