// The `lab` command.
#include "guest-kernel/labs/lab.h"

namespace {

struct Lab {
    const char* name;
    bool (*run)(Variant);
    u32 least_cpus;
    const char* broken;
    const char* fixed;
    const char* checker = nullptr;  // that shows the fault; without one, the fault is a cost
};

constexpr Lab labs[] = {
    {"list-race", list_race_lab, 2, "concurrent inserts lose nodes", "a lock", "races"},
    {"naive-lock", naive_lock_lab, 2, "test, then set, lets two in", "xchg", "locks"},
    {"cli-only", cli_only_lab, 2, "cli guards one CPU but not two", "a spinlock", "races"},
    {"peterson", peterson_lab, 2, "the store buffer lets both in", "a fence", "locks"},
    {"counter", counter_lab, 2, "inc loses updates", "CAS loop, lock xadd", "races"},
    {"deadlock", deadlock_lab, 2, "A then B against B then A", "one order", "locks"},
    {"irq-deadlock", irq_deadlock_lab, 2, "a handler interrupts the holder", "nested disabling", "locks"},
    {"busy-wait", busy_wait_lab, 2, "a one-slot queue burns cycles", "sleep and wakeup"},
    {"lost-wakeup", lost_wakeup_lab, 2, "wakeup between test and sleep", "pass the lock to sleep", "locks"},
    {"sleep-with-lock", sleep_with_lock_lab, 1, "sleeps while holding the mutex", "a condition variable", "locks"},
    {"thundering-herd", thundering_herd_lab, 1, "wake all", "wake one"},
    {"priority-inversion", priority_inversion_lab, 1, "low blocks high; a convoy forms", "inheritance"},
    {"false-sharing", false_sharing_lab, 2, "two counters in one line", "padding"},
};

constexpr StringView comparison_lab = "poll-vs-interrupt";

void list_labs() {
    say("usage: lab NAME broken|fixed\n{:<19} {:<32} {}\n", "NAME", "BROKEN", "FIXED");
    for (const Lab& lab : labs) say("{:<19} {:<32} {}\n", lab.name, lab.broken, lab.fixed);
    say("{:<19} compares the latency and the CPU cost of both\n", comparison_lab);
}

char remark[160];
u32 remark_size;

// Puts the verdict in the first lines of smpscope's report.
void remark_on(const Lab& lab, StringView choice, bool has_fault) {
    const auto append = [](StringView text) {
        text.copy_to(Span(remark).after(remark_size));
        remark_size = min<u32>(remark_size + text.size(), sizeof remark - 1);
    };
    remark_size = 0;
    format_to(append, has_fault ? "lab {} {}: FAULT ({})." : "lab {} {}: no fault.", lab.name, choice, lab.broken);
    if (has_fault && lab.checker != nullptr) format_to(append, " Run it with --check {} to see where.", lab.checker);
    mark::remark(remark);
}

Outcome run_lab(const Lab& lab, Words words) {
    const StringView choice = words.next();
    if ((choice != "broken" && choice != "fixed") || !words.next().empty()) {
        say("usage: lab {} broken|fixed\n", lab.name);
        return Outcome::BadUsage;
    }
    if (cpu_count < lab.least_cpus) {
        say("lab {} needs {} CPUs, and the machine has {}\n", lab.name, lab.least_cpus, cpu_count);
        return Outcome::BadUsage;
    }
    const Variant variant = choice == "fixed" ? Variant::Fixed : Variant::Broken;
    say("lab {}, {}: {}\n", lab.name, choice, variant == Variant::Fixed ? lab.fixed : lab.broken);
    const bool has_fault = lab.run(variant);
    say("result: {}\n", has_fault ? "FAULT" : "no fault");
    remark_on(lab, choice, has_fault);
    return Outcome::Done;
}

}  // namespace

Outcome lab(Words words) {
    const StringView name = words.next();
    for (const Lab& lab : labs) {
        if (name == lab.name) return run_lab(lab, words);
    }
    if (name == comparison_lab) {
        poll_vs_interrupt_lab();
        return Outcome::Done;
    }
    if (!name.empty()) say("there is no lab '{}'\n", name);
    list_labs();
    return name.empty() ? Outcome::Done : Outcome::BadUsage;
}
