// Loads for the page allocator and the buffer cache. Each CPU works on things of its own and does a fixed amount, so
// any waiting comes from the design, and two designs can be compared by their totals.
#include "guest-kernel/bench/experiment.h"
#include "guest-kernel/bench/team.h"
#include "guest-kernel/boot/options.h"
#include "guest-kernel/fs/buffer_cache.h"
#include "guest-kernel/fs/volume.h"
#include "guest-kernel/mm/pages.h"

namespace {

// Each thread calls round(its CPU) that often. A round has `operations` of what is being counted.
Outcome run_rounds(Words words, const char* title, u32 operations, const auto& prepare, const auto& round) {
    u32 cpus = cpu_count;
    u32 rounds = 200;
    const Setting settings[] = {
        {"cpus", cpus, 1, cpu_count, "how many CPUs take part"},
        {"rounds", rounds, 1, 10'000'000, "how often each repeats its work"},
    };
    if (!words.apply(settings)) return Outcome::BadUsage;

    for (u32 cpu = 0; cpu < cpus; ++cpu) prepare(cpu);
    const Cycles time = run_together("worker", cpus, [&](u32 cpu) {
        for (u32 left = rounds; left > 0; --left) round(cpu);
        return rounds * operations;
    });
    const u64 total = u64{cpus} * rounds * operations;
    say("{}: cpus={} rounds={}\n{} operations in {} cycles\n", title, cpus, rounds, total, time);
    say("throughput: {} per million cycles\n", total * 1'000'000 / time);
    return Outcome::Done;
}

}  // namespace

Outcome kallocbench(Words words) {
    static constexpr u32 batch = 2;
    const auto allocate_and_free = [](u32) {
        void* taken[batch];
        for (void*& page : taken) page = pages::allocate();
        for (void* page : taken) {
            if (page != nullptr) pages::free(page);
        }
    };
    const char* title = boot_options.per_cpu_pages ? "kallocbench kalloc=percpu" : "kallocbench kalloc=global";
    return run_rounds(words, title, 2 * batch, [](u32) {}, allocate_and_free);
}

Outcome bcachebench(Words words) {
    static constexpr u32 blocks_each = 2;
    const auto read_blocks = [](u32 cpu) {
        for (u32 i = 0; i < blocks_each; ++i)
            const Block block(volume::superblock().data_start() + cpu * blocks_each + i);
    };
    const char* title = boot_options.hashed_buffers ? "bcachebench bcache=hashed" : "bcachebench bcache=global";
    return run_rounds(words, title, blocks_each, read_blocks, read_blocks);  // the first reading fills the cache
}
