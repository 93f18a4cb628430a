// Copies files, or the standard input, to the standard output.
#include "guest-kernel/user/lib/command.h"

int main(int argc, char** argv) {
    return for_each_input("cat", operands(argc, argv), [](int descriptor, const char*) {
        u8 buffer[page_size];
        for (;;) {
            const int count = read(descriptor, buffer, sizeof buffer);
            if (count <= 0) return count;
            for (int done = 0; done < count;) {
                const int written = write(standard_output, buffer + done, static_cast<u32>(count - done));
                if (written == error::broken_pipe) exit(1);
                if (written < 0) exit(status_of("cat", "standard output", written));
                done += written;
            }
        }
    });
}
