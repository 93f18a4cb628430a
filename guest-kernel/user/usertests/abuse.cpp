// Bad pointers, bad arguments and bad programs: the kernel returns an error and carries on.
#include "guest-kernel/user/usertests/harness.h"

namespace {

u32 word(int descriptor) { return static_cast<u32>(descriptor); }

void bad_pointers_are_refused() {
    const u32 heap_end = round_up(address_of(sbrk(0)), page_size);
    const int file = must(open("f", new_file));
    int ends[2];
    must(pipe(ends));
    write(file, "12345678", 8);
    write(ends[1], "12345678", 8);
    const int child = spawn([] {});
    const StringView name = "f";

    const u32 addresses[] = {4, heap_end, 0x7ffffffc, 0x80000000, 0x80100000, 0xfee00000, 0xfffffffc};
    for (const u32 address : addresses) {
        must(seek(file, 0));
        const int results[] = {
            system_call(Syscall::Read, word(file), address, 8),
            system_call(Syscall::Write, word(file), address, 8),
            system_call(Syscall::Read, word(ends[0]), address, 8),
            system_call(Syscall::Write, word(ends[1]), address, 8),
            system_call(Syscall::Write, standard_output, address, 8),
            system_call(Syscall::Open, address, 8, open_mode::read),
            system_call(Syscall::Link, address_of(name.begin()), 1, address, 8),
            system_call(Syscall::Unlink, address, 8),
            system_call(Syscall::MakeDirectory, address, 8),
            system_call(Syscall::ChangeDirectory, address, 8),
            system_call(Syscall::Exec, address, 8),
            system_call(Syscall::Exec, address_of(name.begin()), 1, address, 8),
            system_call(Syscall::Pipe, address),
            system_call(Syscall::Stat, word(file), address),
            system_call(Syscall::Wait, word(child), address),
            system_call(Syscall::FutexWait, address),
            system_call(Syscall::ProcessInfo, 0, address),
            system_call(Syscall::SystemInfo, address),
            system_call(Syscall::Experiment, address, 8),
        };
        for (const int result : results) expect_equal(result, error::bad_address);
    }
    expect_equal(system_call(Syscall::Read, word(file), reinterpret_cast<u32>(word), 8),
                 error::bad_address);  // read-only
    expect_equal(system_call(Syscall::Read, word(file), address_of(ends), UINT32_MAX), error::bad_address);
    expect_equal(system_call(Syscall::Open, heap_end - 2, 8, open_mode::read), error::bad_address);

    // None of that has used anything up.
    char text[16];
    expect_equal(read(ends[0], text, sizeof text), 8);
    expect_file("f", "12345678");
    expect_equal(status_of(child), 0);
    expect_equal(dup(file), ends[1] + 1);
    must(unlink("f"));
}

void bad_arguments_are_refused() {
    char byte = 0;
    const int descriptors[] = {-1, max_descriptors - 1, max_descriptors, INT32_MAX, INT32_MIN};
    for (const int descriptor : descriptors) {
        FileInfo info{};
        const int results[] = {read(descriptor, &byte, 1), write(descriptor, &byte, 1),
                               close(descriptor),          dup(descriptor),
                               seek(descriptor, 0),        stat(descriptor, info)};
        for (const int result : results) expect_equal(result, error::bad_descriptor);
    }
    int ends[2];
    must(pipe(ends));
    expect_equal(read(ends[1], &byte, 1), error::bad_descriptor);
    expect_equal(write(ends[0], &byte, 1), error::bad_descriptor);
    expect_equal(seek(ends[0], 0), error::bad_descriptor);
    expect_equal(read(ends[0], nullptr, 0), 0);

    expect_equal(system_call(Syscall{}), error::bad_argument);
    expect_equal(system_call(Syscall{UINT32_MAX}), error::bad_argument);
    expect_equal(open(".", 0), error::bad_argument);
    expect_equal(open("/sh", open_mode::read | open_mode::truncate), error::bad_argument);
    expect_equal(open(".", UINT32_MAX), error::bad_argument);
    expect_equal(open({&byte, max_path_length + 1}), error::too_long);
    expect_equal(kill(1), error::bad_argument);
    expect_equal(kill(0), error::bad_argument);
    expect_equal(kill(INT32_MAX), error::no_process);
    expect_equal(wait(nullptr, -3), error::bad_argument);
    expect_equal(system_call(Syscall::ProcessInfo, max_processes), error::bad_argument);
    expect_equal(system_call(Syscall::FutexWait, address_of(ends) + 1), error::bad_address);
    expect_equal(system_call(Syscall::SpawnThread, 0x80100000, address_of(ends)), error::bad_address);
    expect_equal(status_of(must(system_call(Syscall::SpawnThread, 0, 0))), killed_status);
}

// An ELF header, one segment's header, and code that exits with status 42.
struct TinyProgram {
    static constexpr u32 base = 0x10000;

    u8 identity[16] = {0x7f, 'E', 'L', 'F', 1, 1, 1};
    u16 type = 2, machine = 3;
    u32 version = 1, entry = base + 84, segments_offset = 52, sections_offset = 0, flags = 0;
    u16 header_size = 52, segment_size = 32, segment_count = 1, unused[3] = {};
    u32 segment_type = 1, offset = 0, address = base, physical = 0, file_size = 92, memory_size = 92, rights = 5,
        align = 0;
    u8 code[8] = {0x6a, 1, 0x58, 0x6a, 42, 0x5b, 0xcd, 0x80};
};

void bad_programs_are_refused() {
    const char* const arguments[] = {"f", nullptr};
    const int file = must(open("f", new_file));
    const auto install = [&](auto change) {
        TinyProgram program;
        change(program);
        must(seek(file, 0));
        must(write(file, &program, sizeof program));
    };
    const auto refused = [&](auto change, Place place = {}) {
        install(change);
        expect_equal(exec("f", arguments), error::not_a_program, place);
    };
    expect_equal(exec("f", arguments), error::not_a_program);
    expect_equal(exec(".", arguments), error::not_a_program);
    expect_equal(exec("g", arguments), error::not_found);
    expect_equal(system_call(Syscall::Exec, address_of(arguments[0]), 1, TinyProgram::base, max_argument_bytes + 1),
                 error::too_long);
    refused([](TinyProgram& program) { program.identity[4] = 2; });
    refused([](TinyProgram& program) { program.entry = 0x80100000; });
    refused([](TinyProgram& program) { program.segment_count = 2; });
    refused([](TinyProgram& program) { program.address = 0; });
    refused([](TinyProgram& program) { program.address = 0x80100000; });
    refused([](TinyProgram& program) { program.memory_size = UINT32_MAX; });
    refused([](TinyProgram& program) { program.memory_size = 4; });
    refused([](TinyProgram& program) { program.file_size = program.memory_size = 5000; });
    refused([](TinyProgram& program) { program.offset = UINT32_MAX; });

    install([](TinyProgram&) {});
    expect_equal(status_of(spawn([&] { must(exec("f", arguments)); })), 42);
    must(unlink("f"));
}

}  // namespace

Span<const Test> abuse_tests() {
    static constexpr Test tests[] = {
        {"bad-pointers", bad_pointers_are_refused},
        {"bad-arguments", bad_arguments_are_refused},
        {"bad-programs", bad_programs_are_refused},
    };
    return tests;
}
