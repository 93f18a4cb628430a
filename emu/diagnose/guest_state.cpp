#include "emu/diagnose/guest_state.h"

#include <fmt/core.h>

#include <algorithm>

namespace smpscope {
namespace {

// A guest whose handlers never return must not make their list grow for ever.
constexpr std::size_t most_handlers = 1024;

}  // namespace

GuestState::GuestState(const Catalog& catalog) : catalog_(catalog) {
    for (CpuId cpu = 0; cpu < catalog.run.topology.cpus; ++cpu) {
        cpus_[cpu].thread = scheduler_of(cpu);
        cpus_[cpu].running = &threads_[scheduler_of(cpu)];
        cpus_[cpu].running->cpu = cpu;
    }
}

LockClaim GuestState::claim(const LockEvent& event) const {
    return {event.lock, moment(event.cpu, event.cycle, event.stack), event.shared, event.interrupts_enabled};
}

void GuestState::on_lock(const LockEvent& event) {
    ledger_.follow(event);
    GuestThread& thread = *cpus_[event.cpu].running;
    if (event.op == LockOp::Acquired) {
        for (std::optional<LockClaim>& released : thread.last_released)
            if (released && released->lock == event.lock) released.reset();
    }
    if (event.op != LockOp::Release || event.other == no_cpu) return;

    // A lock that is let go while a spinlock is still held opens no gap: that is how sleep() is meant to work.
    const bool holds_spinlock = std::ranges::any_of(
        holds(), [&](const LockClaim& other) { return is_held_on(other, event.cpu) && is_spinlock(other.lock); });
    if (!holds_spinlock && !thread.is_in_interrupt())
        thread.last_released[is_spinlock(event.lock) ? 0 : 1] = claim(event);
}

void GuestState::on_thread(const ThreadEvent& event) {
    ledger_.follow(event);
    switch (event.op) {
    case ThreadOp::Switch: return switch_thread(event);
    case ThreadOp::Start: return forget_thread(event.subject);
    case ThreadOp::Sleep: return note_sleep(event);
    case ThreadOp::Wakeup: return note_wakeup(event);
    case ThreadOp::Ready:
        marks_readiness_ = threads_[event.subject].is_ready = true;
        return threads_[event.subject].sleep.reset();
    case ThreadOp::Panic:
        if (!panic_) panic_ = {moment(event.cpu, event.cycle, event.stack), event.text};
        return;
    case ThreadOp::Publish:
    case ThreadOp::Observe: return;
    }
}

void GuestState::switch_thread(const ThreadEvent& event) {
    GuestCpu& cpu = cpus_[event.cpu];
    const ThreadKey key = event.subject != 0 ? event.subject : scheduler_of(event.cpu);
    GuestThread& next = threads_[key];
    if (key != cpu.thread) {
        if (next.cpu != no_cpu && cpus_[next.cpu].thread == key && !double_run_)
            double_run_ = {{event.cycle, key, event.stack, event.text, event.pid, event.cpu}, next.cpu};
        if (next.pid != event.pid) forget_thread(key);
        cpu.running->cpu = no_cpu;
        cpu.thread = key;
        cpu.running = &next;
        next.cpu = event.cpu;
        next.running_since = event.cycle;
        next.is_ready = false;
        if (next.last_sleep) next.last_released = {};
        next.sleep = next.last_sleep = std::nullopt;
    }
    if (event.subject == 0) return;
    next.name = event.text;
    next.pid = event.pid;
    last_switch_ = event.cycle;
}

void GuestState::forget_thread(ThreadKey key) {
    GuestThread& thread = threads_[key];
    if (thread.cpu == no_cpu) thread = {};
}

void GuestState::note_sleep(const ThreadEvent& event) {
    GuestThread& thread = *cpus_[event.cpu].running;
    Slumber& sleep = thread.sleep.emplace(Slumber{event.subject, moment(event.cpu, event.cycle, event.stack)});
    thread.last_sleep = sleep;
    const auto last = wakeups_.find(event.subject);
    if (last == wakeups_.end()) return;
    const Wakeup& wakeup = last->second;
    for (const std::optional<LockClaim>& released : thread.last_released) {
        if (released && released->at.cycle < wakeup.at.cycle && std::ranges::count(wakeup.held, released->lock) != 0)
            sleep.gap = released;
    }
    if (sleep.gap || (wakeup.at.cycle >= thread.running_since && wakeup.at.thread != sleep.at.thread))
        sleep.early_wakeup = wakeup.at;
}

void GuestState::note_wakeup(const ThreadEvent& event) {
    Wakeup& wakeup = wakeups_[event.subject];
    wakeup.at = moment(event.cpu, event.cycle, event.stack);
    wakeup.held.clear();
    for (const LockClaim& hold : holds())
        if (is_held_on(hold, event.cpu)) wakeup.held.push_back(hold.lock);

    for (auto& [key, thread] : threads_) {
        if (!thread.sleep || thread.sleep->channel != event.subject) continue;
        thread.sleep->early_wakeup.reset();
        thread.sleep->gap.reset();
        // Unless the guest says whom a wakeup wakes, it is taken to wake all.
        if (marks_readiness_) continue;
        thread.sleep.reset();
        thread.is_ready = true;
    }
}

void GuestState::on_object(const ObjectEvent& event) {
    objects_.update(event);
    ObjectEvent by_address = event;
    by_address.physical = event.address;
    if (event.image == kernel_image) objects_by_address_.update(by_address);
    ledger_.follow(event);
}

void GuestState::on_control(const ControlEvent& event) {
    GuestCpu& cpu = cpus_[event.cpu];
    std::vector<ControlEvent>& handlers = cpu.running->handlers;
    switch (event.kind) {
    case ControlKind::Interrupt:
    case ControlKind::Exception:
    case ControlKind::SoftwareInterrupt:
        if (handlers.size() == most_handlers) handlers.pop_back();
        return handlers.push_back(event);
    case ControlKind::InterruptReturn:
        if (!handlers.empty()) handlers.pop_back();
        return;
    case ControlKind::Startup: cpu.has_left_real_mode = false; return handlers.clear();
    case ControlKind::ModeSwitch:
        cpu.has_left_real_mode |= static_cast<CpuMode>(event.value) != CpuMode::Real;
        return handlers.clear();
    default: return;
    }
}

void GuestState::on_ipi(const IpiEvent& event) {
    if (event.kind == IpiKind::Startup) cpus_[event.to].startup = event;
    if (event.kind == IpiKind::Fixed || event.kind == IpiKind::LowestPriority)
        cpus_[event.to].ipis[event.vector] = event;
}

std::string GuestState::thread_name(StringId name, u32 pid) const {
    if (name == 0) return pid != 0 ? fmt::format("the thread of pid {}", pid) : "a thread that has yet to run";
    return fmt::format("thread '{}' (pid {})", catalog_.strings[name], pid);
}

std::string GuestState::who(const Moment& moment) const {
    if (moment.thread == scheduler_of(moment.cpu)) return fmt::format("CPU {}", moment.cpu);
    return fmt::format("{} on CPU {}", thread_name(moment.name, moment.pid), moment.cpu);
}

std::string GuestState::lock_name(LockId lock) const { return fmt::format("'{}'", catalog_.locks[lock].name); }

std::string GuestState::channel_name(u64 channel) const {
    const Symbol* variable = catalog_.symbols.kernel().variable_at(channel);
    if (variable != nullptr && variable->address == channel) return variable->name;
    return name_at(catalog_, objects_by_address_.locate(kernel_image, channel, channel), Naming::Lock);
}

StackText GuestState::stack(const Moment& moment) const { return stack_text(catalog_.frames(moment.stack)); }

// A function such as sleep() lets a lock go and takes it again, which makes it the lock's own. But the bug may be
// there, so an account leaves out only the innermost real call, and what is inlined around it.
StackText GuestState::stack(const LockClaim& claim) const {
    const std::vector<Frame> frames = catalog_.frames(claim.at.stack);
    const auto user = frames.end() - std::ssize(catalog_.caller_of_lock(claim.at.stack));
    auto first = std::ranges::find(frames.begin(), user, false, &Frame::inlined);
    if (first != user) first = std::ranges::find(first + 1, user, false, &Frame::inlined);
    return stack_text({first, frames.end()});
}

}  // namespace smpscope
