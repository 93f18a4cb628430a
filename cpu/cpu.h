// A processor as its instructions see it: registers, operands, memory and the ways to leave the straight path.
#pragma once

#include <optional>

#include "cpu/code/branch_predictor.h"
#include "cpu/code/front_end.h"
#include "cpu/context.h"
#include "cpu/core.h"
#include "cpu/memory/mmu.h"
#include "cpu/miss_overlap.h"
#include "cpu/spin_watch.h"

namespace smpscope {

constexpr bool is_canonical(VirtAddr address) {
    return static_cast<i64>(address << 16) >> 16 == static_cast<i64>(address);
}

// The low `size` bytes.
constexpr u64 truncate(u64 value, unsigned size) { return value & ~u64{0} >> (64 - size * 8); }

// Something that enters a handler through the interrupt table, and has not got there yet.
struct Interruption {
    enum class Kind : u8 {
        External,
        Fault,     // also a debug trap
        Software,  // int n, int3 and into: the gate's privilege is checked, and the handler returns past them
        Int1,
    };
    Kind kind = Kind::External;
    u8 vector = 0;
    std::optional<u32> error_code;
    u64 return_ip = 0;

    void transfer(auto& archive) { archive(kind, vector, error_code, return_ip); }
};

struct Cpu {
    Cpu(CpuId number, CoreContext& shared, const Core& owner, PortClient& client);

    // What the quick handlers touch comes first, so that it shares few lines of the host's cache.
    u64 address_mask = 0;  // of an effective address in flat code
    Tick horizon = 0;      // the end of the window that a Clock counts towards
    Clock clock = 0;       // where the quick handlers stopped
    Clock mispredict_cost;
    Op* next = nullptr;       // null between blocks; otherwise regs.ip may lag behind it
    Tick time = 0;            // at which the next instruction starts
    bool stalls = false;      // a quick handler has stopped to wait for the port
    bool has_loaded = false;  // through the port, in this instruction
    u8 mode_key = 0;
    bool interrupt_line = false;
    u64 shadowed_instruction = ~u64{0};  // no interrupt comes before the instruction with this count
    Tick stall_ticks = 0;
    u64 pauses = 0;
    VirtAddr last_pause = 0;
    std::unique_ptr<Timeline> timeline;  // only while an observer wants it
    CoreStatistics statistics;
    Registers regs;
    HitFilter filter;
    CodeFilter code_filter;
    BranchPredictor predictor;
    SpinWatch spin_watch;

    CpuId id;
    CoreContext& context;
    const Core& core;
    MemoryPort port;
    Mmu mmu;
    FrontEnd front_end;
    Escape escape;
    MissOverlap overlap{context.config, context.memory.config};

    CodeMode mode;
    bool checks_alignment = false;
    bool nmi_blocked = false;
    std::optional<Interruption> interruption;

    // What the current instruction has decided.
    enum class Sequel : u8 { NextOp, NewBlock, Repeat, Halt, Shutdown };
    Sequel sequel = Sequel::NextOp;
    u64 next_ip = 0;
    Tick extra_ticks = 0;
    u32 debug_traps = 0;        // bits for DR6
    bool defers_traps = false;  // it loaded SS
    bool single_steps = false;
    bool keeps_resume_flag = false;

    // Handlers commit their registers last, except for these two, which are put back if the instruction is dropped.
    Flags saved_flags;
    u64 saved_sp = 0;
    void checkpoint() {
        saved_flags = regs.flags;
        saved_sp = regs.gpr[SP];
    }

    [[nodiscard]] Tick time_at(Clock reading) const { return horizon + static_cast<Tick>(reading >> clock_count_bits); }

    // --- Registers

    template <class T>
    [[nodiscard]] T get(unsigned gpr) const {
        return static_cast<T>(regs.gpr[gpr]);
    }
    // A 32-bit write clears the upper half; narrower ones keep the rest.
    template <class T>
    void set(unsigned gpr, T value) {
        constexpr u64 kept = sizeof(T) < 4 ? ~truncate(~u64{0}, sizeof(T)) : 0;
        regs.gpr[gpr] = (regs.gpr[gpr] & kept) | value;
    }
    [[nodiscard]] u64 get(unsigned gpr, unsigned size) const { return truncate(regs.gpr[gpr], size); }
    void set(unsigned gpr, unsigned size, u64 value) {
        regs.gpr[gpr] = (size < 4 ? regs.gpr[gpr] - get(gpr, size) : 0) | truncate(value, size);
    }
    [[nodiscard]] u8 high_byte(unsigned gpr) const { return static_cast<u8>(regs.gpr[gpr] >> 8); }
    void set_high_byte(unsigned gpr, u8 value) { regs.gpr[gpr] = (regs.gpr[gpr] & ~u64{0xff00}) | u64{value} << 8; }

    // --- Memory through a segment

    [[nodiscard]] bool is_user() const { return regs.cpl == 3; }
    [[nodiscard]] bool is_64() const { return mode.size == CodeSize::Bits64; }
    [[nodiscard]] VirtAddr wrap_linear(u64 address) const {
        return regs.is_long() ? address : static_cast<u32>(address);
    }
    [[nodiscard]] VirtAddr pc() const { return is_64() ? regs.ip : static_cast<u32>(regs.segment[CS].base + regs.ip); }

