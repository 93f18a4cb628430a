// Litmus tests of the memory model. Each is tried many times on 4 CPUs, from random cache states and with random
// delays, and prints how often its outcome came. A forbidden outcome fails the run.
//
// The names and the verdicts are those of the x86-64 catalogue of herdtools7, and from IRIW on those of the Intel
// manual, volume 3, "Examples Illustrating the Memory-Ordering Principles".
#include "guest-kernel/bare/bare.h"
#include "guest-kernel/lib/settings.h"

namespace {

// Threads are parted by `|`, and the variables x, y and z start as 0.
//
//   Wx1  store 1 to x                  F   mfence
//   Xx1  the same with xchg            Ix  inc x
//   Rx0  load x, hoping to see 0       Lx  lock inc x
//   =x2  hope that x ends as 2
//
// The outcome has come when every hope is met.
struct Litmus {
    const char* name;
    bool allowed;
    const char* threads;
};

constexpr bool allowed = true, forbidden = false;
constexpr Litmus catalogue[] = {
    {"SB", allowed, "Wx1 Ry0 | Wy1 Rx0"},
    {"SB+mfence+po", allowed, "Wx1 F Ry0 | Wy1 Rx0"},
    {"SB+mfence+rfi-po", allowed, "Wx1 F Ry0 | Wy1 Ry1 Rx0"},
    {"SB+mfence+po-rfi-po", allowed, "Wx1 F Ry0 | Wy1 Wz1 Rz1 Rx0"},
    {"SB+po+rfi-po", allowed, "Wx1 Ry0 | Wy1 Ry1 Rx0"},
    {"SB+po+po-rfi-po", allowed, "Wx1 Ry0 | Wy1 Wz1 Rz1 Rx0"},
    {"SB+rfi-pos", allowed, "Wx1 Rx1 Ry0 | Wy1 Ry1 Rx0"},
    {"SB+rfi-po+po-rfi-po", allowed, "Wx1 Rx1 Ry0 | Wy1 Wz1 Rz1 Rx0"},
    {"SB+mfences", forbidden, "Wx1 F Ry0 | Wy1 F Rx0"},
    {"R", allowed, "Wx1 Wy1 | Wy2 Rx0 =y2"},
    {"R+po+rfi-po", allowed, "Wx1 Wy1 | Wy2 Ry2 Rx0 =y2"},
    {"R+po+po-rfi-po", allowed, "Wx1 Wy1 | Wy2 Wz1 Rz1 Rx0 =y2"},
    {"R+po+mfence", forbidden, "Wx1 Wy1 | Wy2 F Rx0 =y2"},
    {"RWC", allowed, "Wx1 | Rx1 Ry0 | Wy1 Rx0"},
    {"RWC+po+rfi-po", allowed, "Wx1 | Rx1 Ry0 | Wy1 Ry1 Rx0"},
    {"RWC+po+mfence", forbidden, "Wx1 | Rx1 Ry0 | Wy1 F Rx0"},
    {"WRW+WR", allowed, "Wx1 | Rx1 Wy1 | Wy2 Rx0 =y2"},
    {"WRW+WR+po+rfi-po", allowed, "Wx1 | Rx1 Wy1 | Wy2 Ry2 Rx0 =y2"},
    {"WRW+WR+po+mfence", forbidden, "Wx1 | Rx1 Wy1 | Wy2 F Rx0 =y2"},
    {"MP", forbidden, "Wx1 Wy1 | Ry1 Rx0"},
    {"MP+po+po-rfi-po", forbidden, "Wx1 Wy1 | Ry1 Wz1 Rz1 Rx0"},
    {"LB", forbidden, "Rx1 Wy1 | Ry1 Wx1"},
    {"S", forbidden, "Wx2 Wy1 | Ry1 Wx1 =x2"},
    {"2+2W", forbidden, "Wx2 Wy1 | Wy2 Wx1 =x2 =y2"},
    {"WRC", forbidden, "Wx1 | Rx1 Wy1 | Ry1 Rx0"},
    {"WWC", forbidden, "Wx2 | Rx2 Wy1 | Ry1 Wx1 =x2"},
    {"WRR+2W", forbidden, "Wx2 | Rx2 Ry0 | Wy1 Wx1 =x2"},
    {"WRW+2W", forbidden, "Wx2 | Rx2 Wy1 | Wy2 Wx1 =x2 =y2"},
    {"IRIW", forbidden, "Wx1 | Wy1 | Rx1 Ry0 | Ry1 Rx0"},
    {"IRIW+xchgs", forbidden, "Xx1 | Xy1 | Rx1 Ry0 | Ry1 Rx0"},
    {"SB+xchgs", forbidden, "Xx1 Ry0 | Xy1 Rx0"},
    {"SB+lock-incs", forbidden, "Wx1 Lz Ry0 | Wy1 Lz Rx0"},
    {"MP+xchg+po", forbidden, "Xx1 Wy1 | Ry1 Rx0"},
    {"MP+po-xchg+po", forbidden, "Wx1 Xy1 | Ry1 Rx0"},
    {"lost-update+incs", allowed, "Ix | Ix =x1"},
    {"lost-update+lock-incs", forbidden, "Lx | Lx =x1"},
};

constexpr u32 most_threads = 4;

struct alignas(cache_line) Variable {
    volatile u32 value;
};
Variable variables[3];
// Stores to these, which miss, keep a thread's own stores waiting in the buffer behind them.
Variable obstacles[most_threads][24];

struct alignas(cache_line) {
    u32 tries = 100;
    Cycles start = 0;
} plan;
alignas(cache_line) Atomic<u32> disappointed;

class Random {
public:
    explicit Random(u32 seed) : state_(seed) {}
    u32 below(u32 limit) { return ((state_ = state_ * 1664525 + 1013904223) >> 12) % limit; }

private:
    u32 state_;
};

// One CPU's part of a test.
class Thread {
public:
    Thread(StringView threads, u32 cpu) {
        for (u32 skipped = 0; skipped < cpu; ++skipped) threads.take_until('|');
        StringView text = threads.take_until('|');
        for (StringView word = text.take_word(); !word.empty(); word = text.take_word()) {
            steps_[count_++] = {word[0], &variables[word.size() > 1 ? word[1] - 'x' : 0].value,
                                word.size() > 2 ? static_cast<u32>(word[2] - '0') : 0};
        }
    }

