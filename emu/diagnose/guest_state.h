// What a guest's threads are doing, as far as its markers tell: what each holds, waits for and sleeps on.
#pragma once

#include <array>
#include <map>
#include <optional>
#include <unordered_map>

#include "emu/diagnose/finding.h"
#include "emu/trace/lock_ledger.h"
#include "emu/trace/objects.h"
#include "emu/trace/sink.h"

namespace smpscope {

struct Slumber {
    u64 channel = 0;
    Moment at;
    // The channel's last wakeup, if that came while the thread was on its way to sleep and none has come since.
    std::optional<Moment> early_wakeup{};
    // The thread's release of a lock that this waker then held, and that the thread did not take again.
    std::optional<LockClaim> gap{};
};

struct GuestThread {
    StringId name = 0;
    u32 pid = 0;
    CpuId cpu = no_cpu;  // while it runs
    bool is_ready = false;
    Cycle running_since = 0;
    std::vector<ControlEvent> handlers;  // entered and not yet left, outermost first
    std::optional<Slumber> sleep;
    std::optional<Slumber> last_sleep;                      // the same, but kept until the thread runs again
    std::array<std::optional<LockClaim>, 2> last_released;  // a spinlock and a sleeping lock

    [[nodiscard]] bool is_in_interrupt() const {
        return !handlers.empty() && handlers.back().kind == ControlKind::Interrupt;
    }
};

struct GuestCpu {
    ThreadKey thread = 0;
    GuestThread* running = nullptr;
    std::map<u8, IpiEvent> ipis;      // the last of each vector
    std::optional<IpiEvent> startup;  // the last startup IPI to reach it
    bool has_left_real_mode = false;  // since it started
};

struct GuestPanic {
    Moment at;
    StringId message = 0;
};

class GuestState final : public EventSink {
public:
    explicit GuestState(const Catalog& catalog);
    GuestState(const GuestState&) = delete;
    GuestState& operator=(const GuestState&) = delete;

    void on_lock(const LockEvent& event) override;
    void on_thread(const ThreadEvent& event) override;
    void on_object(const ObjectEvent& event) override;
    void on_control(const ControlEvent& event) override;
    void on_ipi(const IpiEvent& event) override;

    [[nodiscard]] const Catalog& catalog() const { return catalog_; }
    [[nodiscard]] const std::map<ThreadKey, GuestThread>& threads() const { return threads_; }
    [[nodiscard]] const GuestCpu& cpu(CpuId cpu) const { return cpus_[cpu]; }
    [[nodiscard]] const std::vector<LockClaim>& holds() const { return ledger_.holds(); }
    [[nodiscard]] const LockClaim* wait_of(ThreadKey thread) const { return ledger_.wait_of(thread); }
    [[nodiscard]] const std::optional<GuestPanic>& panic() const { return panic_; }
    // When a thread last got a CPU; nothing if the guest marks no threads.
    [[nodiscard]] std::optional<Cycle> last_switch() const { return last_switch_; }
    // The first time that a thread got a CPU while it was still on another, and that other CPU.
    [[nodiscard]] const std::optional<std::pair<Moment, CpuId>>& double_run() const { return double_run_; }
    [[nodiscard]] const ObjectMap& objects() const { return objects_; }

    [[nodiscard]] Moment moment(CpuId cpu, Cycle cycle, StackId stack) const {
        return ledger_.moment(cpu, cycle, stack);
    }
    [[nodiscard]] LockClaim claim(const LockEvent& event) const;
    [[nodiscard]] bool is_spinlock(LockId lock) const { return catalog_.locks[lock].lock_class == LockClass::Spin; }
    [[nodiscard]] bool is_held_on(const LockClaim& hold, CpuId cpu) const { return ledger_.is_held_on(hold, cpu); }

    // Words for reports.
    [[nodiscard]] std::string thread_name(StringId name, u32 pid) const;  // "thread 'sh' (pid 2)"
    [[nodiscard]] std::string who(const Moment& moment) const;            // "thread 'sh' (pid 2) on CPU 1"
    [[nodiscard]] std::string lock_name(LockId lock) const;               // "'kmem'"
    [[nodiscard]] std::string channel_name(u64 channel) const;
    [[nodiscard]] StackText stack(const Moment& moment) const;
    // The same from the code that uses the lock.
    [[nodiscard]] StackText stack(const LockClaim& claim) const;

private:
    struct Wakeup {
        Moment at;
        std::vector<LockId> held;
    };

    void switch_thread(const ThreadEvent& event);
    void forget_thread(ThreadKey key);
    void note_sleep(const ThreadEvent& event);
    void note_wakeup(const ThreadEvent& event);

    const Catalog& catalog_;
    std::map<ThreadKey, GuestThread> threads_;
    std::array<GuestCpu, max_cpus> cpus_;
    LockLedger ledger_{catalog_};
    std::unordered_map<u64, Wakeup> wakeups_;  // the last on each channel
    ObjectMap objects_;
    ObjectMap objects_by_address_;  // the kernel's, for channels, which have no physical address
    std::optional<GuestPanic> panic_;
    std::optional<Cycle> last_switch_;
    std::optional<std::pair<Moment, CpuId>> double_run_;
    bool marks_readiness_ = false;
};

}  // namespace smpscope
