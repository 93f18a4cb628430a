// A lock without markers that is released in the very cycle of the last write under it.
#include <smpscope.h>

Atomic<bool> gate;
u32 total;

int main() {
    run_on_cpus(4, [](u32) {
        for (u32 round = 0; round < 100; ++round) {
            while (gate.exchange(true)) pause();
            ++total;
            gate.store(false);
        }
    });
    return total == 400 ? 0 : 1;
}
