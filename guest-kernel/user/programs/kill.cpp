// Ends processes.
#include "guest-kernel/user/lib/command.h"

int main(int argc, char** argv) {
    if (argc < 2) return usage("kill PID...");
    return for_each("kill", operands(argc, argv), [](const char* text) {
        u32 pid = 0;
        return parse_number(text, pid) ? kill(static_cast<int>(pid)) : error::bad_argument;
    });
}
