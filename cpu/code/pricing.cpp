#include "cpu/code/pricing.h"

#include <algorithm>
#include <utility>

#include "cpu/fpu/fpu.h"

namespace smpscope {

namespace {

constexpr i32 no_chain = -1;
constexpr u64 flags_bit = 1 << 16;

constexpr u64 bit_of(unsigned gpr) { return gpr == no_register ? 0 : 1U << gpr; }
u64 bit_of(const Operand& operand) {
    if (operand.kind >= Operand::Kind::Stack) return flags_bit << 1 << operand.number;
    return operand.is_register() || operand.kind == Operand::Kind::HighByte ? bit_of(operand.number) : 0;
}

// Instructions that keep the core to themselves while they run, and for how long. The small figures are those of
// Haswell in Agner Fog's instruction tables, and differ little between cores.
Cycle exclusive_cycles(const Instruction& insn, const CoreConfig& config) {
    using enum Mnemonic;
    if (insn.mnemonic == Xchg && insn.has_memory_operand()) return config.exchange;
    if (insn.lock) return config.locked;
    // clang-format off
    switch (insn.mnemonic) {
    case Div: case Idiv: case Aam: return insn.size == 8 ? config.divide64 : config.divide32;
    case Fpu: return fpu::cost_of(insn).pipelined ? 0 : fpu::cost_of(insn).cycles;
    case Pause: return config.pause;
    case Mfence: return config.fence;
    case Rdtsc: case Rdtscp: return config.rdtsc;
    case Cpuid: return config.cpuid;
    case Iret: return config.interrupt;
    case Sysenter: case Sysexit: case Syscall: case Sysret: return config.fast_system;
    case JmpFar: case CallFar: case RetFar: case Lgdt: case Lidt: case Lldt: case Ltr: case Rdmsr: case Wrmsr:
    case MovToControl: case MovToDebug: case Lmsw: case Invlpg: case Invd: case Wbinvd: return config.system;
    case MovToSegment: case PopSegment: case LoadFarPointer: case Lar: case Lsl: case Verr: case Verw: case Popf: return 18;
    case Movs: case Cmps: case Stos: case Lods: case Scas: return insn.repeat == Repeat::None ? 0 : 15;
    case Pusha: case Popa: case Enter: case Cmpxchg8b: return 8;
    case Lfence: case Sfence: case Cli: case Sti: case Cld: case Std: case Loop: case Loope: case Loopne: return 4;
    default: return 0;
    }
    // clang-format on
}

// How values pass through an instruction.
struct Flow {
    u64 reads = 0;
    u64 writes = 0;
    Cycle latency = 1;
    unsigned slots = 1;
};

// The stack pointer is left out of pushes, pops and calls: the front end keeps track of it.
Flow flow_of(const Instruction& insn, const CoreConfig& config) {
    using enum Mnemonic;
    const u64 target = bit_of(insn.target());
    const u64 source = bit_of(insn.source());
    const u64 merged = insn.size < 4 ? target : 0;  // a narrow write keeps the rest of the register
    const unsigned update_slots = insn.target().is_memory() ? 2 : 1;
    const u64 accumulator = bit_of(AX) | bit_of(DX);
    // clang-format off
    switch (insn.mnemonic) {
    case Mov: case Movzx: return {source | merged, target, 0};  // done by renaming
    case Movsx: case Lea: case Pop: return {source | merged, target};
    case Xor: case Sub: return {target == source ? 0 : target | source, target | flags_bit, 1, update_slots};
    case Add: case Or: case And: case Inc: case Dec: case Neg: case Not: case Rol: case Ror: case Shl: case Shr:
    case Sar: case Bts: case Btr: case Btc: case Bswap: return {target | source, target | flags_bit, 1, update_slots};
    case Adc: case Sbb: case Rcl: case Rcr: return {target | source | flags_bit, target | flags_bit, 1, update_slots};
    case Cmovcc: return {target | source | flags_bit, target};
    case Setcc: return {flags_bit, target};
    case Cmp: case Test: case Bt: return {target | source, flags_bit};
    case Imul: return {source | (insn.operands[2].is_immediate() ? 0 : target), target | flags_bit, config.multiply};
    case Mul: case ImulWide: return {target | bit_of(AX), accumulator | flags_bit, config.multiply + 1, 2};
    case Shld: case Shrd: return {target | source, target | flags_bit, 3};
    case Bsf: case Bsr: return {source, target | flags_bit, 3};
    case Xchg: case Xadd: case Cmpxchg: return {target | source, target | source, 2, 3};
    case Fpu: {
        const fpu::Cost cost = fpu::cost_of(insn);
        return {source | (cost.reads_target ? target : 0), cost.sets_flags ? flags_bit : target, cost.cycles};
    }
    case Cbw: return {bit_of(AX), bit_of(AX)};
    case Cwd: return {bit_of(AX), bit_of(DX)};
    case Call: case CallIndirect: case Ret: case Leave: return {0, 0, 1, 2};
    case Movs: case Cmps: case Stos: case Lods: case Scas: case Pushf: return {0, 0, 1, 4};
    default: return {};
    }
    // clang-format on
}

struct MemoryUse {
    bool loads = false;
    bool stores = false;
};

// Of the memory operand.
MemoryUse operand_use(const Instruction& insn) {
    using enum Mnemonic;
    if (!insn.has_memory_operand() || insn.mnemonic == Lea || insn.mnemonic == Nop) return {};
    if (!insn.target().is_memory()) return {.loads = true};
    // clang-format off
    switch (insn.mnemonic) {
    case Mov: case Setcc: case Pop: case Fpu: return {.stores = true};
    case Cmp: case Test: case Bt: case Mul: case ImulWide: case Push: case JmpIndirect: case CallIndirect: return {.loads = true};
    default: return {true, true};
    }
    // clang-format on
}

MemoryUse stack_use(Mnemonic mnemonic) {
    using enum Mnemonic;
    return {mnemonic == Pop || mnemonic == Ret || mnemonic == Leave,
            mnemonic == Push || mnemonic == Pushf || mnemonic == Call || mnemonic == CallIndirect};
}

bool fuses_with_jump(const Instruction& insn) {
    using enum Mnemonic;
    const Mnemonic mnemonic = insn.mnemonic;
    return mnemonic == Cmp || mnemonic == Test ||
           (!insn.target().is_memory() && (mnemonic == Add || mnemonic == Sub || mnemonic == Inc || mnemonic == Dec));
}

}  // namespace

void Pricer::restart() {
    for (unsigned to = 0; to < tracked; ++to) {
        chains_[to].fill(no_chain);
        chains_[to][to] = 0;
    }
    written_ = slots_ = loads_ = stores_ = recurrence_ = charged_ = variable_count_ = 0;
    can_fuse_ = false;
}

// Returns the variable's place among the tracked values.
std::optional<unsigned> Pricer::track_variable(const Instruction& insn) {
    if ((bit_of(insn.base) | bit_of(insn.index)) & written_) return std::nullopt;
    const Variable variable{insn.base, insn.index, insn.scale,
                            static_cast<u64>(insn.displacement) + (insn.ip_relative ? length_ : 0)};
    for (unsigned n = 0; n < variable_count_; ++n) {
        if (variables_[n] == variable) return registers + n;
    }
    if (variable_count_ == most_variables) return std::nullopt;
    variables_[variable_count_] = variable;
    return registers + variable_count_++;
}

// Of the variables that the next round of a loop will find at the same address.
Cycle Pricer::longest_chain_through_memory() const {
    i32 longest = 0;
    for (unsigned n = 0; n < variable_count_; ++n) {
        const bool moves = (bit_of(variables_[n].base) | bit_of(variables_[n].index)) & written_;
        if (!moves) longest = std::max(longest, chains_[registers + n][registers + n]);
    }
    return static_cast<Cycle>(longest);
}

Pricer::Chains Pricer::longest_chains(u64 values, Cycle plus) const {
    Chains longest;
    longest.fill(no_chain);
    for_each_bit(values, [&](unsigned through) {
        for (unsigned from = 0; from < tracked; ++from) {
            const i32 chain = chains_[through][from];
            if (chain != no_chain) longest[from] = std::max(longest[from], chain + static_cast<i32>(plus));
        }
    });
    return longest;
}

Tick Pricer::add(const Instruction& insn) {
    length_ += insn.length;
    if (const Cycle cycles = exclusive_cycles(insn, config_)) {
        restart();
        return cycles * ticks_per_cycle;
    }

    const Flow flow = flow_of(insn, config_);
    Chains result = longest_chains(flow.reads, flow.latency);
    if (insn.has_memory_operand()) {
        const Cycle load = insn.mnemonic == Mnemonic::Lea ? 0 : load_latency_;
        const Chains by_address = longest_chains(bit_of(insn.base) | bit_of(insn.index), load + flow.latency);
        std::ranges::transform(result, by_address, result.begin(), std::ranges::max);
    }
    const MemoryUse operand = operand_use(insn);
    if (const auto variable = operand.loads || operand.stores ? track_variable(insn) : std::nullopt) {
        if (operand.loads) {
            const Chains by_value = longest_chains(u64{1} << *variable, config_.store_forward + flow.latency);
            std::ranges::transform(result, by_value, result.begin(), std::ranges::max);
        }
        if (operand.stores) chains_[*variable] = result;
    }
    for_each_bit(flow.writes, [&](unsigned to) {
        chains_[to] = result;
        recurrence_ = std::max(recurrence_, static_cast<Cycle>(std::max(result[to], 0)));
    });
    written_ |= flow.writes;

    const bool is_branch = insn.mnemonic == Mnemonic::Jcc;
    if ((is_branch || insn.mnemonic == Mnemonic::Jmp) && static_cast<i64>(insn.immediate) < 0) {
        // A jump back closes a loop, and a core takes at most one jump a cycle.
        recurrence_ = std::max({recurrence_, longest_chain_through_memory(), Cycle{1}});
    }
    const MemoryUse stack = stack_use(insn.mnemonic);
    slots_ += is_branch && can_fuse_ ? 0 : flow.slots;
    loads_ += u64{operand.loads} + stack.loads;
    stores_ += u64{operand.stores} + stack.stores;
    can_fuse_ = fuses_with_jump(insn);

    const Tick total =
        std::max({slots_ * ticks_per_cycle / config_.issue_width, loads_ * ticks_per_cycle / config_.load_ports,
                  stores_ * ticks_per_cycle / config_.store_ports, recurrence_ * ticks_per_cycle, charged_ + 1});
    constexpr Tick most = (Tick{1} << 16) - 1;
    return std::min(total - std::exchange(charged_, total), most);
}

}  // namespace smpscope
