// Time: runs the cores side by side in windows, and the shared actions between the windows in cycle order.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "cache/config.h"
#include "cache/ram.h"
#include "cpu/bus.h"
#include "cpu/config.h"
#include "cpu/core.h"
#include "cpu/debugger.h"

namespace smpscope {

class MemoryPort;
class Timeline;
struct SharedMemory;

// The devices, as the engine sees them.
class Platform : public Bus {
public:
    // The cycle of the earliest thing that a device has scheduled, or `never`. It is asked after every shared action.
    [[nodiscard]] virtual Cycle next_event() const = 0;
    virtual void run_events(Cycle now) = 0;
};

struct EngineConfig {
    Topology topology;
    CacheConfig caches;
    CoreConfig core;
    u64 seed = 0;  // 0 perturbs nothing
    bool lockstep = false;
    std::size_t decoded_code_bytes = 40 << 20;  // how much decoded code to keep; it changes no result
};

class Engine {
public:
    Engine(const EngineConfig& config, Ram& ram, Platform& platform);
    ~Engine();

    enum class Outcome : u8 {
        Stopped,  // by stop()
        Limit,    // every instruction and event before the limit has run, and none after it
        Idle,     // nothing is scheduled, and no core runs or, without a limit, does more than spin
    };
    // How a run is cut into calls changes nothing in it.
    Outcome run_until(Cycle limit);
    // From a shared action: makes run_until() return when that action is done.
    void stop();

    [[nodiscard]] Cycle now() const;
    [[nodiscard]] unsigned cpus() const;
    [[nodiscard]] Core& core(CpuId cpu);
    [[nodiscard]] const Core& core(CpuId cpu) const;

    // DMA, coherent with the caches. For shared actions. Bytes outside RAM read as 0xff and are not written.
    void dma_read(PhysAddr address, std::span<u8> bytes);
    void dma_write(PhysAddr address, std::span<const u8> bytes);

    // The PC's gate on address line 20: while it is closed, the cores' addresses wrap at 1 MiB. For shared actions.
    void set_a20(bool open);

    // The rest is for use between calls of run_until().
    void set_observer(Observer* observer);
    // For an observer that wants timelines. It may take entries whenever it is called.
    [[nodiscard]] Timeline& timeline(CpuId cpu);
    // Brings them up to now(). A stall that is still going on gets its entry only if the run has ended.
    void settle_timelines(bool run_has_ended);
    // Gives the observer a StillHeld record for each cached line with touched bytes.
    void report_held_lines();
    [[nodiscard]] Mesi state_of(CpuId cpu, LineAddr line) const;
    // A hash over every coherence transaction with its cycle, the cores' state and counts, and RAM.
    [[nodiscard]] u64 digest() const;

    // debugging.cpp. While a debugger has it paused, a core may be up to one trip to the directory ahead of now().
    void set_debugger(Debugger* debugger);
    void patch_registers(CpuId cpu, const Registers& registers);  // but for those that paging depends on
    void patch_memory(PhysAddr address, std::span<const u8> bytes);
    // Before a paused run is ended: dismisses the debugger, and lets the cores draw level.
    void finish_paused_window();
    [[nodiscard]] const SharedMemory& memory() const { return *memory_; }
    [[nodiscard]] const MemoryPort& port(CpuId cpu) const;
    // Saves RAM, the caches and the cores, or loads them into an engine of the same configuration that has not run yet.
    // Throws a BadArchive, after which the engine is of no use.
    void transfer(Archive& archive);

private:
    Outcome advance_to(Cycle limit);
    void run_window(Cycle end);
    void run_in_turns(Cycle end);
    void run_events();
    [[nodiscard]] Cycle next_event() const;
    [[nodiscard]] bool any_core_spins() const;
    [[nodiscard]] Cycle slowest_running_core() const;

    Platform& platform_;
    std::unique_ptr<SharedMemory> memory_;
    std::unique_ptr<CoreContext> context_;
    std::vector<std::unique_ptr<Core>> cores_;
    std::vector<Sequencer*> sequencers_;
    Cycle next_platform_event_ = never;
    bool stopping_ = false;
    bool window_is_paused_ = false;
};

}  // namespace smpscope
