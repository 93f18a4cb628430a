// What a core tells an observer. An observer can look at everything and change nothing, not even a cycle.
#pragma once

#include <span>

#include "cache/events.h"
#include "emu/ground/control_records.h"

namespace smpscope {

class Core;

// An instruction as it is decoded. `line` holds the 64 bytes of the aligned line in which it starts.
struct CodeSite {
    VirtAddr address = 0;
    unsigned length = 0;
    bool user = false;
    std::span<const u8, line_size> line;
};

// A locked instruction on up to 8 bytes of one line, which has just changed the memory and has yet to change a
// register.
struct LockedUpdate {
    Reference access;
    u64 before = 0;
    u64 after = 0;
    Cycle done = 0;  // when the core will have the line, which may be later than the change
};

// Calls come in two phases that alternate. In a window each core runs by itself, so records of different cores come
// out of order; a stable sort by (cycle, cpu) at on_window_end() gives an order that does not depend on where
// windows end. Between windows the shared actions run, and their records come in their final order.
// In on_access() the core may be in the middle of its quick handlers, where its registers and counts are stale. Only an
// observer that wants private hits may look at it there.
class Observer : public CacheObserver {
public:
    virtual void on_window_end() {}
    virtual void on_events_end() {}

    // Whether on_access() should get private hits too, which is several times slower.
    [[nodiscard]] virtual bool wants_private_hits() const { return false; }

    virtual void on_control(const ControlEvent&) {}

    // Asked once, when an instruction is decoded; the answer may depend on nothing but the site, and holds until
    // Engine::set_observer(). on_probe() then comes once before each execution, at the instruction's first cycle.
    [[nodiscard]] virtual bool wants_probe(const CodeSite&) const { return false; }
    virtual void on_probe(const Core&, const CodeSite&) {}

    // Whether each core is to keep a Timeline (cache/timeline.h). Only one observer can take the entries.
    [[nodiscard]] virtual bool wants_timeline() const { return false; }
    // For the timeline, and asked like wants_probe(): whether this direct jump leads into another function.
    [[nodiscard]] virtual bool leaves_function(const CodeSite&, VirtAddr /*target*/) const { return false; }

    // The calls from here to on_atomic() may come in the middle of the quick handlers, where the core's instruction
    // pointer, clock and count of instructions are stale.

    // Whether the four calls below are wanted. `slot` is the address on the stack that holds the return address. The
    // first three come before the instruction, and again if it has to be run again.
    [[nodiscard]] virtual bool follows_calls() const { return false; }
    virtual void on_call(const Core&, VirtAddr /*slot*/, VirtAddr /*return_address*/) {}
    virtual void on_fast_system_call(const Core&, VirtAddr /*return_address*/) {}
    // True asks for on_return(), for which nothing is stale.
    virtual bool before_return(const Core&, VirtAddr /*slot*/) { return false; }
    virtual void on_return(const Core&, const CodeSite&) {}

    [[nodiscard]] virtual bool wants_atomics(bool /*user*/) const { return false; }
    virtual void on_atomic(const Core&, const LockedUpdate&) {}

    // The core is about to run ring 3 code from a page whose translation it did not have. This comes at least once
    // after each change of address space, before the first instruction.
    virtual void on_user_code_page(const Core&, VirtAddr /*page*/, std::span<const u8, page_size> /*bytes*/) {}
};

}  // namespace smpscope
