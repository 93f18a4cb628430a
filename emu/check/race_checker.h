// --check races: two accesses to one byte, at least one a write and not both atomic, that nothing puts in order.
//
// An access comes here twice. From its core it gets its call stack and is handed to the witness; from there it comes
// back in its place among the lock and thread events.
#pragma once

#include <deque>
#include <set>

#include "emu/check/access_history.h"
#include "emu/check/call_tree.h"
#include "emu/check/findings.h"
#include "emu/diagnose/witness.h"

namespace smpscope {

class RaceChecker final : public MachineObserver, public EventSink {
public:
    RaceChecker(const Machine& machine, Witness& witness, Findings& findings);

    [[nodiscard]] bool wants_private_hits() const override { return true; }
    void on_access(const Access& access) override;

    void on_access(const AccessEvent& access) override;
    void on_lock(const LockEvent& event) override;
    void on_thread(const ThreadEvent& event) override { order_.take(event); }
    void on_object(const ObjectEvent& event) override;

private:
    struct Cpu {
        std::deque<CallTree::Node> callers;  // of the accesses that are with the witness
        Touch last;
        VirtAddr release = 0;  // the instruction that is about to release a discovered lock
    };

    // An observer has functions of the same names, whose calls do not come in order.
    struct OrderedSignals final : EventSink {
        explicit OrderedSignals(HappensBefore& clocks) : order(clocks) {}
        void on_control(const ControlEvent& event) override { order.take(event); }
        void on_ipi(const IpiEvent& event) override { order.take(event); }
        HappensBefore& order;
    };

    [[nodiscard]] bool is_in_discovered_lock(CpuId cpu) const;
    [[nodiscard]] bool is_atomic_code(CodeAddress code);
    void report(const Touch& earlier, const Touch& later, const AccessEvent& access);
    [[nodiscard]] StackText stack_of(const Touch& touch) const;

    const Engine& engine_;
    Witness& witness_;
    const GuestState& state_ = witness_.state();
    Findings& findings_;
    CallTree calls_;
    HappensBefore order_;
    OrderedSignals signals_{order_};
    AccessHistory history_;
    std::vector<Cpu> cpus_;
    std::vector<std::vector<VirtAddr>> atomic_code_;  // by image: where the code of atomics starts and ends, in turn
    std::set<std::array<u64, 4>> reported_;           // the instructions and their callers
};

}  // namespace smpscope
