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
    const unsigned update_slots = insn.target().is_memory() ? 4 : 1;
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

}  // namespace

void Pricer::restart() {
    for (unsigned to = 0; to < tracked; ++to) {
        chains_[to].fill(no_chain);
        chains_[to][to] = 0;
    }
    slots_ = recurrence_ = charged_ = 0;
}

Pricer::Chains Pricer::longest_chains(u64 registers, Cycle plus) const {
    Chains longest;
    longest.fill(no_chain);
    for_each_bit(registers, [&](unsigned through) {
        for (unsigned from = 0; from < tracked; ++from) {
            const i32 chain = chains_[through][from];
            if (chain != no_chain) longest[from] = std::max(longest[from], chain + static_cast<i32>(plus));
        }
    });
    return longest;
}

Tick Pricer::add(const Instruction& insn) {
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
    for_each_bit(flow.writes, [&](unsigned to) {
        chains_[to] = result;
        recurrence_ = std::max(recurrence_, static_cast<Cycle>(std::max(result[to], 0)));
    });
    slots_ += flow.slots;

    const Tick total =
        std::max({slots_ * ticks_per_cycle / config_.issue_width, recurrence_ * ticks_per_cycle, charged_ + 1});
    constexpr Tick most = (Tick{1} << 16) - 1;
    return std::min(total - std::exchange(charged_, total), most);
}

}  // namespace smpscope
