#include "emu/check/happens_before.h"

namespace smpscope {

HappensBefore::HappensBefore(unsigned cpus) : cpus_(cpus, Clock(cpus)), interrupts_(cpus) {
    for (unsigned cpu = 0; cpu < cpus; ++cpu) cpus_[cpu][cpu] = 1;
}

void HappensBefore::release(CpuId cpu, Clock& into) {
    decide(cpu, true);
    Clock& own = cpus_[cpu];
    into.resize(own.size());
    for (std::size_t index = 0; index < own.size(); ++index) into[index] = std::max(into[index], own[index]);
    ++own[cpu];
}

void HappensBefore::acquire(CpuId cpu, const Clock& from) {
    Clock& own = cpus_[cpu];
    for (std::size_t index = 0; index < from.size(); ++index) own[index] = std::max(own[index], from[index]);
}

void HappensBefore::observe(CpuId cpu, PhysAddr address) { acquire(cpu, words_[address / page_size][address]); }

void HappensBefore::take(const LockEvent& event) {
    if (event.lock >= locks_.size()) locks_.resize(event.lock + 1);
    LockClocks& lock = locks_[event.lock];
    if (event.op == LockOp::Release) release(event.cpu, event.shared ? lock.readers : lock.writers);
    if (event.op == LockOp::Acquired) acquire(event.cpu, lock.writers);
    if (event.op == LockOp::Acquired && !event.shared) acquire(event.cpu, lock.readers);
}

void HappensBefore::take(const ThreadEvent& event) {
    switch (event.op) {
    case ThreadOp::Switch:
        if (event.thread != 0) release(event.cpu, threads_[event.thread]);
        if (event.subject != 0) acquire(event.cpu, threads_[event.subject]);
        return;
    case ThreadOp::Start:
    case ThreadOp::Ready: return release(event.cpu, threads_[event.subject]);
    case ThreadOp::Publish: return publish(event.cpu, event.subject);
    case ThreadOp::Observe: return observe(event.cpu, event.subject);
    default: return;
    }
}

void HappensBefore::take(const ControlEvent& event) {
    if (event.kind == ControlKind::Interrupt || event.kind == ControlKind::Startup)
        acquire(event.cpu, interrupts_[event.cpu]);
}

}  // namespace smpscope
