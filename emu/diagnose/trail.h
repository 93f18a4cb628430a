// The way that one CPU took to a fault: its last jumps and exceptions, and its registers when it got there.
#pragma once

#include <deque>

#include "cpu/core.h"
#include "emu/machine/observer.h"
#include "emu/record/call_stacks.h"

namespace smpscope {

class Trail final : public MachineObserver {
public:
    // How long before the fault it has to be attached.
    static constexpr Cycle length = 50'000;

    struct Step {
        VirtAddr from = 0;
        VirtAddr to = 0;
        std::optional<ControlEvent> cause;  // none for a jump, call or return
        u64 times = 1;
    };

    Trail(CpuId cpu, const RaisedException& fault, const CallStacks& calls) : cpu_(cpu), fault_(fault), calls_(calls) {}

    [[nodiscard]] const std::deque<Step>& steps() const { return steps_; }
    // Before the last instruction that began, which is not the fault's own if that could not be fetched.
    [[nodiscard]] const std::optional<Registers>& registers() const { return registers_; }
    [[nodiscard]] VirtAddr last_instruction() const { return last_; }
    [[nodiscard]] const std::vector<VirtAddr>& stack() const { return stack_; }

    [[nodiscard]] bool wants_probe(const CodeSite&) const override { return true; }

    void on_probe(const Core& core, const CodeSite& site) override {
        if (core.id() != cpu_ || core.now() > fault_.cycle) return;
        if (cause_ || (registers_ && site.address != next_)) add({last_, site.address, std::exchange(cause_, {})});
        registers_ = core.registers();
        last_ = site.address;
        next_ = site.address + site.length;
        stack_.clear();
        if (site.address == fault_.pc) calls_.walk(core, site.address, stack_);
    }

    void on_control(const ControlEvent& event) override {
        const bool diverts = event.kind <= ControlKind::SoftwareInterrupt || event.kind == ControlKind::Startup;
        if (event.cpu == cpu_ && diverts) cause_ = event;
    }

private:
    void add(const Step& step) {
        constexpr std::size_t most_steps = 64;
        if (!steps_.empty() && steps_.back().from == step.from && steps_.back().to == step.to) {
            ++steps_.back().times;
            return;
        }
        if (steps_.size() == most_steps) steps_.pop_front();
        steps_.push_back(step);
    }

    CpuId cpu_;
    RaisedException fault_;
    const CallStacks& calls_;
    std::deque<Step> steps_;
    std::optional<ControlEvent> cause_;
    std::optional<Registers> registers_;
    std::vector<VirtAddr> stack_;
    VirtAddr last_ = 0;
    VirtAddr next_ = 0;
};

}  // namespace smpscope
