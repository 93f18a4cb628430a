// On one CPU the only way to lose the processor is an interrupt, so turning interrupts off is a lock. A second CPU
// needs no interrupt to get in.
#include "guest-kernel/labs/lab.h"
#include "guest-kernel/sync/guarded.h"

alignas(cache_line) u32 cli_balance;
alignas(cache_line) constinit Spinlock balance_lock{"balance"};

namespace {

// Slow enough that the threads outlast several time slices, and nearly every tick falls within an update.
constexpr u32 slow_updates = 150;

void update_slowly() {
    const u32 seen = cli_balance;
    spin_for(10'000);
    cli_balance = seen + 1;
}

bool loses_updates(Variant variant, const char* where, u32 second_cpu) {
    cli_balance = 0;
    const auto depositor = [variant](u32) {
        for (u32 round = 0; round < slow_updates; ++round) {
            if (variant == Variant::Broken) {
                const InterruptsOff off;
                update_slowly();
            } else {
                const Guard held(balance_lock);
                update_slowly();
            }
        }
    };
    Team team;
    team.add("depositor", 0, depositor);
    team.add("depositor", second_cpu, depositor);
    team.run();
    return report_lost_updates(where, 2 * slow_updates, cli_balance);
}

}  // namespace

bool cli_only_lab(Variant variant) {
    const bool on_one = loses_updates(variant, "two threads on one CPU", 0);
    const bool on_two = loses_updates(variant, "two threads on two CPUs", 1);
    return on_one || on_two;
}