    // Whether its loads saw what they hoped for.
    [[nodiscard]] bool run() const {
        u32 differences = 0;
        for (const auto& [action, place, value] : Span(steps_, count_)) {
            switch (action) {
            case 'W': *place = value; break;
            case 'R': differences |= *place ^ value; break;
            case 'X': __atomic_exchange_n(place, value, __ATOMIC_SEQ_CST); break;
            case 'I': asm volatile("incl %0" : "+m"(*place)); break;
            case 'L': asm volatile("lock incl %0" : "+m"(*place)); break;
            case 'F': memory_fence(); break;
            default: break;
            }
        }
        return differences == 0;
    }

    [[nodiscard]] bool ended_as_hoped() const {
        for (const auto& [action, place, value] : Span(steps_, count_)) {
            if (action == '=' && *place != value) return false;
        }
        return true;
    }

private:
    struct Step {
        char action;
        volatile u32* place;
        u32 value;
    };
    Step steps_[8] = {};
    u32 count_ = 0;
};

// Which loads hit and which stores have to wait decides what can be seen, so every mixture has to come up.
void stir_caches(Random& random) {
    for (Variable& variable : variables) {
        const u32 choice = random.below(4);
        if (choice == 0) variable.value = 0;
        if (choice >= 2) static_cast<void>(variable.value);
    }
}

// The answer is CPU 0's.
bool try_once(const Thread& thread, u32 cpu, Random& random) {
    constexpr u32 time_to_get_ready = 2500;
    if (cpu == 0) {
        for (Variable& variable : variables) variable.value = 0;
        disappointed.store(0);
    }
    meet();
    stir_caches(random);
    const bool obstructs = cpu < most_threads && random.below(3) == 0;
    const Span<Variable> in_the_way = obstructs ? obstacles[cpu] : Span<Variable>();
    for (Variable& obstacle : in_the_way) asm volatile("clflush %0" : "+m"(obstacle.value));
    if (cpu == 0) plan.start = rdtsc() + time_to_get_ready;
    meet();
    const Cycles start = plan.start + random.below(64U << random.below(4));
    while (rdtsc() < start) pause();
    for (Variable& obstacle : in_the_way) obstacle.value = 1;
    const bool saw = thread.run();
    meet();
    if (!saw || !thread.ended_as_hoped()) disappointed.store(1);
    meet();
    return cpu == 0 && disappointed.load() == 0;
}

void read_settings() {
    const Setting settings[] = {{"tries", plan.tries, 1, 1'000'000, "how often each test is tried"}};
    StringView words = command_line();
    words.take_word();
    for (StringView word = words.take_word(); !word.empty(); word = words.take_word()) {
        if (!apply_setting(word, settings, write_console)) fail("litmus: bad command line");
    }
    if (cpu_count() < most_threads) fail("litmus: needs 4 CPUs");
}

}  // namespace

void guest_main(u32 cpu) {
    if (cpu == 0) read_settings();
    meet();
    Random random(cpu * 0x9e3779b9 + static_cast<u32>(rdtsc()));
    bool broken = false;
    for (const Litmus& test : catalogue) {
        const Thread thread(test.threads, cpu);
        u32 seen = 0;
        for (u32 tries = plan.tries; tries > 0; --tries) seen += try_once(thread, cpu, random);
        if (cpu == 0) print("{} {} {}\n", test.name, test.allowed ? "allowed" : "forbidden", seen);
        broken |= seen > 0 && !test.allowed;
    }
    if (broken) fail("litmus: a forbidden outcome came");
}
