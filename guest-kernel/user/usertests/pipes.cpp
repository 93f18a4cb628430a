// Pipes.
#include "guest-kernel/user/usertests/harness.h"

namespace {

u8 stream_byte(u32 position) { return static_cast<u8>(position % 251); }

void pipe_holds_512_bytes() {
    int ends[2];
    must(pipe(ends));
    u8 buffer[600] = {};
    expect_equal(write(ends[1], buffer, 512), 512);
    const int writer = spawn([&] { expect_equal(write(ends[1], "x", 1), 1); });
    await_state(writer, ProcessState::Sleeping);
    expect_equal(read(ends[0], buffer, sizeof buffer), 512);
    expect_equal(status_of(writer), 0);
    expect_equal(read(ends[0], buffer, sizeof buffer), 1);
}

// The sizes share no factor with the ring's, so its end is crossed at many places.
void pipe_keeps_order() {
    constexpr u32 total = 7 * 1033;
    int ends[2];
    must(pipe(ends));
    u8 buffer[1033];
    const int writer = spawn([&] {
        for (u32 sent = 0; sent < total;) {
            for (u8& byte : buffer) byte = stream_byte(sent++);
            expect_equal(write(ends[1], buffer, sizeof buffer), sizeof buffer);
        }
    });
    close(ends[1]);
    u32 received = 0;
    for (int count = 0; (count = must(read(ends[0], buffer, 1 + received % 397))) > 0;) {
        for (const u8 byte : Span(buffer, static_cast<u32>(count))) expect(byte == stream_byte(received++));
    }
    expect_equal(received, total);
    expect_equal(status_of(writer), 0);
}

void pipe_serves_many_at_once() {
    constexpr u32 each = 3;
    constexpr u32 bytes = 2000;
    int ends[2];
    must(pipe(ends));
    u8 buffer[bytes];
    for (u32 i = 0; i < each; ++i) {
        spawn([&] { expect_equal(write(ends[1], memset(buffer, 1, bytes), bytes), bytes); });
    }
    close(ends[1]);
    for (u32 i = 0; i < each; ++i) {
        spawn([&] {
            int received = 0;
            for (int count = 0; (count = must(read(ends[0], buffer, 100))) > 0;) received += count;
            exit(received);
        });
    }
    int total = 0;
    for (int status = 0; wait(&status) > 0;) total += status;
    expect_equal(total, each * bytes);
}

void closing_one_end_wakes_the_other() {
    for (u32 side = 0; side < 2; ++side) {
        int ends[2];
        must(pipe(ends));
        u8 buffer[600] = {};
        const int child = spawn([&] {
            close(ends[1 - side]);
            if (side == 0) return expect_equal(read(ends[0], buffer, 1), 0);
            expect_equal(write(ends[1], buffer, sizeof buffer), 512);
            expect_equal(write(ends[1], buffer, 1), error::broken_pipe);
        });
        await_state(child, ProcessState::Sleeping);
        for (const int end : ends) close(end);
        expect_equal(status_of(child), 0);
    }
}

}  // namespace

Span<const Test> pipe_tests() {
    static constexpr Test tests[] = {
        {"pipe-capacity", pipe_holds_512_bytes},
        {"pipe-order", pipe_keeps_order},
        {"pipe-many", pipe_serves_many_at_once},
        {"pipe-close", closing_one_end_wakes_the_other},
    };
    return tests;
}
