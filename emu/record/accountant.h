// Charges each busy cycle of each CPU once: to a function, to a part, and to the lock that its thread waited for, if
// any. It reads the cores' timelines, and gives the sums as events for each stretch between two cuts.
//
// Whether a wait for a lock is contended may show only at its end. The entries of a CPU in such a wait therefore stay
// in its timeline until that is known. So do those of a stall that has not ended. That is why the events come late.
#pragma once

#include <deque>
#include <vector>

#include "cache/timeline.h"
#include "emu/record/address_spaces.h"
#include "emu/record/small_map.h"
#include "emu/trace/lock_ledger.h"
#include "emu/trace/sink.h"

namespace smpscope {

class Engine;
struct CoreConfig;

class Accountant {
public:
    Accountant(const Catalog& catalog, const LockLedger& ledger, const AddressSpaces& spaces, Engine& engine,
               const CoreConfig& core);

    // No event will cover cycles on both sides of this one. Cuts come in order, before any CPU has been read past them.
    void cut_at(Cycle cycle);
    // The same, but of the provisional cuts between two others only the last one counts.
    void cut_provisionally_at(Cycle cycle);

    // Before the CPU's thread, program or wait for a lock changes at `cycle`.
    void catch_up(CpuId cpu, Cycle cycle);
    // Between windows, whenever the timelines may have grown long. It changes no event.
    void make_room();
    // At a tick of the machine, and at its end: cuts there, and gives the sink the stretches that are complete.
    void report(Cycle now, bool run_has_ended, EventSink& sink);

private:
    struct Cut {
        Cycle cycle = 0;
        bool is_provisional = false;
    };
    struct CodeKey {
        CodeAddress code;
        LockId lock = no_lock;

        [[nodiscard]] u64 hash() const { return code.pc + code.image + u64{lock} * 8191; }
        bool operator==(const CodeKey&) const = default;
    };
    struct LineKey {
        CodeAddress code;
        PhysAddr physical = 0;
        AccessKind kind = AccessKind::Load;
        bool spinning = false;

        [[nodiscard]] u64 hash() const { return code.pc * 31 + physical + u64{spinning}; }
        bool operator==(const LineKey&) const = default;
    };
    struct Sums {
        SmallMap<CodeKey, CyclesEvent> code;
        SmallMap<LineKey, StallEvent> lines;

        void take_in(Sums& other);
    };
    struct Cpu {
        Cycle reached = 0;
        std::size_t next_cut = 0;  // counted from the first cut of the run
        std::optional<Timeline::Progress> progress;
        Sums open;
        Sums provisional;  // up to the last provisional cut
        Cycle provisional_end = 0;
        // These three only save time, and last while the context does and no cut is passed.
        Cycle no_cut_before = 0;
        CodeAddress current_function;
        CyclesEvent* current = nullptr;  // that function's entry of `open`
        std::vector<CyclesEvent> cycles_to_report;
        std::vector<StallEvent> stalls_to_report;
    };
    // What the entries that are being read belong to.
    struct Context {
        Cpu& cpu;
        ImageId program;
        LockId lock;
    };
    struct KnownFunction {
        CodeAddress code{~VirtAddr{0}};
        VirtAddr start = 0;
    };

    [[nodiscard]] bool has_undecided_wait(CpuId cpu, Cycle since) const;
    [[nodiscard]] LockId contended_lock(CpuId cpu) const;
    void read(const Context& context, const Timeline::Entry& entry);
    void charge_execution(const Context& context, const Timeline::Place& place);
    void charge_stall(const Context& context, const Timeline::Entry& entry);
    CyclesEvent& charge(const Context& context, const Timeline::Place& place, CyclePart part, Cycle cycles);
    [[nodiscard]] Cycle next_stop(Cpu& cpu, Cycle end);
    void pass_cut(Cpu& cpu);
    static void close(Cpu& cpu, Sums& sums, Cycle end);
    CyclesEvent& sum_for_instruction(const Context& context, const Timeline::Place& place, CyclePart part);
    CyclesEvent& sum_for_function(const Context& context, const Timeline::Place& place);
    [[nodiscard]] CodeAddress function_of(CodeAddress code);
    void look_ahead(Cpu& cpu) const;

    const Catalog& catalog_;
    const LockLedger& ledger_;
    const AddressSpaces& spaces_;
    Engine& engine_;
    Cycle misprediction_cycles_;
    Cycle polling_cycles_;
    std::vector<Cpu> cpus_;
    std::deque<Cut> cuts_;  // that some CPU has not passed
    std::size_t cuts_dropped_ = 0;
    Cycle end_ = never;                           // of the run, once that is known
    std::vector<KnownFunction> functions_{4096};  // by a hash of the address
};

}  // namespace smpscope
