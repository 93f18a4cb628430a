#include "emu/validate/model.h"

#include <algorithm>
#include <cstring>
#include <memory>
#include <stdexcept>

#include "emu/engine/empty_platform.h"
#include "emu/validate/guest_code.h"

namespace smpscope::validate {
namespace {

constexpr u64 large_page = 2 << 20;
constexpr PhysAddr page_tables = 0x1000, halt_code = 0x4000, code_base = 0x10000, stacks = 0x100000;
constexpr PhysAddr arena_base = large_page;
constexpr u64 stack_size = 0x4000;

// The other threads take the last CPUs.
Topology topology_for(const MachineConfig& machine, unsigned threads, Distance distance) {
    constexpr u64 all_memory = u64{1} << 32;
    if (distance == Distance::Local) {
        const unsigned cluster = machine.cores_per_cluster;
        return {threads, threads, cluster == 0 ? threads : std::min(cluster, threads), all_memory};
    }
    const unsigned group = std::max(threads - 1, 1U);
    if (distance == Distance::OtherCluster) return {2 * group, 2 * group, group, all_memory};
    return {2 * group, group, group, arena_base};
}

template <class T>
void put(Ram& ram, PhysAddr address, const T& value) {
    std::memcpy(ram.find(address), &value, sizeof value);
}

// Every address is its own physical one. The entries are born accessed and dirty, so no walk has to write them.
void map_memory(Ram& ram) {
    constexpr u64 table = 0x23, leaf = 0xe3;
    constexpr PhysAddr directories = page_tables + page_size, directory = directories + page_size;
    put(ram, page_tables, directories | table);
    put(ram, directories, directory | table);
    for (u64 page = 0; page < ram.size() / large_page; ++page) {
        put(ram, directory + page * sizeof(u64), page * large_page | leaf);
    }
}

// As if `halt_code` had just called the entry.
Registers start_of_thread(Ram& ram, unsigned thread) {
    Registers regs;
    regs.cr0 = cr0::PE | cr0::ET | cr0::NE | cr0::PG;
    regs.cr3 = page_tables;
    regs.cr4 = cr4::PAE;
    regs.efer = efer::LME | efer::LMA;
    regs.segment.fill(Segment::flat(0x10, Segment::data));
    regs.segment[CS] = Segment::flat(0x08, Segment::code);
    regs.segment[CS].attributes ^= Segment::L | Segment::DB;
    regs.ip = code_base;
    regs.gpr[DI] = arena_base;
    regs.gpr[SI] = thread;
    regs.gpr[SP] = stacks + (thread + 1) * stack_size - sizeof(u64);
    put(ram, regs.gpr[SP], halt_code);
    return regs;
}

}  // namespace

ModelResult run_on_model(const MachineConfig& machine, const Job& job, Distance distance) {
    const u64 end = arena_base + sizeof(workloads::Arena) + job.scratch_bytes();
    Ram ram((end / large_page + 1) * large_page);
    map_memory(ram);
    constexpr u8 hlt = 0xf4;
    put(ram, halt_code, hlt);
    std::ranges::copy(workloads_code(), ram.find(code_base));
    put(ram, arena_base, job);

    EmptyPlatform board;
    const Topology topology = topology_for(machine, job.threads, distance);
    Engine engine({topology, machine.caches, machine.core}, ram, board);
    const auto core_of = [&](unsigned thread) -> Core& {
        return engine.core(static_cast<CpuId>(thread == 0 ? 0 : topology.cpus - job.threads + thread));
    };
    for (unsigned thread = 0; thread < job.threads; ++thread) {
        core_of(thread).set_registers(start_of_thread(ram, thread));
    }
    engine.run_until(never);

    u64 transactions = 0;
    for (unsigned thread = 0; thread < job.threads; ++thread) {
        if (core_of(thread).activity() != Activity::Halted) throw std::logic_error("a workload crashed on the model");
        transactions += core_of(thread).statistics().transactions;
    }
    // The host's address of the guest's RAM is not aligned as an Arena has to be.
    const auto arena = std::make_unique<workloads::Arena>();
    std::memcpy(static_cast<void*>(arena.get()), ram.find(arena_base), sizeof *arena);
    return {quantile(times_in(*arena), 0.5), static_cast<double>(transactions) / job.trials / job.operations};
}

}  // namespace smpscope::validate