    VirtAddr linear(SegmentName segment, u64 offset, unsigned size, Intent intent) {
        if (mode.flat && !is_64() && segment != CS && segment < FS && !checks_alignment) return offset;
        return checked_linear(segment, offset, size, intent);
    }
    template <class T>
    T load(SegmentName segment, u64 offset) {
        return mmu.read<T>(linear(segment, offset, sizeof(T), Intent::Read), is_user());
    }
    template <class T>
    void store(SegmentName segment, u64 offset, T value) {
        mmu.write<T>(linear(segment, offset, sizeof(T), Intent::Write), value, is_user());
    }
    template <class T, class Change>
    void update(SegmentName segment, u64 offset, bool locked, Change change) {
        mmu.update<T>(linear(segment, offset, sizeof(T), Intent::Write), is_user(), locked, change);
        if (locked) ++statistics.atomics;
    }

    // --- Operands

    [[nodiscard]] u64 offset_of(const Instruction& insn, i64 beyond = 0) const {
        const u64 base = insn.ip_relative ? regs.ip + insn.length : regs.gpr[insn.base];
        const auto displacement = static_cast<u64>(insn.displacement) + static_cast<u64>(beyond);
        return truncate(base + (regs.gpr[insn.index] << insn.scale) + displacement, insn.address_size);
    }

    template <class T>
    T read(const Instruction& insn, const Operand& operand) {
        switch (operand.kind) {
        case Operand::Kind::Register: return get<T>(operand.number);
        case Operand::Kind::HighByte: return high_byte(operand.number);
        case Operand::Kind::Memory: return load<T>(insn.segment, offset_of(insn));
        default: return static_cast<T>(insn.immediate);
        }
    }

    template <class T>
    void write(const Instruction& insn, const Operand& operand, T value) {
        switch (operand.kind) {
        case Operand::Kind::Register: return set<T>(operand.number, value);
        case Operand::Kind::HighByte: return set_high_byte(operand.number, static_cast<u8>(value));
        default: return store<T>(insn.segment, offset_of(insn), value);
        }
    }

    // Replaces the first operand with `change` of it.
    template <class T, class Change>
    void modify(const Instruction& insn, Change change) {
        if (!insn.target().is_memory()) return write<T>(insn, insn.target(), change(read<T>(insn, insn.target())));
        update<T>(insn.segment, offset_of(insn), insn.lock || insn.mnemonic == Mnemonic::Xchg, change);
    }

    // --- Leaving the straight path

    [[noreturn]] void raise(Vector vector, const char* reason, u32 error_code = 0) {
        escape.raise({vector, reason, error_code});
    }
    [[noreturn]] void raise_gp(const char* reason, u32 error_code = 0) {
        raise(Vector::GeneralProtection, reason, error_code);
    }
    [[noreturn]] void raise_ud(const char* reason) { raise(Vector::InvalidOpcode, reason); }
    void require_ring0() {
        if (regs.cpl != 0) raise_gp("the instruction needs ring 0");
    }

    // Within the code segment.
    void jump(u64 target);
    void end_block() { sequel = Sequel::NewBlock; }
    void charge_if(bool mispredicted) {
        statistics.mispredictions += mispredicted;
        extra_ticks += mispredicted ? context.config.mispredict * ticks_per_cycle : 0;
    }
    // After a change to anything that decoded code or the hit filter depends on.
    void update_mode();

    // --- The world outside

    void drain_stores() {
        overlap.barrier();
        escape.stall_unless(port.drain());
    }
    void take_turn(CyclePart part = CyclePart::Devices) {
        overlap.barrier();
        escape.stall_unless(port.take_turn(part));
    }
    [[nodiscard]] BusCycle bus_cycle() const { return {id, port.cycle()}; }
    void pay_for(const BusCycle& cycle);
    void report(ControlKind kind, u64 value = 0) const;
    void report_user_code_page(VirtAddr address, PhysAddr physical) const;

    // --- For the timeline, and for an observer that follows calls

    // The instruction at `address` begins at `now`. The quick handlers have not yet counted `uncounted` instructions.
    void reach(VirtAddr address, Tick now, u64 uncounted = 0) const {
        timeline->reach({now / ticks_per_cycle,
                         address,
                         last_pause,
                         {static_cast<u32>(statistics.instructions + uncounted),
                          static_cast<u32>(statistics.mispredictions), static_cast<u32>(pauses)},
                         is_user()});
    }
    // A fence or a locked instruction has its lines, and now takes `cost`.
    void note_atomic(Tick cost) {
        const Tick ready = port.now() + port.delay() * ticks_per_cycle;
        timeline->add_work(ready / ticks_per_cycle, (ready + cost) / ticks_per_cycle, CyclePart::Atomics);
        spin_watch.spoil();
    }
    [[nodiscard]] VirtAddr stack_top() const {
        return is_64() ? regs.gpr[SP]
                       : static_cast<u32>(regs.segment[SS].base + get(SP, regs.segment[SS].big() ? 4 : 2));
    }
    [[nodiscard]] bool reports_atomics() const { return context.reports_atomics[is_user()]; }
    void report_atomic(VirtAddr pc, VirtAddr address, std::span<const u8> bytes, u64 before);
    // Tells the observer of a call. For a return, says whether the observer wants to see it.
    [[nodiscard]] bool announce(const Decoded& decoded) const;

    // --- Debug registers

    [[nodiscard]] bool has_breakpoints() const { return (regs.dr7 & 0xff) != 0; }
    void match_data_breakpoints(VirtAddr address, unsigned size, bool write);
    [[nodiscard]] u32 matching_code_breakpoints() const;

private:
    VirtAddr checked_linear(SegmentName name, u64 offset, unsigned size, Intent intent);

    CpuMode reported_mode_ = CpuMode::Real;
};

CpuMode mode_of(const Registers& regs);

// Whether `size` bytes at `offset` lie within the segment's limit.
bool is_within(const Segment& segment, u64 offset, unsigned size);

}  // namespace smpscope
