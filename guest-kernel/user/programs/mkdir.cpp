// Makes directories.
#include "guest-kernel/user/lib/command.h"

int main(int argc, char** argv) {
    return argc < 2 ? usage("mkdir DIRECTORY...") : for_each("mkdir", operands(argc, argv), mkdir);
}
