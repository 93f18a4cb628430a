// Breakpoints, watchpoints and steps on a machine whose cores cannot be frozen one by one.
//
// Holding one core while the others go on would change the run, so time passes for all of them or for none. But gdb
// gets past a breakpoint by lifting it and stepping one thread alone, and will hear of no other until that is done. If
// the step has to wait for memory, other cores may reach a breakpoint meanwhile. Each such hit is kept, with the core's
// registers and the top of its stack, and is reported late.
#pragma once

#include <deque>
#include <optional>
#include <set>
#include <vector>

#include "emu/gdb/request.h"
#include "emu/machine/machine.h"

namespace smpscope::gdb {

struct Stop {
    CpuId cpu = 0;
    std::optional<Point> point{};  // none for the end of a step
    Cycle late_by = 0;
};

class RunControl final : public MachineObserver, private Debugger {
public:
    // Before the machine first runs.
    explicit RunControl(Machine& machine);

    void insert(const Point& point);
    void remove(const Point& point);
    // Drops all points and steps, after which the machine runs at full speed.
    void release();

    // Only the `reporting` cores can stop the machine. There may be a stop at once, without any running.
    void resume(CpuSet reporting, CpuSet stepping);
    // After the machine has run: why it paused, if it did.
    [[nodiscard]] std::optional<Stop> take_stop();

    // These show a late hit as it was. Such a core's registers cannot be written.
    [[nodiscard]] const Registers& registers(CpuId cpu) const;
    [[nodiscard]] bool write_registers(CpuId cpu, const Registers& registers);
    // As far as the bytes are mapped and not a device's.
    [[nodiscard]] std::vector<u8> read_memory(CpuId cpu, VirtAddr address, std::size_t length) const;
    // All of it, or nothing.
    [[nodiscard]] bool write_memory(CpuId cpu, VirtAddr address, std::span<const u8> bytes);

private:
    // One execution of an instruction.
    struct Moment {
        u64 instructions = ~u64{0};
        VirtAddr pc = 0;
        bool operator==(const Moment&) const = default;
    };
    struct Hit {
        CpuId cpu = 0;
        Point point;
        Cycle cycle = 0;
        Moment moment;
        Registers registers;
        VirtAddr stack_address = 0;
        std::vector<u8> stack;
    };

    [[nodiscard]] bool wants_probe(const CodeSite& site) const override { return probed_.contains(site.address); }
    [[nodiscard]] bool wants_every_instruction(CpuId cpu) const override { return (stepping_ & only(cpu)) != 0; }
    bool pauses_before(const Core& core, bool can_wait) override;
    bool pauses_after(const Core& core, StepResult result) override;
    bool watches(CpuId cpu, VirtAddr address, unsigned size, bool write) override;

    [[nodiscard]] static Moment moment_of(const Core& core) { return {core.statistics().instructions, core.pc()}; }
    [[nodiscard]] std::optional<Point> breakpoint_at(VirtAddr address) const;
    [[nodiscard]] bool reports(CpuId cpu) const { return (reporting_ & only(cpu)) != 0; }
    [[nodiscard]] const Hit* late_hit_of(CpuId cpu) const { return shown_ && shown_->cpu == cpu ? &*shown_ : nullptr; }
    bool keep_hit(const Core& core, const Point& point);
    std::optional<Stop> take_hit(CpuSet cpus);
    bool pause();

    Machine& machine_;
    Engine& engine_ = machine_.engine();
    std::vector<Point> points_;
    // Every address that has had a breakpoint. gdb removes and inserts them all at each stop, and a change to this set
    // has all code decoded again.
    std::set<VirtAddr> probed_;
    bool probes_changed_ = false;

    CpuSet reporting_ = 0;
    CpuSet stepping_ = 0;
    CpuSet stepped_ = 0;
    std::optional<Point> lifted_;  // the breakpoint that gdb is stepping over
    std::optional<Stop> held_;     // the earliest core that waits before a breakpoint; later ones will ask again
    Cycle held_at_ = 0;

    std::array<Moment, max_cpus> let_through_;            // at a breakpoint, so that `rep` hits it only once
    std::array<std::optional<Point>, max_cpus> touched_;  // by the step that is under way
    std::deque<Hit> hits_;
    std::optional<Hit> shown_;
};

}  // namespace smpscope::gdb
