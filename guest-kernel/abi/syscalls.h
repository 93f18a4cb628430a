// What the kernel and its programs agree on. A system call is `int $0x80` with its number in eax and its arguments in
// ebx, ecx, edx and esi. The result comes back in eax, and is negative for an error.
#pragma once

#include "guest-kernel/abi/disk_layout.h"
#include "guest-kernel/lib/types.h"

constexpr u8 syscall_vector = 0x80;

// user/include/smpscope.h says what each does. Text is passed as an address and a length.
enum class Syscall : u32 {
    Exit = 1,
    Fork,
    Exec,
    Wait,
    Kill,
    GetPid,
    Sbrk,
    Sleep,
    Yield,
    SetPriority,
    SetAffinity,
    CurrentCpu,
    SpawnThread,
    FutexWait,
    FutexWake,
    Open,
    Close,
    Read,
    Write,
    Seek,
    Dup,
    Pipe,
    Stat,
    Link,
    Unlink,
    MakeDirectory,
    ChangeDirectory,
    ProcessInfo,
    SystemInfo,
    LimitMemory,
    Experiment,
    PowerOff,
    TellHost,
    ChildEnding,
};

// Why the child that wait() last gave has ended, which its status cannot tell. A program has crashed too if it has
// joined a thread that did.
enum class Ending : u32 { Exited, Killed, Crashed };

// What the shell tells the host about a command line. The numbers are those of the status port in docs/running.md.
enum class CommandNews : u32 { LineEnded, Failed, Killed, NotFound };

namespace error {
constexpr int bad_argument = -1;
constexpr int bad_address = -2;
constexpr int bad_descriptor = -3;
constexpr int not_found = -4;
constexpr int exists = -5;
constexpr int not_a_directory = -6;
constexpr int is_a_directory = -7;
constexpr int not_empty = -8;
constexpr int too_long = -9;
constexpr int not_a_program = -10;
constexpr int no_memory = -11;
constexpr int no_space = -12;
constexpr int too_many = -13;
constexpr int no_process = -14;
constexpr int broken_pipe = -15;
constexpr int killed = -16;
constexpr int busy = -17;
constexpr int changed = -18;
}  // namespace error

namespace open_mode {
constexpr u32 read = 1;
constexpr u32 write = 2;
constexpr u32 create = 4;
constexpr u32 truncate = 8;
constexpr u32 append = 16;
constexpr u32 all = 31;
}  // namespace open_mode

constexpr u32 page_size = 4096;
constexpr u32 max_cpus = 64;
constexpr u32 max_processes = 128;  // with threads
constexpr u32 max_descriptors = 16;
constexpr u32 max_path_length = 128;
constexpr u32 max_argument_bytes = 1024;  // all of a program's arguments, each with its final zero

constexpr u32 cycles_per_tick = 1'000'000;

// A higher priority runs first.
constexpr u32 priority_levels = 8;
constexpr u32 default_priority = 4;

// What wait() takes in place of a pid.
constexpr int any_child = -1;
constexpr int any_exited_child = -2;  // it does not wait

constexpr int killed_status = -1;  // the exit status of a process that was killed, or faulted

struct FileInfo {
    disk_layout::InodeType type;
    u16 links;
    u32 inode;
    u32 size;
};

enum class ProcessState : u8 { Unused, Runnable, Running, Sleeping, Zombie };

struct ProcessInfo {
    int pid;
    int parent;
    ProcessState state;
    u32 priority;
    u32 cpu;
    Cycles cpu_time;
    char name[disk_layout::max_name_length + 1];
};

struct SystemInfo {
    u32 cpus;
    u32 ticks;
    u32 free_pages;
    u32 free_blocks;
    u32 tlb_shootdowns;  // interrupts sent for them
};
