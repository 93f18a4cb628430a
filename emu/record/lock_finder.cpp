#include "emu/record/lock_finder.h"

#include <algorithm>

namespace smpscope {
namespace {

using ShapeKind = LockShape::Kind;

bool comes_later(const LockStep* one, const LockStep* other) {
    return std::tie(one->cycle, one->cpu, one->sequence) > std::tie(other->cycle, other->cpu, other->sequence);
}

GuestWord word_of(const Reference& access) { return {access.address, access.size}; }

Cycle arrival_of(const Access& load) { return std::max(load.issued + load.latency, load.cycle + 1); }

std::optional<u8> cached_byte(const Core& core, VirtAddr address, PhysAddr physical) {
    u8 byte = 0;
    if (!core.has_line(line_of(physical)) || !core.peek_stack(address, {&byte, 1})) return std::nullopt;
    return byte;
}

}  // namespace

LockStep& LockFinder::make_step(const Core& core, FoundLock& lock, LockStep::Kind kind, Cycle cycle) {
    if (spare_.empty()) spare_.push_back(&steps_.emplace_back());
    LockStep& step = *spare_.back();
    spare_.pop_back();
    cpus_[core.id()].last_step = cycle;
    const CoreStatistics counts = core.statistics();
    step = {.cycle = cycle,
            .began = std::min(core.instruction_start(), cycle),
            .sequence = sequence_++,
            .lock = &lock,
            .kind = kind,
            .cpu = core.id(),
            .user = core.registers().cpl == 3,
            .interrupts_enabled = core.registers().flags.has(flag::IF),
            .gate_value = {},
            .transactions = counts.transactions,
            .failed_atomics = counts.failed_atomics};
    return step;
}

void LockFinder::postpone(LockStep& step) {
    heap_.push_back(&step);
    std::ranges::push_heap(heap_, comes_later);
}

LockStep& LockFinder::add_step(const Core& core, FoundLock& lock, LockStep::Kind kind, Cycle cycle) {
    LockStep& step = make_step(core, lock, kind, cycle);
    postpone(step);
    return step;
}

void LockFinder::add_stack(LockStep& step, const Core& core, VirtAddr pc) {
    step.handlers = calls_.handlers_of(core);
    addresses_.clear();
    calls_.walk(core, pc, addresses_);
    step.depth = static_cast<u32>(std::min(addresses_.size(), step.stack.size()));
    std::copy_n(addresses_.begin(), step.depth, step.stack.begin());
}

const LockStep* LockFinder::take_step(Cycle cycle) {
    if (heap_.empty() || heap_.front()->cycle > cycle) return nullptr;
    std::ranges::pop_heap(heap_, comes_later);
    spare_.push_back(heap_.back());
    heap_.pop_back();
    return spare_.back();
}

// The answer is kept for each context. A lock that is known can be rehearsed as if it were free.
const LockShape& LockFinder::shape_of(const Core& core, const LockedUpdate& update, const FoundLock* known) {
    constexpr unsigned most_tries = 4;
    Verdict& verdict = verdicts_[calls_.context_of(core, update.access.pc)];
    // With the lock known, code that showed nothing by itself gets another hearing.
    if (known != nullptr && !std::exchange(verdict.knows_lock, true) && !verdict.shape.is_lock())
        verdict = {.shape = {}, .knows_lock = true};
    if (verdict.shape.kind != ShapeKind::Unknown || verdict.tries == most_tries) return verdict.shape;
    ++verdict.tries;
    // Whoever has changed the word as a taker changes it next to give the lock up.
    if (known != nullptr && std::ranges::count(cpus_[core.id()].taken, known) != 0 && update.before != update.after) {
        verdict.shape.kind = ShapeKind::NoLock;
        return verdict.shape;
    }
    Rehearsal start(core, update.access.pc);
    start.poke(word_of(update.access),
               known != nullptr ? known->free_value & word_of(update.access).mask() : update.before);
    return verdict.shape = find_shape(start, word_of(update.access), known != nullptr ? &known->shape : nullptr);
}

PhysAddr LockFinder::add_gate(const Core& core, VirtAddr address, FoundLock& lock) {
    const PhysAddr physical = core.peek_translation(address).value_or(0);
    std::vector<Gate>& gates = gates_[line_of(physical)];
    const auto offset = static_cast<u8>(offset_in_line(physical));
    const auto gate = std::ranges::find(gates, offset, &Gate::offset);
    (gate != gates.end() ? *gate : gates.emplace_back()) = {offset, &lock};
    core.watch_stores(line_of(physical));
    return physical;
}

FoundLock& LockFinder::add_lock(const Core& core, const LockedUpdate& update, const LockShape& shape) {
    FoundLock& lock =
        locks_.emplace_back(FoundLock{word_of(update.access), update.access.physical, shape, update.before});
    by_word_[lock.physical] = &lock;
    doubts_.erase(lock.physical);
    const auto changed_byte = static_cast<unsigned>(std::countr_zero(update.before ^ update.after)) / 8;
    if (shape.kind == ShapeKind::Exclusive) lock.shape.blocking_value = update.after;
    if (!shape.has_queue()) add_gate(core, lock.word.address + changed_byte, lock);
    return lock;
}

void LockFinder::on_atomic(const Core& core, const LockedUpdate& update) {
    const auto found = by_word_.find(update.access.physical);
    if (found != by_word_.end() && found->second == nullptr) return;
    FoundLock* lock = found != by_word_.end() && !found->second->is_gone ? found->second : nullptr;
    // With sequential consistency, a compiler makes a store of `xchg`.
    if (update.before != update.after && (lock == nullptr || lock->shape.has_queue())) {
        note_write(core, update.access, update.done, lock);
        for (LockStep* step : writes_) postpone(*step);
        if (lock == nullptr && !writes_.empty()) return;
    }
    if (lock == nullptr) {
        if (update.before == update.after) return;
        const LockShape& shape = shape_of(core, update, nullptr);
        constexpr std::size_t most_doubts = 1 << 14;
        const bool has_waited = update.done > core.instruction_start() + 1;
        if (!shape.is_lock() && has_waited && doubts_.size() < most_doubts && shape.doubt != Doubt::None) {
            Doubt& doubt = doubts_[update.access.physical];
            doubt = std::max(doubt, shape.doubt);
        }
        if (!shape.is_lock()) return;
        lock = &add_lock(core, update, shape);
    }
    lock->shape.has_queue() ? note_queue_update(core, update, *lock) : note_flag_update(core, update, *lock);
}

void LockFinder::note_flag_update(const Core& core, const LockedUpdate& update, FoundLock& lock) {
    Cpu& cpu = cpus_[core.id()];
    const bool changes = update.before != update.after;
    if (!changes && cpu.trying == &lock) return;
    const LockShape& shape = shape_of(core, update, &lock);
    const bool attempts = shape.is_lock() && !shape.has_queue();
    if (!attempts && !changes) return;

    const bool shared = shape.kind == ShapeKind::Shared;
    if (attempts && !shared && changes && update.before == lock.free_value) lock.shape.blocking_value = update.after;
    cpu.trying = changes || shape.gives_up ? nullptr : &lock;
    if (changes) std::erase(cpu.taken, &lock);
    constexpr std::size_t most_taken = 16;
    if (changes && attempts && cpu.taken.size() < most_taken) cpu.taken.push_back(&lock);

    LockStep& step = add_step(core, lock, LockStep::Kind::Atomic, update.done);
    step.attempts = attempts;
    step.shared = shared;
    step.gives_up = shape.gives_up;
    step.operation = shape.operation;
    step.before = update.before;
    step.after = update.after;
    add_stack(step, core, update.access.pc);
}

void LockFinder::note_queue_update(const Core& core, const LockedUpdate& update, FoundLock& lock) {
    if (update.before == update.after) return;
    const LockShape& shape = lock.shape;
    LockStep& step = add_step(core, lock, LockStep::Kind::Atomic, update.done);
    step.before = update.before;
    step.after = update.after;
    add_stack(step, core, update.access.pc);
    if (shape.kind == ShapeKind::Mcs && update.after == lock.free_value) return;

    const auto offset = static_cast<u64>(shape.gate_offset);
    const VirtAddr gate = offset + (shape.kind == ShapeKind::Ticket ? update.access.address
                                    : shape.kind == ShapeKind::Mcs  ? update.after
                                                                    : update.before);
    step.gate = add_gate(core, gate, lock);
    step.gate_value = cached_byte(core, gate, step.gate);
    if (shape.kind == ShapeKind::Clh) step.own_gate = add_gate(core, update.after + offset, lock);
}

void LockFinder::note_write(const Core& core, const Reference& write, Cycle cycle, const FoundLock* but_for) {
    writes_.clear();
    const auto gates = gates_.find(write.line());
    if (gates == gates_.end()) return;
    for (const Gate& gate : gates->second) {
        if ((write.bytes() >> gate.offset & 1) == 0 || gate.lock->is_gone || gate.lock == but_for) continue;
        std::erase(cpus_[core.id()].taken, gate.lock);
        LockStep& step = *writes_.emplace_back(&make_step(core, *gate.lock, LockStep::Kind::Store, cycle));
        step.gate = write.physical - offset_in_line(write.physical) + gate.offset;
        add_stack(step, core, write.pc);
    }
}

std::span<LockStep* const> LockFinder::on_store(const Core& core, const Reference& store, Cycle cycle) {
    note_write(core, store, cycle, nullptr);
    return writes_;
}

void LockFinder::on_load_miss(const Core& core, const Access& load) {
    const auto gates = gates_.find(line_of(load.physical));
    if (gates == gates_.end()) return;
    for (const Gate& gate : gates->second) {
        FoundLock& lock = *gate.lock;
        if (lock.is_gone) continue;
        if (!lock.shape.has_queue() && std::ranges::count(cpus_[load.cpu].taken, &lock) == 0) {
            if (load.physical - lock.physical < lock.word.size) note_first_look(core, load, lock);
            continue;
        }
        LockStep& step = add_step(core, lock, LockStep::Kind::Load, arrival_of(load));
        step.gate = load.physical - offset_in_line(load.physical) + gate.offset;
        step.gate_value = cached_byte(core, load.address - offset_in_line(load.address) + gate.offset, step.gate);
    }
}

void LockFinder::note_first_look(const Core& core, const Access& load, FoundLock& lock) {
    Cpu& cpu = cpus_[load.cpu];
    if (cpu.trying == &lock) return;
    const GuestWord word{load.address - (load.physical - lock.physical), lock.word.size};
    const auto [entry, is_new] = first_looks_.try_emplace(calls_.context_of(core, load.pc));
    if (is_new) entry->second = find_first_look(Rehearsal(core, load.pc), word, lock.free_value, lock.shape);
    const std::optional<FirstLook> look = entry->second;
    if (!look) return;

    LockStep& step = add_step(core, lock, LockStep::Kind::Load, arrival_of(load));
    step.attempts = true;
    step.shared = look->shared;
    step.gives_up = look->gives_up;
    add_stack(step, core, load.pc);
    if (!look->gives_up) cpu.trying = &lock;
}

}  // namespace smpscope
