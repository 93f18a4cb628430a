// What the tests share. Each test runs in a process of its own, and fails by exiting with a status other than 0.
// No test assumes anything about timing, so all hold for any number of CPUs and any seed, and on QEMU.
#pragma once

#include <smpscope.h>

struct Test {
    const char* name;
    void (*run)();
};

Span<const Test> process_tests();
Span<const Test> memory_tests();
Span<const Test> thread_tests();
Span<const Test> file_tests();
Span<const Test> pipe_tests();
Span<const Test> abuse_tests();
Span<const Test> shell_tests();

struct Place {
    Place(const char* file_name = __builtin_FILE(), int line_number = __builtin_LINE())
        : file(file_name), line(line_number) {}
    const char* file;
    int line;
};

void expect(bool condition, Place place = {});
void expect_equal(i64 actual, i64 expected, Place place = {});
// For a system call that should succeed. Returns its result.
int must(int result, Place place = {});

// Forks a child that runs `body` and exits with 0.
int spawn(auto body, Place place = {}) {
    const int pid = must(fork(), place);
    if (pid != 0) return pid;
    body();
    exit(0);
}

// Waits for the child, and returns its status.
int status_of(int pid, Place place = {});

// Runs body(0) to body(count - 1) in children at once, and expects all to succeed.
void in_parallel(u32 count, auto body, Place place = {}) {
    for (u32 index = 0; index < count; ++index) spawn([&] { body(index); }, place);
    for (int status = 0; count > 0; --count) {
        must(wait(&status), place);
        expect_equal(status, 0, place);
    }
}

// Returns false if there is no such process.
bool find_process(int pid, ProcessInfo& info);
void await_state(int pid, ProcessState state);
[[noreturn]] void sleep_for_ever();

constexpr u32 new_file = open_mode::read | open_mode::write | open_mode::create | open_mode::truncate;

void write_file(StringView path, StringView text, Place place = {});
void expect_file(StringView path, StringView text, Place place = {});
FileInfo info_of(StringView path, Place place = {});

// A short name such as "fab".
struct Numbered {
    Numbered(char letter, u32 number)
        : text{letter, static_cast<char>('a' + number / 26 % 26), static_cast<char>('a' + number % 26), '\0'} {}
    operator StringView() const { return text; }
    char text[4];
};
