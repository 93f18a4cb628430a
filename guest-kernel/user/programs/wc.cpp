// Counts lines, words and bytes.
#include "guest-kernel/user/lib/command.h"

int main(int argc, char** argv) {
    return for_each_input("wc", operands(argc, argv), [](int descriptor, StringView name) {
        u32 lines = 0, words = 0, bytes = 0;
        bool in_word = false;
        char buffer[page_size];
        int count = 0;
        while ((count = read(descriptor, buffer, sizeof buffer)) > 0) {
            for (const char character : StringView(buffer, static_cast<u32>(count))) {
                const bool is_space = character == ' ' || (character >= '\t' && character <= '\r');
                if (!exchange(in_word, !is_space) && !is_space) ++words;
                if (character == '\n') ++lines;
                ++bytes;
            }
        }
        if (count == 0) print("{} {} {}{}{}\n", lines, words, bytes, name.empty() ? "" : " ", name);
        return count;
    });
}
