// Stops the machine, once all that was written is on the disk. Any status but 0 tells the host of a failure.
#include "guest-kernel/user/lib/command.h"

int main(int argc, char** argv) {
    u32 status = 0;
    if (argc > 2 || (argc == 2 && !parse_number(argv[1], status)) || status > UINT8_MAX)
        return usage("poweroff [0-255]");
    power_off(static_cast<u8>(status));
}
