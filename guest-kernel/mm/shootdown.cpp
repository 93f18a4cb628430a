#include "guest-kernel/mm/shootdown.h"

#include "guest-kernel/dev/local_apic.h"
#include "guest-kernel/mm/address_space.h"
#include "guest-kernel/sync/interrupts.h"
#include "guest-kernel/sys/panic.h"

namespace {

// Requests are counted, so that any number of CPUs can ask at once and one flush can answer several.
struct alignas(cache_line) TlbState {
    Atomic<u32> directory;
    Atomic<u32> requested;
    Atomic<u32> flushed;
};

constinit TlbState tlbs[max_cpus];

}  // namespace

void use_page_directory(u32 directory) {
    // Loading CR3 serializes, so the store is visible before this CPU reads any entry of the tables.
    tlbs[this_cpu().index].directory.store(directory);
    x86::load_page_directory(directory == no_page_directory ? kernel_page_directory() : directory);
}

void shoot_down_tlbs(u32 directory) {
    if (!x86::interrupts_on()) panic("a TLB shootdown with interrupts off could deadlock");
    // With the fence, a CPU either shows up in the loop below or will see the changed entries.
    memory_fence();
    CpuSet asked;
    u32 requests[max_cpus];
    for (u32 cpu = 0; cpu < cpu_count; ++cpu) {
        if (tlbs[cpu].directory.load() != directory) continue;
        if (const InterruptsOff off; cpu == off.cpu().index) {
            x86::flush_tlb();
            continue;
        }
        requests[cpu] = tlbs[cpu].requested.fetch_add(1) + 1;
        asked.add(cpu);
        local_apic::send(cpu, Vector::FlushTlb);
    }
    for (u32 cpu = 0; cpu < cpu_count; ++cpu) {
        if (!asked.contains(cpu)) continue;
        while (static_cast<i32>(tlbs[cpu].flushed.load() - requests[cpu]) < 0) pause();
        mark::observe(&tlbs[cpu].flushed);
    }
}

void handle_flush_request() {
    TlbState& tlb = tlbs[this_cpu().index];
    const u32 requested = tlb.requested.load();  // first: the flush does not answer requests that come after it
    x86::flush_tlb();
    tlb.flushed.publish(requested);
}

u32 shootdown_count() {
    u32 count = 0;
    for (const TlbState& tlb : Span(tlbs, cpu_count)) count += tlb.requested.load();
    return count;
}
