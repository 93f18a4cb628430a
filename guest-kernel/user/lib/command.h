// What the small commands have in common. Each returns the status to exit with.
#pragma once

#include <smpscope.h>

inline Span<char*> operands(int argc, char** argv) {
    return Span(argv, static_cast<u32>(argc)).after(argc > 0 ? 1 : 0);
}

inline int usage(const char* synopsis) {
    print_error("usage: {}\n", synopsis);
    return 2;
}

// Reports `result` if it is an error.
inline int status_of(const char* command, StringView subject, int result) {
    if (result >= 0) return 0;
    print_error("{}: {}: {}\n", command, subject, describe_error(result));
    return 1;
}

// Calls an action that returns an error or not for each operand, and carries on after errors.
int for_each(const char* command, Span<char*> subjects, auto action) {
    int status = 0;
    for (const char* subject : subjects) status |= status_of(command, subject, action(subject));
    return status;
}

// Calls action(descriptor, name) for each file, or for the standard input if there are none.
int for_each_input(const char* command, Span<char*> paths, auto action) {
    if (paths.empty()) return status_of(command, "standard input", action(standard_input, ""));
    return for_each(command, paths, [&](const char* path) {
        const int descriptor = open(path);
        if (descriptor < 0) return descriptor;
        FileInfo info{};
        stat(descriptor, info);
        const int result =
            info.type == disk_layout::InodeType::Directory ? error::is_a_directory : action(descriptor, path);
        close(descriptor);
        return result;
    });
}

// Reads a descriptor a line at a time. A line that is longer than the buffer comes in pieces.
class LineReader {
public:
    explicit LineReader(int descriptor) : descriptor_(descriptor) {}

    // With its newline, if it has one. Empty at the end of the input, and after an error.
    StringView next() {
        for (;;) {
            const StringView rest(buffer_ + start_, end_ - start_);
            const u32 newline = rest.find('\n');
            if (newline == rest.size() && rest.size() < sizeof buffer_ && fill()) continue;
            const StringView line(buffer_ + start_, min(newline + 1, rest.size()));
            start_ += line.size();
            return line;
        }
    }
    [[nodiscard]] int error() const { return error_; }

    static constexpr u32 capacity = 1024;

private:
    bool fill() {
        memmove(buffer_, buffer_ + start_, end_ - start_);
        end_ -= exchange(start_, 0U);
        const int count = read(descriptor_, buffer_ + end_, sizeof buffer_ - end_);
        error_ = min(count, 0);
        if (count > 0) end_ += static_cast<u32>(count);
        return count > 0;
    }

    int descriptor_;
    int error_ = 0;
    u32 start_ = 0;
    u32 end_ = 0;
    char buffer_[capacity];
};
