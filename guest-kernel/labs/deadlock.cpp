// Two CPUs move money in opposite directions, each locking the account that it takes from and then the other. Sooner
// or later each has one lock and waits for the other's. If both always lock A first, no such circle can form.
#include "guest-kernel/labs/lab.h"
#include "guest-kernel/labs/patient_lock.h"
#include "guest-kernel/sync/interrupts.h"

struct Account {
    PatientLock lock;
    int balance = 0;
};

constinit Account account_a{PatientLock("account A")};
constinit Account account_b{PatientLock("account B")};

namespace {

// Returns false if it had to give up.
bool transfer(Account& from, Account& to, Variant variant) {
    Account& first = variant == Variant::Broken ? from : account_a;
    Account& second = variant == Variant::Broken ? to : account_b;

    const InterruptsOff off;
    if (!first.lock.lock()) return false;
    spin_for(200);
    const bool has_both = second.lock.lock();
    if (has_both) {
        --from.balance;
        ++to.balance;
        second.lock.unlock();
    }
    first.lock.unlock();
    return has_both;
}

}  // namespace

bool deadlock_lab(Variant variant) {
    constexpr u32 transfers = 200;
    u32 done[2] = {};
    run_together("teller", 2, [&](u32 cpu) {
        Account& from = cpu == 0 ? account_a : account_b;
        Account& to = cpu == 0 ? account_b : account_a;
        UnevenWork work(cpu);
        for (; done[cpu] < transfers && transfer(from, to, variant); ++done[cpu]) work.up_to(3000);
    });

    for (u32 cpu = 0; cpu < 2; ++cpu) {
        say("cpu {} made {} of {} transfers\n", cpu, done[cpu], transfers);
        if (done[cpu] == transfers) continue;
        say("  then it held {} and waited for {}, whose holder waited in turn; it gave up after {} cycles\n",
            cpu == 0 ? "A" : "B", cpu == 0 ? "B" : "A", patience);
    }
    return done[0] + done[1] < 2 * transfers;
}
