// Looks at every instruction for a short while, to tell the CPUs that spin from those that work.
#pragma once

#include <set>
#include <vector>

#include "emu/machine/observer.h"

namespace smpscope {

// It executes, or waits for memory in the middle of an instruction.
[[nodiscard]] bool is_running(const Core& core);

struct WatchedWord {
    VirtAddr address = 0;
    PhysAddr physical = 0;
    u8 size = 0;
};

// What one CPU did, interrupt handlers aside.
struct Loop {
    static constexpr std::size_t most_instructions = 48;

    u64 executed = 0;
    std::set<VirtAddr> instructions;
    std::set<u64> states;            // hashes of the registers before each instruction, and of the values read
    std::vector<WatchedWord> words;  // what it read outside its stack
    std::set<VirtAddr> written;      // and what it wrote there with plain stores
    bool uses_device = false;
    bool is_too_big = false;

    // It goes round a few instructions that look at the same few words.
    [[nodiscard]] bool spins() const { return !is_too_big && executed > 2 * instructions.size(); }
    // Each round is the same as the last, so that only another CPU or an interrupt can end it.
    [[nodiscard]] bool is_frozen() const { return spins() && !uses_device && executed > 2 * states.size(); }
    // It spins, and for the sake of something other than its own arithmetic.
    [[nodiscard]] bool waits() const {
        return is_frozen() || (spins() && (uses_device || !words.empty()) && written.empty());
    }
};

class LoopWatch final : public MachineObserver {
public:
    explicit LoopWatch(const Engine& engine);

    // Long enough for every CPU to get a contended line several times.
    [[nodiscard]] static Cycle duration(u64 cpus) { return 8192 * (cpus + 2); }
    [[nodiscard]] const Loop& loop(CpuId cpu) const { return loops_[cpu]; }

    [[nodiscard]] bool wants_private_hits() const override { return true; }
    [[nodiscard]] bool wants_probe(const CodeSite&) const override { return true; }
    void on_probe(const Core& core, const CodeSite& site) override;
    void on_access(const Access& access) override;
    void on_control(const ControlEvent& event) override;

private:
    [[nodiscard]] bool is_watched(CpuId cpu) const { return handlers_[cpu] == 0 && !loops_[cpu].is_too_big; }

    const Engine& engine_;
    std::vector<Loop> loops_;
    std::vector<unsigned> handlers_;  // how deep each CPU is in them
    std::vector<u64> last_value_;     // that each has read
};

}  // namespace smpscope
