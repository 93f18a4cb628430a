// The events of a run, in the form that every analysis reads, from a trace file or from a running machine.
//
// An event stands by itself: it carries what a reader would otherwise have to work out from earlier ones, such as how
// long a lock was waited for. A reader can therefore start anywhere, and a filter can drop any of them. Ids refer to
// the tables of the Catalog.
#pragma once

#include <variant>

#include "emu/ground/control_records.h"
#include "emu/ground/memory_records.h"
#include "emu/symbols/symbols.h"

namespace smpscope {

using StringId = u32;  // 0 is the empty string
using StackId = u32;   // 0 is the empty stack
using LockId = u32;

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

// The position of a type in this list is its tag in a trace file.
using Event = std::variant<AccessEvent, LineRelease, LockEvent, ThreadEvent, ObjectEvent, ControlEvent, IpiEvent,
                           Sample, ConsoleEvent, CommandEvent>;

}  // namespace smpscope
