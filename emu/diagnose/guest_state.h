// What a guest's threads are doing, as far as its markers tell: what each holds, waits for and sleeps on.
#pragma once

#include <array>
#include <map>
#include <optional>
#include <unordered_map>

#include "emu/diagnose/finding.h"
#include "emu/trace/objects.h"
#include "emu/trace/sink.h"

namespace smpscope {

// A thread of the guest's, or what a CPU runs between threads.
using ThreadKey = u64;
constexpr ThreadKey scheduler_of(CpuId cpu) { return ~u64{cpu}; }

// Who did something, where and when.
struct Moment {
    Cycle cycle = 0;
    ThreadKey thread = 0;
    StackId stack = 0;
    StringId name = 0;  // of the thread then
    u32 pid = 0;
    CpuId cpu = 0;
};

// A wait for a lock or a hold of it, since `at`.
struct LockClaim {
    LockId lock = 0;
    Moment at;
    bool shared = false;
    bool interrupts_enabled = false;
    bool crossed_switch = false;  // a hold that its thread left behind on its CPU
};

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
    std::vector<LockClaim> waits;        // a handler may wait on top of the code that it interrupted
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
    [[nodiscard]] const std::vector<LockClaim>& holds() const { return holds_; }
    [[nodiscard]] const std::optional<GuestPanic>& panic() const { return panic_; }
    // When a thread last got a CPU; nothing if the guest marks no threads.
    [[nodiscard]] std::optional<Cycle> last_switch() const { return last_switch_; }
    // The first time that a thread got a CPU while it was still on another, and that other CPU.
    [[nodiscard]] const std::optional<std::pair<Moment, CpuId>>& double_run() const { return double_run_; }
    [[nodiscard]] const ObjectMap& objects() const { return objects_; }

    [[nodiscard]] Moment moment(CpuId cpu, Cycle cycle, StackId stack) const;
    [[nodiscard]] LockClaim claim(const LockEvent& event) const;
    [[nodiscard]] bool is_spinlock(LockId lock) const { return catalog_.locks[lock].lock_class == LockClass::Spin; }
    // Whether the hold belongs to what runs on the CPU. A kernel's spinlock stays with the CPU across a switch.
    [[nodiscard]] bool is_held_on(const LockClaim& hold, CpuId cpu) const;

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

    void release(const LockEvent& event);
    void switch_thread(const ThreadEvent& event);
    void forget_thread(ThreadKey key);
    void note_sleep(const ThreadEvent& event);
    void note_wakeup(const ThreadEvent& event);

    const Catalog& catalog_;
    std::map<ThreadKey, GuestThread> threads_;
    std::array<GuestCpu, max_cpus> cpus_;
    std::vector<LockClaim> holds_;
    std::unordered_map<u64, Wakeup> wakeups_;  // the last on each channel
    ObjectMap objects_;
    ObjectMap objects_by_address_;  // the kernel's, for channels, which have no physical address
    std::optional<GuestPanic> panic_;
    std::optional<Cycle> last_switch_;
    std::optional<std::pair<Moment, CpuId>> double_run_;
    bool marks_readiness_ = false;
};

}  // namespace smpscope
