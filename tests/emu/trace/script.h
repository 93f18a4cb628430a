// Makes streams of events by hand, for the tests of everything that reads them.
#pragma once

#include <unistd.h>

#include <filesystem>
#include <map>

#include "emu/trace/writer.h"

namespace smpscope::test {

// A folder that goes away with its files.
class TraceFolder {
public:
    TraceFolder() : path_(std::filesystem::temp_directory_path() / "smpscope-XXXXXX") {
        if (mkdtemp(path_.data()) == nullptr) throw std::runtime_error("no folder for temporary files");
    }
    ~TraceFolder() { std::filesystem::remove_all(path_); }
    TraceFolder(const TraceFolder&) = delete;
    TraceFolder& operator=(const TraceFolder&) = delete;

    std::string operator/(const std::string& name) const { return path_ + "/" + name; }

private:
    std::string path_;
};

// Four CPUs on two sockets, and a kernel with these symbols. Virtual addresses are physical ones plus `kernel_base`.
inline constexpr VirtAddr kernel_base = 0x80000000;
inline constexpr VirtAddr worker_pc = kernel_base + 0x100, acquire_pc = kernel_base + 0x200,
                          kalloc_pc = kernel_base + 0x300;
inline constexpr VirtAddr hits = kernel_base + 0x1000, misses = hits + 4, counter = hits + 64, kmem = hits + 128;
inline constexpr VirtAddr heap = kernel_base + 0x8000;
inline constexpr StackId from_worker = 1, from_kalloc = 2;
inline constexpr StringId pipe_type = 1;
inline constexpr u32 transfer_cycles = 100;

inline Catalog small_catalog() {
    Image kernel;
    kernel.name = "kernel";
    kernel.types = {{},
                    {"", 4, no_type, {}},
                    {"Stats", 8, no_type, {{"hits", 0, 1}, {"misses", 4, 1}}},
                    {"Pipe", 8, no_type, {{"read", 0, 1}, {"written", 4, 1}}}};
    kernel.functions = {{worker_pc, 0x100, "worker"}, {acquire_pc, 0x100, "acquire"}, {kalloc_pc, 0x100, "kalloc"}};
    kernel.variables = {{hits, 8, "stats", 2}, {counter, 4, "counter", 1}, {kmem, 4, "kmem_lock", 1}};
    kernel.files = {{"src/main.c", "count();\nspin();\n  acquire(&kmem);\n"}};
    kernel.lines = {{worker_pc, 0, 1}, {acquire_pc, 0, 2}, {kalloc_pc, 0, 3}, {kalloc_pc + 0x100, 0, 0}};
    kernel.inlined = {{acquire_pc + 0x80, 8, "pause", 0, 2}};
    kernel.code = {{worker_pc, {0xff, 0x03}}};  // inc dword ptr [ebx]

    Catalog catalog;
    catalog.run = {"paper", 1000, {4, 2, 2, 1 << 20}, TraceLevel::Coherence, 0, never, {"work"}, {{"seed", "3"}}};
    catalog.symbols = Symbols(kernel);
    catalog.strings.emplace_back("Pipe");
    catalog.stacks.push_back({kernel_image, {acquire_pc, worker_pc + 8}});
    catalog.stacks.push_back({kernel_image, {acquire_pc, kalloc_pc + 8, worker_pc + 16}});
    catalog.locks.push_back({"kmem", kmem, kmem - kernel_base});
    return catalog;
}

// Accesses of four bytes, turned into events by the textbook's MESI with caches that never fill.
class Script {
public:
    Catalog catalog = small_catalog();
    std::vector<Event> events;
    Cycle now = 1000;

    void load(CpuId cpu, VirtAddr address) { access(cpu, address, AccessKind::Load); }
    void store(CpuId cpu, VirtAddr address) { access(cpu, address, AccessKind::Store); }

