// Watches a machine and turns what it sees into events for any number of sinks: a trace file, analyses, a viewer.
//
//     Recorder recorder(machine);
//     LockAnalysis locks(recorder.catalog());
//     recorder.add_sink(locks);
//     machine.add_observer(recorder);
//     machine.run();
#pragma once

#include <variant>

#include "emu/machine/observer.h"
#include "emu/record/address_spaces.h"
#include "emu/record/found_locks.h"
#include "emu/record/guest_memory.h"
#include "emu/record/interpreter.h"
#include "emu/record/kernel_place.h"
#include "emu/record/probes.h"
#include "emu/record/region.h"
#include "emu/record/stack_variables.h"

namespace smpscope {

class Machine;

class Recorder final : public MachineObserver {
public:
    // Takes the symbols, the lock profile and the trace level from the machine's options.
    explicit Recorder(const Machine& machine);
    // This one gives no samples, no stalls and no measured region.
    Recorder(RunInfo run, GuestFiles files);
    Recorder(const Recorder&) = delete;
    Recorder& operator=(const Recorder&) = delete;

    [[nodiscard]] const Catalog& catalog() const { return catalog_; }
    [[nodiscard]] const CallStacks& calls() const { return calls_; }
    // What it could not do as it was asked.
    [[nodiscard]] std::vector<std::string> warnings() const;
    // Sinks are called between windows, so they may look at the machine, pause it or end it.
    void add_sink(EventSink& sink) { sinks_.add(sink); }

    void on_start(Engine& engine) override;
    void on_stop(Cycle cycle) override;
    void on_window_end() override;
    void on_events_end() override { emit_pending(); }

    [[nodiscard]] bool wants_private_hits() const override { return catalog_.run.level == TraceLevel::All; }
    void on_access(const Access& access) override;
    // The two parts of on_access(). Only the second gives an event for the access.
    void look_at(const Access& access);
    void include(const Access& access) { hold(access); }
    void on_release(const LineRelease& release) override { hold(release); }
    void on_control(const ControlEvent& event) override;
    [[nodiscard]] bool wants_probe(const CodeSite& site) const override { return probes_.wanted(site); }
    void on_probe(const Core& core, const CodeSite& site) override;
    [[nodiscard]] bool wants_timeline() const override { return catalog_.run.has_stalls; }
    [[nodiscard]] bool leaves_function(const CodeSite& site, VirtAddr target) const override {
        return probes_.leaves_function(site, target);
    }
    [[nodiscard]] bool follows_calls() const override { return true; }
    void on_call(const Core& core, VirtAddr slot, VirtAddr return_address) override {
        calls_.on_call(core, slot, return_address);
    }
    void on_fast_system_call(const Core& core, VirtAddr return_address) override {
        calls_.on_fast_system_call(core, return_address);
    }
    bool before_return(const Core& core, VirtAddr slot) override { return calls_.before_return(core, slot); }
    void on_return(const Core& core, const CodeSite& site) override;
    [[nodiscard]] bool wants_atomics(bool user) const override;
    void on_atomic(const Core& core, const LockedUpdate& update) override;
    void on_watched_store(CpuId cpu, const Reference& store, Cycle cycle) override;
    void on_user_code_page(const Core& core, VirtAddr page, std::span<const u8, page_size> bytes) override;

    void on_ipi(const IpiEvent& event) override;
    void on_console(Cycle cycle, char character) override;
    void on_command(Cycle cycle, unsigned index) override;
    [[nodiscard]] Cycle tick_interval() const override;
    void on_tick(Cycle cycle) override;
    // The part of on_tick() that takes no samples.
    void end_stale_waits(Cycle cycle);

private:
    struct CodePage {
        Cycle cycle = 0;
        u64 cr3 = 0;
        VirtAddr address = 0;
        CpuId cpu = 0;
    };

    struct LockStore {
        Cycle cycle = 0;
        LockStep* step = nullptr;
        CpuId cpu = 0;
    };

    // Nothing that depends on other cores, not even the number of a new stack, is decided before the records are in
    // order.
    struct Pending {
        std::variant<Access, LineRelease, ControlEvent, Firing, CodePage, LockStore> record;
        u32 first_word = 0;  // in words_: a firing's stack, or a page's programs
        u32 word_count = 0;
    };

    // What a core had done at its last sample.
    struct SampleBase {
        Cycle cycle = 0;
        CoreStatistics counts;
    };

    template <class Record>
    void hold(const Record& record, std::size_t first_word = 0, std::size_t word_count = 0) {
        order_.push_back({record.cycle, u64{record.cpu} << 32 | pending_.size()});
        Pending& pending = pending_.emplace_back();
        pending.record.emplace<Record>(record);
        pending.first_word = static_cast<u32>(first_word);
        pending.word_count = static_cast<u32>(word_count);
    }
    void note_running_program(const Core& core);
    void hold_firings(const Core& core, VirtAddr pc);
    void name_stack_variable(const Core& core, bool all_cores_rest, const Firing& use);
    [[nodiscard]] bool discovers(bool user) const;
    void emit_steps(Cycle cycle);
    [[nodiscard]] StackId stack_of(CpuId cpu, std::span<const u64> addresses);
    void take_samples(Cycle cycle);
    void emit_pending();
    void emit(const Access& access, std::span<const u64> words);
    void emit(const LineRelease& release, std::span<const u64> words);
    void emit(const ControlEvent& event, std::span<const u64> words);
    void emit(const Firing& firing, std::span<const u64> stack);
    void emit(const LockStore& store, std::span<const u64> words);
    void emit(const CodePage& page, std::span<const u64> matches);

    GuestFiles files_;
    Catalog catalog_;
    Broadcast sinks_;
    Tables tables_{catalog_};
    KernelPlace kernel_place_{files_.kernel};
    CallStacks calls_;
    StackVariables stack_variables_{calls_};
    Probes probes_{files_, calls_};
    LockFinder finder_{calls_};
    AddressSpaces spaces_{files_.programs, catalog_.symbols};
    FiringInterpreter interpreter_{catalog_, tables_, sinks_};
    FoundLocks found_locks_{interpreter_.ledger(),
                            [this](const Firing& firing, std::span<const u64> stack) { emit(firing, stack); }};
    bool kernel_tells_locks_ = false;  // by markers or a profile
    const Machine* machine_ = nullptr;
    Engine* engine_ = nullptr;
    std::optional<Accountant> accountant_;  // these two only with a machine
    std::optional<RegionTracker> region_;
    u32 windows_ = 0;

    std::vector<Pending> pending_;
    std::vector<std::pair<Cycle, u64>> order_;  // cycle, then CPU and position in pending_
    std::size_t emitted_ = 0;                   // of order_
    std::vector<u64> words_;
    std::vector<Firing> firings_;
    std::array<std::size_t, max_cpus> likely_program_{};  // the first match of each core's last code page
    std::array<u64, max_cpus> awaited_{};                 // the lock, if the last firing of a core was a LockWait
    std::array<SampleBase, max_cpus> sampled_;
};

}  // namespace smpscope
