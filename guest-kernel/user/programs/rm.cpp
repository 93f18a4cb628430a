// Removes files and empty directories.
#include "guest-kernel/user/lib/command.h"

int main(int argc, char** argv) {
    return argc < 2 ? usage("rm PATH...") : for_each("rm", operands(argc, argv), unlink);
}
