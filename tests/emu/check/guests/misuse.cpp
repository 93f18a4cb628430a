// Small uses of locks and shared data, wrong and right. The command line picks one; it takes two CPUs. The CPUs
// take turns by the clock, which orders nothing, so that no run really goes wrong.
#include "guest-kernel/bare/bare.h"

struct Lock {
    [[gnu::noinline]] void lock(mark::LockClass kind = mark::LockClass::Spinning) {
        mark::lock_wait(this, mark::named_by_symbol, kind);
        mark::lock_acquired(this);
    }
    [[gnu::noinline]] void unlock() { mark::lock_release(this); }

    u32 word;
};

Lock red, green, blue, forks[2];
volatile u32 shared_word;
volatile u8 shared_bytes[2];
constinit Atomic<u32> flag;
u32 counter;
const char worker[] = "worker";

namespace {

[[gnu::noinline]] void nest(Lock& outer, Lock& inner) {
    outer.lock();
    inner.lock();
    inner.unlock();
    outer.unlock();
}

[[gnu::noinline]] void write_word() { shared_word = 1; }
[[gnu::noinline]] void read_word() { static_cast<void>(shared_word + 0); }

[[gnu::noinline]] void write_under(Lock& lock, mark::LockClass kind) {
    lock.lock(kind);
    write_word();
    lock.unlock();
}

[[gnu::noinline]] void run_worker(bool sleeps_with_spinlock) {
    mark::thread_switch(worker, worker, 7);
    write_word();
    if (sleeps_with_spinlock) red.lock();
    mark::sleep(&flag);
    mark::thread_switch(nullptr, "", 0);
}

[[gnu::noinline]] void first_turn(StringView how) {
    if (how == "order" || how == "same-order") {
        nest(red, green);
        nest(green, blue);
    }
    if (how == "same-name") nest(forks[0], forks[1]);
    if (how == "foreign-release") red.lock();
    if (how == "sleep" || how == "migration") run_worker(how == "sleep");
    if (how == "race" || how == "published" || how == "freed") write_word();
    if (how == "published") flag.store(1);
    if (how == "freed") mark::memory_freed(const_cast<u32*>(&shared_word), 4);
    if (how == "two-locks" || how == "one-lock") write_under(red, mark::LockClass::Spinning);
    if (how == "readers") write_under(red, mark::LockClass::Reading);
    if (how == "neighbours") shared_bytes[0] = 1;
    if (how == "reads") read_word();
    if (how == "unlocked-inc") asm volatile("lock incl %0" : "+m"(counter));
}

[[gnu::noinline]] void second_turn(StringView how) {
    if (how == "order") nest(blue, red);
    if (how == "same-order") nest(red, blue);
    if (how == "same-name") nest(forks[1], forks[0]);
    if (how == "foreign-release") red.unlock();
    if (how == "sleep" || how == "migration") mark::thread_switch(worker, worker, 7);
    if (how == "published" && flag.load() != 1) fail("the flag is not set");
    if (how == "race" || how == "published" || how == "freed" || how == "migration" || how == "reads") read_word();
    if (how == "two-locks") write_under(green, mark::LockClass::Spinning);
    if (how == "one-lock") write_under(red, mark::LockClass::Spinning);
    if (how == "readers") write_under(red, mark::LockClass::Reading);
    if (how == "neighbours") shared_bytes[1] = 1;
    if (how == "unlocked-inc") asm volatile("incl %0" : "+m"(counter));
}

}  // namespace

void guest_main(u32 cpu) {
    meet();
    StringView how;
    for (StringView rest = command_line(); !rest.empty();) how = rest.take_word();
    if (cpu == 0) first_turn(how);
    spin_for(100'000);
    if (cpu == 1) second_turn(how);
    spin_for(100'000);
}
