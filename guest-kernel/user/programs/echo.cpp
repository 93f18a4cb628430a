// Prints its arguments.
#include "guest-kernel/user/lib/command.h"

int main(int argc, char** argv) {
    char line[max_argument_bytes];
    u32 size = 0;
    for (const StringView word : operands(argc, argv)) {
        memcpy(line + size, word.begin(), word.size());
        size += word.size();
        line[size++] = ' ';
    }
    size = max(size, 1U);
    line[size - 1] = '\n';
    return status_of("echo", "standard output", write(standard_output, line, size));
}
