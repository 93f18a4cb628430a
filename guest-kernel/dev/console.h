// The terminal on the serial port. Input is echoed and handed over a line at a time; Backspace and Ctrl-U edit the
// line, and Ctrl-D hands it over as it is, which for an empty one reads as the end of the file.
#pragma once

#include "guest-kernel/lib/format.h"

namespace console {

void start_output();
void start_input();
void handle_interrupt();

void write_text(StringView text);

// For the system calls: the bytes may be in user memory, and the result is a count or an error.
int read(Span<u8> buffer);
int write(Span<const u8> bytes);

}  // namespace console

template <typename... Arguments>
void print(StringView pattern, const Arguments&... arguments) {
    format_to(console::write_text, pattern, arguments...);
}
