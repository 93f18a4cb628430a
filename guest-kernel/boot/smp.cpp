#include "guest-kernel/boot/smp.h"

#include "guest-kernel/arch/cpu.h"
#include "guest-kernel/arch/segments.h"
#include "guest-kernel/dev/local_apic.h"
#include "guest-kernel/lib/string.h"
#include "guest-kernel/mm/layout.h"
#include "guest-kernel/mm/shootdown.h"
#include "guest-kernel/proc/scheduler.h"

extern "C" const u8 trampoline_start[], trampoline_end[], boot_page_directory[];

namespace {

// What the trampoline finds just below itself.
struct TrampolineArguments {
    u32 page_directory;
    void (*entry)();
    u32 stack;
};

constinit Atomic<u32> last_cpu_started;

[[noreturn]] void other_cpu_main() {
    mark::observe(trampoline_start);
    load_kernel_tables();
    local_apic::enable();
    last_cpu_started.publish(this_cpu().index);
    scheduler::run();
}

}  // namespace

void load_kernel_tables() {
    load_descriptor_tables(this_cpu().index);  // first, as the trampoline's GDT is about to be unmapped
    use_page_directory(no_page_directory);
}

void start_other_cpus() {
    u8* trampoline = from_physical<u8>(TRAMPOLINE_ADDRESS);
    memcpy(trampoline, trampoline_start, address_of(trampoline_end) - address_of(trampoline_start));
    auto& arguments = reinterpret_cast<TrampolineArguments*>(trampoline)[-1];

    // One at a time, since they all take their stack from the same place.
    for (u32 index = 1; index < cpu_count; ++index) {
        cpus[index].index = index;
        scheduler_stacks[index].prepare(&cpus[index], nullptr);
        arguments = {to_physical(boot_page_directory), other_cpu_main, scheduler_stacks[index].top()};
        mark::publish(trampoline_start);
        local_apic::start_cpu(index, TRAMPOLINE_ADDRESS);
        last_cpu_started.await(index);
    }
}
