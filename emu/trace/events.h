// The events of a run, in the form that every analysis reads, from a trace file or from a running machine.
//
// An event stands by itself: it carries what a reader would otherwise have to work out from earlier ones, such as how
// long a lock was waited for. A reader can therefore start anywhere, and a filter can drop any of them. Ids refer to
// the tables of the Catalog.
#pragma once

#include <variant>

#include "emu/ground/control_records.h"
#include "emu/ground/cycle_part.h"
#include "emu/ground/memory_records.h"
#include "emu/symbols/symbols.h"

namespace smpscope {

using StringId = u32;  // 0 is the empty string
using StackId = u32;   // 0 is the empty stack
using LockId = u32;
inline constexpr LockId no_lock = ~LockId{0};

struct AccessEvent : Access {
    ImageId program = kernel_image;  // what runs in the CPU's address space

    [[nodiscard]] CodeAddress code() const { return {pc, user ? program : kernel_image}; }
    [[nodiscard]] bool is_transaction() const { return !is_private(source) && source != Source::Device; }
    [[nodiscard]] bool is_hitm() const { return peer_before == Mesi::Modified; }
    [[nodiscard]] bool is_remote() const { return distance == Distance::OtherSocket; }
    [[nodiscard]] bool writes() const { return kind == AccessKind::Store || kind == AccessKind::Atomic; }
    bool operator==(const AccessEvent&) const = default;
};

enum class LockOp : u8 { Wait, Acquired, Release, Abandoned };

struct LockEvent {
    Cycle cycle = 0;
    u64 thread = 0;  // as in ThreadEvent
    // The next three cover the wait that an Acquired or Abandoned ends, or the hold that a Release ends.
    Cycle duration = 0;
    u32 transactions = 0;  // made by this thread
    u32 failed_atomics = 0;
    LockId lock = 0;
    StackId stack = 0;        // Acquired: that of its Wait, if that came just before
    StackId acquired_at = 0;  // Release: the stack of the acquisition
    CpuId cpu = 0;
    // Acquired: the CPU that released the lock last. Release: the CPU that acquired it, or no_cpu if nobody holds it.
    CpuId other = no_cpu;
    LockOp op = LockOp::Wait;
    bool shared = false;     // taken as one of several readers
    bool contended = false;  // Acquired and Abandoned: someone else held the lock during the wait
    bool interrupts_enabled = false;
    bool spins = false;   // Wait: the guest says that this waiter spins, whatever the lock's class
    bool is_try = false;  // Wait: it is known to give up at once if it finds the lock held
    // The Wait of a discovered lock comes when its first access is over, which took this long and may have been
    // contended.
    bool was_contended = false;
    u32 waited = 0;
    // Where a wait is a call of a function: the place of its return address, which pairs the Wait with its end.
    u64 call = 0;

    // A LockLedger works out the rest, so a trace does not store it.
    Cycle asleep = 0;         // the part of a wait during which the thread had no CPU
    u32 overtaken = 0;        // how often others got the lock during a wait
    bool overlapped = false;  // Release: another thread got the lock during this hold
    bool unfinished = false;  // an Abandoned or Release that only stands for the end of what is looked at

    bool operator==(const LockEvent&) const = default;
};

// The markers of docs/markers.md that concern threads.
enum class ThreadOp : u8 { Switch, Start, Ready, Sleep, Wakeup, Publish, Observe, Panic };

struct ThreadEvent {
    Cycle cycle = 0;
    u64 thread = 0;     // the one that runs on the CPU before this event; 0 for its scheduler, or if unknown
    u64 subject = 0;    // a thread for Switch, Start and Ready; a channel; a physical address for Publish and Observe
    u32 pid = 0;        // Switch
    StringId text = 0;  // Switch: the thread's name. Panic: the message
    StackId stack = 0;
    CpuId cpu = 0;
    ThreadOp op = ThreadOp::Switch;

    bool operator==(const ThreadEvent&) const = default;
};

// From now on this memory holds an object of the named type, or with type 0 nothing.
struct ObjectEvent {
    Cycle cycle = 0;
    VirtAddr address = 0;
    PhysAddr physical = 0;
    u64 size = 0;
    StringId type = 0;
    ImageId image = kernel_image;  // whose DWARF has the type
    CpuId cpu = 0;
    // A stack frame is announced late, when it may already hold locks, and a page at a time.
    bool is_frame = false;
    u32 offset = 0;  // where in the object this memory starts

    bool operator==(const ObjectEvent&) const = default;
};

// Where a CPU is, and what it did since its last sample. A CPU that was halted all that time gives none.
struct Sample {
    Cycle cycle = 0;
    Cycle busy = 0;     // not halted
    Cycle stalled = 0;  // the part of `busy` spent waiting for memory or a device
    u64 instructions = 0;
    StackId stack = 0;
    CpuId cpu = 0;

    bool operator==(const Sample&) const = default;
};

struct ConsoleEvent {
    Cycle cycle = 0;
    char character = 0;

    bool operator==(const ConsoleEvent&) const = default;
};

// The machine has typed RunInfo::commands[index].
struct CommandEvent {
    Cycle cycle = 0;
    u32 index = 0;

    bool operator==(const CommandEvent&) const = default;
};

// What a CPU spent in one function since the last such events, which come with each sample and at each edge of the
// measured region. Together they cover each of its busy cycles exactly once. They come a little late: events of later
// cycles may be ahead of them.
struct CyclesEvent {
    Cycle cycle = 0;
    // The start of the function. Polling, and waits for another core, memory or a device, have their own instruction.
    CodeAddress code;
    CyclesByPart<u32> parts;
    u32 stalled = 0;  // the cycles in which the core waited for a line or a device, even while spinning
    u32 instructions = 0;
    LockId lock = no_lock;  // that the thread waited for; all the cycles are then Spinning
    CpuId cpu = 0;

    bool operator==(const CyclesEvent&) const = default;
};

// The cycles of those events in which the CPU waited for another core's line, once more by the access that needed the
// line. That is a store, if a later instruction had to wait for the store to leave the store buffer.
struct StallEvent {
    Cycle cycle = 0;
    CodeAddress code;
    VirtAddr address = 0;
    PhysAddr physical = 0;
    u32 cycles = 0;
    u8 size = 0;
    AccessKind kind = AccessKind::Load;
    bool spinning = false;  // the thread was waiting for a lock
    CpuId cpu = 0;

    bool operator==(const StallEvent&) const = default;
};

// The position of a type in this list is its tag in a trace file.
using Event = std::variant<AccessEvent, LineRelease, LockEvent, ThreadEvent, ObjectEvent, ControlEvent, IpiEvent,
                           Sample, ConsoleEvent, CommandEvent, CyclesEvent, StallEvent>;

}  // namespace smpscope
