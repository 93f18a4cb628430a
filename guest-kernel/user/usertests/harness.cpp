#include "guest-kernel/user/usertests/harness.h"

namespace {

template <typename... Arguments>
[[noreturn]] void fail(Place place, StringView pattern, const Arguments&... arguments) {
    print_error("{}:{}: ", place.file, place.line);
    print_error(pattern, arguments...);
    exit(1);
}

}  // namespace

void expect(bool condition, Place place) {
    if (!condition) fail(place, "this is not so\n");
}

void expect_equal(i64 actual, i64 expected, Place place) {
    if (actual != expected) fail(place, "got {}, expected {}\n", actual, expected);
}

int must(int result, Place place) {
    if (result < 0) fail(place, "{}\n", describe_error(result));
    return result;
}

int status_of(int pid, Place place) {
    int status = 0;
    expect_equal(wait(&status, pid), pid, place);
    return status;
}

bool find_process(int pid, ProcessInfo& info) {
    for (u32 slot = 0; slot < max_processes; ++slot) {
        if (process_info(slot, info) == 0 && info.pid == pid) return true;
    }
    return false;
}

void await_state(int pid, ProcessState state) {
    for (ProcessInfo info{};; yield()) {
        expect(find_process(pid, info));
        if (info.state == state) return;
        spin_for(2000);  // leaves the process table's lock to others for a while
    }
}

void sleep_for_ever() {
    const Atomic<u32> never;
    for (;;) futex_wait(never, 0);
}

void write_file(StringView path, StringView text, Place place) {
    const int file = must(open(path, new_file), place);
    expect_equal(write(file, text.begin(), text.size()), text.size(), place);
    close(file);
}

void expect_file(StringView path, StringView text, Place place) {
    char buffer[512];
    const int file = must(open(path), place);
    const StringView found(buffer, static_cast<u32>(must(read(file, buffer, sizeof buffer), place)));
    if (found != text) fail(place, "{} holds '{}', expected '{}'\n", path, found, text);
    close(file);
}

FileInfo info_of(StringView path, Place place) {
    FileInfo info{};
    const int file = must(open(path), place);
    must(stat(file, info), place);
    close(file);
    return info;
}
