// Everything in a trace that is not an event: the run's settings, its symbols, and the tables that events refer to.
// While a machine runs the tables grow at their ends, and references into them stay valid.
#pragma once

#include <deque>
#include <optional>
#include <string>
#include <vector>

#include "emu/base/command_result.h"
#include "emu/ground/statistics.h"
#include "emu/ground/topology.h"
#include "emu/symbols/symbols.h"
#include "emu/trace/events.h"
#include "emu/trace/lock_frames.h"

namespace smpscope {

enum class TraceLevel : u8 { Coherence, All };

struct Setting {
    std::string name;  // an option of `run`, without its dashes
    std::string value;

    bool operator==(const Setting&) const = default;
};

struct RunInfo {
    std::string machine;
    u32 frequency_mhz = 1000;
    Topology topology;
    TraceLevel level = TraceLevel::Coherence;
    Cycle from = 0;  // the cycles that were recorded
    Cycle to = never;
    std::vector<std::string> commands;  // of --exec, and then those that came from a pipe or a script
    std::vector<Setting> settings;      // the other options that shaped the run or the recording
    bool has_stalls = false;            // whether there are CyclesEvents and StallEvents; format 1 has none
};

struct Stack {
    ImageId image = kernel_image;
    std::vector<VirtAddr> addresses;  // of an instruction, then return addresses

    bool operator==(const Stack&) const = default;
};

enum class LockClass : u8 { Spin, Sleep, Semaphore };

// One instance of a lock. Memory that is reused for a lock of another name gets another entry.
struct LockInfo {
    std::string name;
    VirtAddr address = 0;
    PhysAddr physical = 0;
    ImageId image = kernel_image;
    LockClass lock_class = LockClass::Spin;
    bool is_discovered = false;  // from its behaviour, without markers or a profile

    bool operator==(const LockInfo&) const = default;
};

// Why the contended atomic instructions at an address were not taken for a lock.
struct DoubtfulWord {
    PhysAddr physical = 0;
    std::string reason;
};

// The machine's own counts for the whole run, whatever was filtered out of the trace.
struct RunTotals {
    Cycle cycles = 0;
    std::vector<CoreStatistics> cpus;
    std::vector<CommandResult> commands{};
    std::vector<std::string> warnings{};  // what the recorder could not do as it was asked
    std::vector<DoubtfulWord> doubts{};
};

// The measured region begins at the first edge, ends at the second, begins again at the third, and so on.
struct RegionEdge {
    Cycle cycle = 0;
    u64 operations = 0;  // at an end: the work that the guest says it has done since the last beginning
};

// A sentence of the guest's for the first lines of a report.
struct Remark {
    Cycle cycle = 0;
    std::string text;
};

struct Catalog {
    RunInfo run;
    Symbols symbols;
    std::deque<std::string> strings{std::string{}};  // by StringId; made by the guest, so any bytes
    std::deque<Stack> stacks{Stack{}};               // by StackId
    std::deque<LockInfo> locks;                      // by LockId
    std::deque<Cycle> command_cycles;                // when each command was typed
    std::deque<RegionEdge> region;
    std::deque<Remark> remarks;
    std::deque<HoldSites> holds{};    // one for each stack at which a lock was taken or released
    LockFrames lock_frames{};         // what those show
    std::optional<RunTotals> totals;  // once the run has ended

    // A spinlock that another CPU releases shows nothing.
    void add_hold(const LockEvent& release) {
        const HoldSites hold{release.acquired_at, release.stack};
        if (lock_frames.knows(hold) ||
            (release.other != release.cpu && locks[release.lock].lock_class == LockClass::Spin))
            return;
        holds.push_back(hold);
        lock_frames.learn(hold, frames(hold.acquired_at), frames(hold.released_at));
    }
    // The frames of a stack from the first that is not the lock's own code.
    [[nodiscard]] std::vector<Frame> caller_of_lock(StackId id) const {
        return lock_frames.without_own(id, frames(id));
    }

    [[nodiscard]] std::vector<Frame> frames(StackId id) const {
        return symbols.frames(stacks.at(id).image, stacks.at(id).addresses);
    }
};

}  // namespace smpscope
