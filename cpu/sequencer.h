// Decides what a core does next: run quick handlers, take one step on the plain path, wait, or sleep.
//
// A step fetches a block, enters an interrupt handler, or runs one instruction. It happens at once, at the tick when
// it starts, and then moves the core's time on by what it cost.
#pragma once

#include "cpu/cpu.h"

namespace smpscope {

class Sequencer final : public PortClient {
public:
    Sequencer(CpuId id, CoreContext& context, const Core& core);

    // Runs everything that starts before `horizon`, or before an event that this sends on the way. At most
    // `longest_window` cycles lie between the core's time and the horizon.
    void run(Cycle horizon);
    [[nodiscard]] Cycle cycle() const { return cpu_.time / ticks_per_cycle; }

    [[nodiscard]] Cycle last_step_cycle() const { return cpu_.port.cycle(); }

    // Whether it has to be given more turns: a parked core is Running, but need not be.
    [[nodiscard]] bool is_busy() const { return activity_ == Activity::Running && !parked_; }
    // Before anything changes or reads the core's state from outside.
    void before_change() override;

    // Before anything reads RAM past the caches.
    void settle_memory() {
        if (parked_ && cpu_.spin_watch.has_written()) unpark();
    }

    // signals.cpp
    void restart(const Registers& registers, Activity activity);
    void set_interrupt_line(bool raised);
    void signal_nmi();
    void signal_init();
    void signal_startup(u8 vector);
    void observer_changed();
    void settle_timeline(bool run_has_ended);

    // debugging.cpp
    void debugger_changed();
    void patch_registers(const Registers& registers);
    void patch_memory(PhysAddr address, std::span<const u8> bytes);

    [[nodiscard]] Activity activity() const { return activity_; }
    [[nodiscard]] Cycle instruction_start() const {
        return (stalled_ || retrying_ ? step_start_ : cpu_.port.now()) / ticks_per_cycle;
    }
    [[nodiscard]] Cpu& cpu() { return cpu_; }
    // With its time, its counts and its instruction pointer up to date.
    [[nodiscard]] Cpu& settled_cpu();
    [[nodiscard]] CoreStatistics statistics();
    [[nodiscard]] const std::vector<RaisedException>& exception_chain() const { return exception_chain_; }

    // snapshot.cpp
    void transfer(Archive& archive);

private:
    void run_stalled_instruction(Cycle now) override;
    void resume_at(Cycle cycle) override;
    Cycle hidden_cycles(const Access& access) override;
    void on_code_lost(const CodeWay& way, bool replaced) override;

    [[nodiscard]] bool needs_plain_step() const;
    void run_quickly(Tick horizon);
    bool retry_quickly();
    [[nodiscard]] bool is_watched_or_diverted() const;
    void stall();
    void settle_ip();

    void step();
    void advance(Op* op);
    void execute(Op& op);
    void probe(const Decoded& decoded);
    void leave_function(const Decoded& decoded);
    void complete(Op& op);
    void end_step(Tick cost);

    // parking.cpp
    void consider_parking();
    void watch_iteration();
    [[nodiscard]] bool has_come_full_circle();
    void park();
    void forget_spin();
    void unpark();

    // exceptions.cpp
    [[nodiscard]] bool has_interrupt() const {
        return (nmi_pending_ && !cpu_.nmi_blocked) || (cpu_.interrupt_line && cpu_.regs.flags.has(flag::IF));
    }
    void accept_interrupt();
    void deliver();
    void handle(const Fault& fault);
    void raise_debug_trap();

    // signals.cpp
    void set_activity(Activity activity);
    void wake_if_interrupted();
    [[nodiscard]] bool is_asleep() const { return activity_ != Activity::Running && activity_ != Activity::Stalled; }

    // debugging.cpp; only while there is a debugger
    [[nodiscard]] bool debugger_needs_plain_step() const;
    [[nodiscard]] bool debugger_holds(Op& op);
    void tell_debugger(StepResult result);
    void pause_window();
    void fetch_again();

    Activity activity_ = Activity::Running;
    bool unsettled_ = false;     // one of the reasons below may hold
    bool retrying_ = false;      // the instruction has begun and stalled, so it finishes before any interrupt
    bool code_changed_ = false;  // the block may be stale, and ends after the next instruction
    bool triple_fault_ = false;
    bool nmi_pending_ = false;
    bool paused_ = false;              // by the debugger, in this turn
    bool block_lacks_probes_ = false;  // it was decoded before the observer changed
    bool parked_ = false;
    Cpu cpu_;

    Tick step_start_ = 0;  // of its first attempt
    bool stalled_ = false;
    Cycle asleep_since_ = 0;

    // An instruction is probed once, however often it is dropped, repeated or interrupted.
    struct Place {
        VirtAddr pc;
        u64 sp;
        bool operator==(const Place&) const = default;
    };
    bool probed_ = false;
    std::optional<Place> interrupted_probe_;

    std::vector<RaisedException> exception_chain_;

    // An iteration of a spin loop: how it began while it is watched, and what it takes once the core is parked.
    struct Spin {
        const Op* landmark = nullptr;
        unsigned landmarks_passed = 0;
        Tick ticks = 0;
        Tick stall_ticks = 0;
        u64 pauses = 0;
        CoreStatistics counts;
        u32 history = 0;
        i32 patience = 0;                            // before the next look
        std::unique_ptr<BranchPredictor> predictor;  // only after an iteration has been seen to mispredict
        decltype(Registers::gpr) gpr{};
        Flags flags;
    };
    Spin spin_;
};

}  // namespace smpscope
