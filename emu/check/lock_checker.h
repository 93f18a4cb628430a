// --check locks: the rules for locks and sleep that can be checked from their markers.
#pragma once

#include <set>

#include "emu/check/findings.h"
#include "emu/check/lock_order.h"
#include "emu/diagnose/stalemate.h"

namespace smpscope {

// As a sink it must get each event before the state does. As an observer it takes only ticks, to see what has stood
// still.
class LockChecker final : public EventSink, public MachineObserver {
public:
    LockChecker(const GuestState& state, Findings& findings, bool is_restored);

    void on_lock(const LockEvent& event) override;
    void on_thread(const ThreadEvent& event) override;
    void on_object(const ObjectEvent& event) override { order_.forget(event.physical, event.size); }

    [[nodiscard]] Cycle tick_interval() const override { return settling_time; }
    void on_tick(Cycle now) override;
    void on_stop(Cycle now) override { on_tick(now); }

private:
    // The first use of each sort of the spinlocks of one name.
    struct InterruptUse {
        std::optional<LockClaim> in_handler, with_interrupts_on;
        u64 vector = 0;
    };

    // A restored run begins with locks held and awaited, and only a wait tells a lock's name and class. So there a lock
    // is left alone until one acquisition of it has been seen from its wait on.
    [[nodiscard]] bool is_followed(LockId lock) const { return !is_restored_ || followed_.contains(lock); }
    void follow(const LockEvent& event);

    void check_order(const LockClaim& wait);
    void check_post(const LockClaim& post);
    void check_exclusion(const LockClaim& hold);
    void check_release(const LockClaim& release);
    void check_interrupts(const LockClaim& use);
    void check_sleeper(ThreadKey key, const GuestThread& thread);
    // Whether this is new: a bug in a loop is found many times, and putting it in words is slow.
    [[nodiscard]] bool is_new(const Moment& one, const Moment& other);
    void report(Finding finding, LockId lock);

    const GuestState& state_;
    Findings& findings_;
    bool is_restored_;
    std::set<LockId> followed_;
    LockOrder order_{state_};
    std::map<std::string, InterruptUse> interrupt_uses_;
    std::map<std::pair<ThreadKey, LockId>, u64> units_taken_;  // of semaphores, and not yet posted back
    std::set<std::pair<StackId, StackId>> reported_;
    std::set<Cycle> deadlocks_;  // by when they formed
};

}  // namespace smpscope