    void access(CpuId cpu, VirtAddr address, AccessKind kind) {
        const bool writes = kind != AccessKind::Load;
        const LineAddr line = line_of(address - kernel_base);
        Copy& own = lines_[line][cpu];
        now += 1000;
        AccessEvent event{
            {now, now - 50, worker_pc, address, address - kernel_base, transfer_cycles, 0, cpu, no_cpu, 4, kind}};
        event.before = own.state;
        if (own.state == Mesi::Invalid || (writes && own.state == Mesi::Shared)) {
            event.source = own.state == Mesi::Shared ? Source::Upgrade : Source::Memory;
            const bool alone = take_from_others(line, event);
            event.after = own.state = writes ? Mesi::Modified : alone ? Mesi::Exclusive : Mesi::Shared;
            events.emplace_back(event);
        } else if (writes && own.state == Mesi::Exclusive) {
            event.after = own.state = Mesi::Modified;
            event.latency = 4;
            events.emplace_back(event);
        }
        (writes ? own.touched.written : own.touched.read) |= bytes_of(address, 4);
        if (kind == AccessKind::Atomic) own.touched.read |= bytes_of(address, 4);
    }

    // A wait, contended unless it is 0, and a hold. Each takes one failed atomic for 100 cycles and two transactions.
    void lock(CpuId cpu, Cycle wait, Cycle hold, StackId stack = from_kalloc, LockId id = 0) {
        events.emplace_back(LockEvent{.cycle = now, .lock = id, .stack = stack, .cpu = cpu});
        events.emplace_back(LockEvent{now += wait, 0, wait, 2, static_cast<u32>(wait / 100), id, stack, 0, cpu,
                                      std::exchange(last_holder_, cpu), LockOp::Acquired, false, wait != 0});
        events.emplace_back(LockEvent{now += hold, 0, hold, 2, 0, id, stack, stack, cpu, cpu, LockOp::Release});
    }

    void command() {
        catalog.command_cycles.push_back(++now);
        events.emplace_back(CommandEvent{now, 0});
    }

    void object(VirtAddr address, StringId type) {
        events.emplace_back(ObjectEvent{now, address, address - kernel_base, 8, type});
    }

    // Ends the run. Several sinks may be fed one after another.
    void feed(EventSink& sink) {
        for (auto& [line, copies] : std::exchange(lines_, {})) {
            for (auto& [cpu, copy] : copies) {
                events.emplace_back(
                    LineRelease{now, line, copy.touched, cpu, no_cpu, copy.state, copy.state, ReleaseCause::StillHeld});
            }
        }
        for (const Event& event : events) sink.put(event);
        sink.on_end(now);
    }

    std::string save(const std::string& path) {
        TraceWriter writer{OutputFile(path), catalog};
        feed(writer);
        return path;
    }

private:
    struct Copy {
        Mesi state = Mesi::Invalid;
        Touched touched;
    };

    bool take_from_others(LineAddr line, AccessEvent& event) {
        bool alone = true;
        for (auto& [cpu, copy] : lines_[line]) {
            if (cpu == event.cpu || copy.state == Mesi::Invalid) continue;
            alone = false;
            if (copy.state != Mesi::Shared) {
                event.source = Source::PeerL1;
                event.peer = cpu;
                event.peer_before = copy.state;
                event.distance = catalog.run.topology.distance(cpu, event.cpu);
            } else if (event.source == Source::Memory) {
                event.source = Source::L3;
            }
            const Mesi after = event.writes() ? Mesi::Invalid : Mesi::Shared;
            if (copy.state == after) continue;
            events.emplace_back(LineRelease{now, line, copy.touched, cpu, event.cpu, copy.state, after,
                                            event.writes() ? ReleaseCause::PeerWrite : ReleaseCause::PeerRead});
            copy = {after, {}};
        }
        return alone;
    }

    std::map<LineAddr, std::map<CpuId, Copy>> lines_;
    CpuId last_holder_ = no_cpu;
};

}  // namespace smpscope::test
