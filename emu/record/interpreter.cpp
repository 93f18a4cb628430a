#include "emu/record/interpreter.h"

#include <fmt/core.h>

#include <algorithm>

#include "emu/symbols/names.h"

namespace smpscope {
namespace {

LockClass class_of(MarkedLockClass marked) {
    if (marked == MarkedLockClass::Spin || marked == MarkedLockClass::SpinReader) return LockClass::Spin;
    return marked == MarkedLockClass::Semaphore ? LockClass::Semaphore : LockClass::Sleep;
}

bool is_reader(MarkedLockClass marked) {
    return marked == MarkedLockClass::Reader || marked == MarkedLockClass::SpinReader;
}

// A lock with neither a name nor a symbol goes by the function that first asked for it, and so joins its like.
std::string name_by_caller(const std::vector<Frame>& frames, bool is_discovered) {
    const auto own = std::ranges::find(frames, false, &Frame::inlined);
    if (is_discovered && own != frames.begin() && own != frames.end()) return fmt::format("({})", own->function);
    return frames.end() - own > 1 && !own[1].function.empty() ? fmt::format("({})", own[1].function) : "";
}

}  // namespace

void FiringInterpreter::interpret(const Firing& firing, ImageId image, StackId stack) {
    const auto [first, second, third] = firing.arguments;
    ThreadEvent event{
        .cycle = firing.cycle, .thread = cpus_[firing.cpu].thread, .subject = first, .stack = stack, .cpu = firing.cpu};
    switch (firing.kind) {
    case MarkerKind::LockWait: return interpret_lock(firing, image, stack, LockOp::Wait);
    case MarkerKind::LockAcquired: return interpret_lock(firing, image, stack, LockOp::Acquired);
    case MarkerKind::LockRelease: return interpret_lock(firing, image, stack, LockOp::Release);
    case MarkerKind::LockAbandoned: return interpret_lock(firing, image, stack, LockOp::Abandoned);
    case MarkerKind::Object:
    case MarkerKind::MemoryFreed: {
        const StringId type = firing.kind == MarkerKind::Object ? tables_.string(firing.text) : 0;
        const ObjectEvent object{firing.cycle,
                                 first,
                                 firing.physical,
                                 second,
                                 type,
                                 image,
                                 firing.cpu,
                                 firing.frame_offset.has_value(),
                                 firing.frame_offset.value_or(0)};
        objects_.update(object);
        ledger_.follow(object);
        return sink_.put(object);
    }
    case MarkerKind::ThreadSwitch:
        event.text = tables_.string(firing.text);
        event.pid = static_cast<u32>(third);
        switch_thread(firing);
        break;
    case MarkerKind::Sleep: event.op = ThreadOp::Sleep; break;
    case MarkerKind::Panic:
        event.op = ThreadOp::Panic;
        event.text = tables_.string(firing.text);
        break;
    case MarkerKind::Publish:
    case MarkerKind::Observe:
        event.op = firing.kind == MarkerKind::Publish ? ThreadOp::Publish : ThreadOp::Observe;
        event.subject = firing.physical;
        break;
    case MarkerKind::ThreadStart: event.op = ThreadOp::Start; break;
    case MarkerKind::ThreadReady: event.op = ThreadOp::Ready; break;
    case MarkerKind::Wakeup: event.op = ThreadOp::Wakeup; break;
    case MarkerKind::RegionBegin:
    case MarkerKind::RegionEnd:
    case MarkerKind::Remark: return;  // these go into the catalog
    }
    ledger_.follow(event);
    sink_.put(event);
}

void FiringInterpreter::interpret_lock(const Firing& firing, ImageId image, StackId stack, LockOp op) {
    const ThreadCounts counts = thread_counts(firing);
    const auto marked_class = static_cast<MarkedLockClass>(firing.arguments[2]);
    LockEvent event{.cycle = firing.cycle,
                    .thread = cpus_[firing.cpu].thread,
                    .transactions = static_cast<u32>(counts.transactions),
                    .failed_atomics = static_cast<u32>(counts.failed_atomics),
                    .stack = stack,
                    .cpu = firing.cpu,
                    .op = op,
                    .shared = op == LockOp::Wait && is_reader(marked_class),
                    .interrupts_enabled = firing.interrupts_enabled,
                    .spins = op == LockOp::Wait && class_of(marked_class) == LockClass::Spin,
                    .is_try = firing.is_try,
                    .was_contended = firing.was_contended,
                    .waited = firing.waited,
                    .call = op == LockOp::Release ? 0 : firing.call};
    if (firing.call != 0 && (op == LockOp::Acquired || op == LockOp::Abandoned)) {
        const std::optional<LockId> awaited = std::exchange(calls_[firing.call], std::nullopt);
        if (!awaited) return;
        event.lock = *awaited;
    } else {
        event.lock = identify_lock(firing, image, stack);
        if (firing.call != 0 && op == LockOp::Wait) calls_[firing.call] = event.lock;
    }
    ledger_.complete(event);
    if (op == LockOp::Release) tables_.hold(event);
    sink_.put(event);
}

LockId FiringInterpreter::identify_lock(const Firing& firing, ImageId image, StackId stack) {
    const VirtAddr address = firing.arguments[0];
    const bool describes = firing.kind == MarkerKind::LockWait;
    const auto [entry, is_new] = locks_.try_emplace(firing.physical);
    KnownLock& known = entry->second;
    if (!is_new && !describes) return known.id;

    // The memory may hold another lock by now.
    const DataAddress place =
        !firing.text.empty() ? DataAddress{address, image} : objects_.locate(image, address, firing.physical);
    const LockClass lock_class =
        describes ? class_of(static_cast<MarkedLockClass>(firing.arguments[2])) : LockClass::Spin;
    // One lock may have waiters that sleep and waiters that spin.
    const bool is_same_kind = (known.lock_class == LockClass::Semaphore) == (lock_class == LockClass::Semaphore);
    if (!is_new && known.text == firing.text && known.place == place && is_same_kind) return known.id;

    std::string name = firing.text;
    if (name.empty() && (firing.call != 0 || firing.is_discovered) && !field_at(catalog_, place))
        name = name_by_caller(catalog_.frames(stack), firing.is_discovered);
    if (name.empty()) name = without_indices(name_at(catalog_, place, Naming::Lock));
    known = {tables_.lock({name, address, firing.physical, image, lock_class, firing.is_discovered}), firing.text,
             place, lock_class};
    return known.id;
}

FiringInterpreter::ThreadCounts FiringInterpreter::thread_counts(const Firing& firing) const {
    const ThreadCounts& bias = cpus_[firing.cpu].bias;
    return {firing.transactions + bias.transactions, firing.failed_atomics + bias.failed_atomics};
}

void FiringInterpreter::switch_thread(const Firing& firing) {
    Cpu& cpu = cpus_[firing.cpu];
    parked_threads_[cpu.thread] = thread_counts(firing);
    cpu.thread = firing.arguments[0];
    const ThreadCounts& resumed = parked_threads_[cpu.thread];
    cpu.bias = {resumed.transactions - firing.transactions, resumed.failed_atomics - firing.failed_atomics};
}

}  // namespace smpscope
