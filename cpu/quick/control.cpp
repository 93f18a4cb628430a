// Quick handlers for jumps, calls, the stack and the interrupt flag. T is the width of the stack.
#include "cpu/quick/jumps.h"
#include "cpu/quick/quick.h"

namespace smpscope {

namespace quick {
namespace {

void skip(Cpu& cpu, Op* op, Clock clock) { proceed(cpu, op, clock); }
void pause(Cpu& cpu, Op* op, Clock clock) {
    if (cpu.spin_watch.is_due(SpinWatch::pause_weight)) return stop(cpu, op, clock);
    ++cpu.pauses;
    cpu.last_pause = op->decoded->address;
    proceed(cpu, op, clock);
}
void jump(Cpu& cpu, Op* op, Clock clock) { jump_direct(cpu, op, clock + op->cost); }

void straddle(Cpu& cpu, Op* op, Clock clock) {
    if (!is_linked(cpu, op, clock)) return stop(cpu, op, clock);
    op->link->run(cpu, op->link, clock);
}

template <Condition condition>
void jump_on_condition(Cpu& cpu, Op* op, Clock clock) {
    branch(cpu, op, clock, cpu.regs.flags.holds(condition));
}

template <class T>
[[gnu::always_inline]] inline Address below_top(const Cpu& cpu) {
    return {static_cast<T>(cpu.regs.gpr[SP] - sizeof(T))};
}

template <class T, Place stack>
[[gnu::always_inline]] inline void push_into(Cpu& cpu, Value<T, stack>& slot, u64 value) {
    cpu.set(SP, static_cast<T>(cpu.regs.gpr[SP] - sizeof(T)));
    slot.write(static_cast<T>(value));
}

template <class T, Place from, Place stack = Place::Based>
void push(Cpu& cpu, Op* op, Clock clock) {
    Value<T, from> source(cpu, op, op->target, clock);
    Value<T, stack> slot(cpu, op, below_top<T>(cpu), clock);
    if (!source.can_read() || !slot.can_write()) [[unlikely]] {
        return fall_back<push<T, ported(from), Place::Ported>, stack>(cpu, op, clock);
    }
    push_into(cpu, slot, source.read());
    proceed(cpu, op, clock);
}

template <class T, Place stack = Place::Based>
void push_flags(Cpu& cpu, Op* op, Clock clock) {
    Value<T, stack> slot(cpu, op, below_top<T>(cpu), clock);
    if (!slot.can_write()) [[unlikely]] {
        return fall_back<push_flags<T, Place::Ported>, stack>(cpu, op, clock);
    }
    push_into(cpu, slot, cpu.regs.flags.value());
    proceed(cpu, op, clock);
}

// `leave` is a pop from where the frame pointer points.
template <class T, Gpr pointer, Place stack = Place::Based>
void pop(Cpu& cpu, Op* op, Clock clock) {
    const T top = cpu.get<T>(pointer);
    Value<T, stack> slot(cpu, op, Address{top}, clock);
    if (!slot.can_read()) [[unlikely]] {
        return fall_back<pop<T, pointer, Place::Ported>, stack>(cpu, op, clock);
    }
    cpu.set(SP, static_cast<T>(top + sizeof(T)));
    cpu.set(op->target, slot.read());
    proceed(cpu, op, clock);
}

// The return address is `immediate` bytes from the target.
template <class T, Place stack = Place::Based>
void call(Cpu& cpu, Op* op, Clock clock) {
    Value<T, stack> slot(cpu, op, below_top<T>(cpu), clock);
    if (!slot.can_write()) [[unlikely]] {
        return fall_back<call<T, Place::Ported>, stack>(cpu, op, clock);
    }
    push_into(cpu, slot, op->address - static_cast<u64>(i64{op->immediate}));
    jump_direct(cpu, op, clock + op->cost);
}

template <class T, Place from, bool is_call, Place stack = Place::Based>
void go_indirect(Cpu& cpu, Op* op, Clock clock) {
    Value<T, from> source(cpu, op, op->target, clock);
    Value<T, stack> slot(cpu, op, below_top<T>(cpu), clock);
    const bool has_target = source.can_read();
    if (has_target && !is_canonical(source.peek())) return stop(cpu, op, clock);
    if (!has_target || (is_call && !slot.can_write())) [[unlikely]] {
        return fall_back<go_indirect<T, ported(from), is_call, Place::Ported>, stack>(cpu, op, clock);
    }
    const T target = source.read();
    if (is_call) push_into(cpu, slot, op->decoded->address + op->decoded->insn.length);
    const bool mispredicted = cpu.predictor.mispredicts_target(static_cast<u32>(op->immediate), target);
    jump_indirect(cpu, target, clock + op->cost + penalty(cpu, mispredicted));
}

template <class T, Place stack = Place::Based>
void return_near(Cpu& cpu, Op* op, Clock clock) {
    Value<T, stack> slot(cpu, op, Address{cpu.get<T>(SP)}, clock);
    if (!slot.can_read()) [[unlikely]] {
        return fall_back<return_near<T, Place::Ported>, stack>(cpu, op, clock);
    }
    if (!is_canonical(slot.peek())) return stop(cpu, op, clock);
    const T target = slot.read();
    cpu.set(SP, static_cast<T>(cpu.regs.gpr[SP] + sizeof(T) + static_cast<T>(op->immediate)));
    jump_indirect(cpu, target, clock + op->cost);
}

template <bool enable>
void set_interrupt_flag(Cpu& cpu, Op* op, Clock clock) {
    if (cpu.regs.cpl != 0 || (enable && cpu.interrupt_line)) return stop(cpu, op, clock);
    if (enable && !cpu.regs.flags.has(flag::IF))
        cpu.shadowed_instruction = cpu.statistics.instructions + count_of(clock) + 1;
    cpu.regs.flags.assign(flag::IF, enable);
    proceed(cpu, op, clock);
}

void read_time_stamp(Cpu& cpu, Op* op, Clock clock) {
    if (cpu.regs.cr4 & cr4::TSD) return stop(cpu, op, clock);
    const u64 stamp = cpu.time_at(clock) / ticks_per_cycle + cpu.regs.tsc_offset;
    cpu.set(AX, static_cast<u32>(stamp));
    cpu.set(DX, static_cast<u32>(stamp >> 32));
    cpu.spin_watch.spoil();
    cpu.overlap.barrier();
    proceed(cpu, op, clock);
}

template <class T>
QuickHandler at_stack_width(const Decoded& decoded, Op& op) {
    using enum Mnemonic;
    const Instruction& insn = decoded.insn;
    const auto site = static_cast<i32>(BranchPredictor::site_of(decoded.address));
    if (insn.mnemonic == Jcc || insn.mnemonic == Jmp || insn.mnemonic == Call) {
        op.address = static_cast<T>(decoded.address + insn.length + insn.immediate);
        if (!is_canonical(op.address)) return nullptr;
    }
    switch (insn.mnemonic) {
    case Jmp: return jump;
    case Jcc:
        op.immediate = site;
        return by_condition(insn.condition(),
                            [](auto condition) -> QuickHandler { return jump_on_condition<condition>; });
    case Call: return call<T>;
    case JmpIndirect:
    case CallIndirect:
        op.immediate = site;
        return by_place(insn, insn.target(), [&](auto from) -> QuickHandler {
            return insn.mnemonic == CallIndirect ? go_indirect<T, from, true> : go_indirect<T, from, false>;
        });
    case Ret: return return_near<T>;
    case Push:
        if (insn.target().is_immediate()) return push<T, Place::Immediate>;
        return by_place(insn, insn.target(), [](auto from) -> QuickHandler { return push<T, from>; });
    case Pop: return insn.target().is_register() ? pop<T, SP> : nullptr;
    case Leave: op.target = BP; return pop<T, BP>;
    case Pushf: return push_flags<T>;
    default: return nullptr;
    }
}

}  // namespace
}  // namespace quick

QuickHandler quick_control(const Decoded& decoded, Op& op) {
    using namespace quick;
    if (decoded.kind == Decoded::Kind::NextLine) return jump;
    if (decoded.kind == Decoded::Kind::Straddle) return straddle;
    switch (decoded.insn.mnemonic) {
    case Mnemonic::Nop: return skip;
    case Mnemonic::Pause: return quick::pause;
    case Mnemonic::Rdtsc: return read_time_stamp;
    case Mnemonic::Cli: return set_interrupt_flag<false>;
    case Mnemonic::Sti: return set_interrupt_flag<true>;
    default:
        if (decoded.line->mode.size == CodeSize::Bits64)
            return decoded.insn.size == 8 ? at_stack_width<u64>(decoded, op) : nullptr;
        return decoded.insn.size == 4 ? at_stack_width<u32>(decoded, op) : nullptr;
    }
}

}  // namespace smpscope
