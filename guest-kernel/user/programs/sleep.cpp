// Waits for some ticks of the clock.
#include "guest-kernel/user/lib/command.h"

int main(int argc, char** argv) {
    u32 ticks = 0;
    if (argc != 2 || !parse_number(argv[1], ticks)) return usage("sleep TICKS   (of a million cycles)");
    return status_of("sleep", argv[1], sleep(ticks));
}
