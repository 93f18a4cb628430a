// Knows which instructions are markers, or entries and returns of a lock profile's functions, and notes what a core
// holds when it runs one. This happens inside a window, so it changes nothing that another core's probe reads.
#pragma once

#include <array>
#include <vector>

#include "cpu/core.h"
#include "emu/record/guest_files.h"
#include "emu/record/open_calls.h"

namespace smpscope {

// A marker that fired, or the marker that a profile's function stands for.
struct Firing {
    Cycle cycle = 0;
    std::array<u64, 3> arguments{};
    PhysAddr physical = 0;  // of the first argument
    // With a profile: the physical address of the return address, which pairs a call's entry with its return. The
    // return does not have the lock.
    u64 call = 0;
    u64 transactions = 0;  // the core's counts so far
    u64 failed_atomics = 0;
    CpuId cpu = 0;
    MarkerKind kind = MarkerKind::LockWait;
    bool user = false;
    bool interrupts_enabled = false;
    // The name or message that the arguments lead to. By the end of a long window its memory may have been reused.
    std::string text{};
};

class Probes {
public:
    explicit Probes(const GuestFiles& files);

    [[nodiscard]] bool wanted(const CodeSite& site) const;

    // Appends what fires at the site, and says whether the stack's top is a return address. Programs may agree in the
    // site's line; `likely_program` is then the one meant.
    bool fire(const Core& core, const CodeSite& site, std::size_t likely_program, std::vector<Firing>& firings);

    [[nodiscard]] bool leaves_function(const CodeSite& site, VirtAddr target) const;
    [[nodiscard]] bool follows_calls() const { return !files_.region.empty(); }
    void on_call(const Core& core, VirtAddr slot) { calls_.close(core, slot); }
    [[nodiscard]] bool wants_return(VirtAddr slot) const { return calls_.may_be_open(slot); }
    void fire_return(const Core& core, const CodeSite& site, std::vector<Firing>& firings);

private:
    [[nodiscard]] std::span<const Marker> markers_at(const CodeSite& site, std::size_t likely_program) const;
    [[nodiscard]] const Hook* hook_at(const CodeSite& site) const;
    [[nodiscard]] std::optional<Firing> fire_hook(const Core& core, const CodeSite& site, const Hook& hook) const;

    const GuestFiles& files_;
    OpenCalls<bool> calls_;
};

}  // namespace smpscope
