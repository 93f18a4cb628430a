// Gives a file another name.
#include "guest-kernel/user/lib/command.h"

int main(int argc, char** argv) {
    if (argc != 3) return usage("ln FILE NEW_NAME");
    const int result = link(argv[1], argv[2]);
    if (result < 0) print_error("ln: {} as {}: {}\n", argv[1], argv[2], describe_error(result));
    return result < 0 ? 1 : 0;
}
