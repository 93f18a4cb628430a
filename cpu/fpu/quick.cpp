// Quick handlers. The common SSE instructions have their own. Any other instruction runs its plain handler, once it is
// sure that this can neither fault nor stall.
#include "cpu/fpu/access.h"
#include "cpu/fpu/fpu.h"
#include "cpu/fpu/lanes.h"
#include "cpu/fpu/simd.h"
#include "cpu/quick/operands.h"

namespace smpscope::fpu {

namespace {

using quick::Place;

bool can_use_sse(const Registers& regs) { return (regs.cr0 & (cr0::EM | cr0::TS)) == 0 && regs.cr4 & cr4::OSFXSR; }

// Whether the hit filter has the memory operand, and it is aligned if it has to be.
[[gnu::always_inline]] inline bool hits(const Cpu& cpu, const Op* op, VirtAddr address, unsigned size, bool write) {
    if (address % 16 != 0 && op->decoded->insn.fpu_row->needs_alignment()) return false;
    return write ? cpu.filter.can_write(address, size) : cpu.filter.can_read(address, size);
}

// Into an XMM register, from another if `size` is 0, or else from that many bytes of memory.
template <unsigned size, bool copies>
void compute_quickly(Cpu& cpu, Op* op, Clock clock) {
    FpuState& fpu = cpu.regs.fpu;
    if (!can_use_sse(cpu.regs)) return quick::stop(cpu, op, clock);
    if (!copies && (~fpu.mxcsr & mxcsr::all_masks) != 0) return quick::stop(cpu, op, clock);
    Packed source;
    if constexpr (size == 0) {
        source = fpu.xmm[op->source];
    } else {
        const VirtAddr address = quick::address_of<Place::Indexed>(cpu, op);
        if (!hits(cpu, op, address, size, false)) return quick::stop(cpu, op, clock);
        std::memcpy(static_cast<void*>(&source), cpu.filter.entry(address).read(address, size, cpu.time_at(clock)),
                    size);
    }
    if constexpr (copies) {
        fpu.xmm[op->target] = source;
    } else {
        const Instruction& insn = op->decoded->insn;
        Context context{insn, environment_of(fpu.mxcsr)};
        fpu.xmm[op->target] = insn.fpu_row->compute(fpu.xmm[op->target], source, context);
        fpu.mxcsr |= context.env.raised;
    }
    cpu.spin_watch.spoil();
    quick::proceed(cpu, op, clock);
}

template <unsigned size>
void store_quickly(Cpu& cpu, Op* op, Clock clock) {
    const VirtAddr address = quick::address_of<Place::Indexed>(cpu, op);
    if (!can_use_sse(cpu.regs) || !hits(cpu, op, address, size, true)) return quick::stop(cpu, op, clock);
    std::memcpy(cpu.filter.entry(address).write(address, size, cpu.time_at(clock)), &cpu.regs.fpu.xmm[op->source],
                size);
    quick::proceed(cpu, op, clock);
}

void run_plain_handler(Cpu& cpu, Op* op, Clock clock) {
    const Instruction& insn = op->decoded->insn;
    const Row& row = *insn.fpu_row;
    bool is_safe = is_ready(cpu.regs) && (!row.has_form(Operand::Kind::Xmm) || can_use_sse(cpu.regs));
    if (row.has(Rounds)) is_safe = is_safe && (~cpu.regs.fpu.mxcsr & mxcsr::all_masks) == 0;
    if (insn.has_memory_operand()) {
        const bool write = insn.target().is_memory();
        const unsigned size = write ? insn.target().size : insn.source().size;
        is_safe = is_safe && hits(cpu, op, quick::address_of<Place::Indexed>(cpu, op), size, write);
    }
    if (!is_safe) return quick::stop(cpu, op, clock);
    cpu.regs.ip = op->decoded->address;
    cpu.port.begin(cpu.time_at(clock));
    row.handler(cpu, insn);
    cpu.spin_watch.spoil();
    quick::proceed(cpu, op, clock);
}

template <unsigned size>
QuickHandler xmm_handler(const Instruction& insn) {
    const bool copies = insn.fpu_row->compute == copy;
    if (insn.target().kind == Operand::Kind::Xmm)
        return copies ? compute_quickly<size, true> : compute_quickly<size, false>;
    if constexpr (size != 0) {
        if (copies && insn.source().kind == Operand::Kind::Xmm) return store_quickly<size>;
    }
    return run_plain_handler;
}

}  // namespace

QuickHandler quick_handler_for(const Instruction& insn) {
    if (insn.mnemonic != Mnemonic::Fpu || insn.fpu_row->has(Irregular)) return nullptr;
    if (insn.fpu_row->has(SetsFlags)) return run_plain_handler;
    if (insn.source().kind == Operand::Kind::Xmm && !insn.target().is_memory()) return xmm_handler<0>(insn);
    if (!insn.has_memory_operand()) return run_plain_handler;
    switch ((insn.target().is_memory() ? insn.target() : insn.source()).size) {
    case 4: return xmm_handler<4>(insn);
    case 8: return xmm_handler<8>(insn);
    case 16: return xmm_handler<16>(insn);
    default: return run_plain_handler;
    }
}

}  // namespace smpscope::fpu
