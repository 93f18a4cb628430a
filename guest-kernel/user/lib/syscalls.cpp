#include <smpscope.h>

namespace {

u32 word(int value) { return static_cast<u32>(value); }

int call_with_path(Syscall number, StringView path, u32 third = 0, u32 fourth = 0) {
    return system_call(number, address_of(path.begin()), path.size(), third, fourth);
}

}  // namespace

int system_call(Syscall number, u32 a, u32 b, u32 c, u32 d) {
    int result = static_cast<int>(number);
    asm volatile("int %1" : "+a"(result) : "n"(syscall_vector), "b"(a), "c"(b), "d"(c), "S"(d) : "memory");
    return result;
}

const char* describe_error(int error) {
    switch (error) {
    case error::bad_argument: return "bad argument";
    case error::bad_address: return "bad address";
    case error::bad_descriptor: return "not open for that";
    case error::not_found: return "no such file or directory";
    case error::exists: return "exists already";
    case error::not_a_directory: return "not a directory";
    case error::is_a_directory: return "is a directory";
    case error::not_empty: return "the directory is not empty";
    case error::too_long: return "too long";
    case error::not_a_program: return "not a program for this kernel; build it with `smpscope guest cc`";
    case error::no_memory: return "out of memory";
    case error::no_space: return "the disk is full";
    case error::too_many: return "too many processes, open files or links";
    case error::no_process: return "no such process";
    case error::broken_pipe: return "the pipe has no reader";
    case error::killed: return "killed";
    case error::busy: return "busy";
    case error::changed: return "the value has changed";
    default: return "unknown error";
    }
}

void exit(int status) {
    for (;;) system_call(Syscall::Exit, word(status));
}

int exec(StringView path, const char* const* arguments) {
    char text[max_argument_bytes];
    u32 size = 0;
    for (; *arguments != nullptr; ++arguments) {
        const u32 length = strlen(*arguments) + 1;
        if (length > sizeof text - size) return error::too_long;
        memcpy(text + size, *arguments, length);
        size += length;
    }
    return call_with_path(Syscall::Exec, path, address_of(text), size);
}

int fork() { return system_call(Syscall::Fork); }
int wait(int* status, int pid) { return system_call(Syscall::Wait, word(pid), address_of(status)); }
int kill(int pid) { return system_call(Syscall::Kill, word(pid)); }
int getpid() { return system_call(Syscall::GetPid); }
int sleep(u32 ticks) { return system_call(Syscall::Sleep, ticks); }
void yield() { system_call(Syscall::Yield); }
int set_priority(u32 priority) { return system_call(Syscall::SetPriority, priority); }
int set_affinity(u64 cpus) {
    return system_call(Syscall::SetAffinity, static_cast<u32>(cpus), static_cast<u32>(cpus >> 32));
}
u32 current_cpu() { return word(system_call(Syscall::CurrentCpu)); }

u8* sbrk(int change) {
    const int old_end = system_call(Syscall::Sbrk, word(change));
    return old_end < 0 ? nullptr : reinterpret_cast<u8*>(old_end);
}

int open(StringView path, u32 mode) { return call_with_path(Syscall::Open, path, mode); }
int close(int descriptor) { return system_call(Syscall::Close, word(descriptor)); }
int read(int descriptor, void* buffer, u32 size) {
    return system_call(Syscall::Read, word(descriptor), address_of(buffer), size);
}
int write(int descriptor, const void* bytes, u32 size) {
    return system_call(Syscall::Write, word(descriptor), address_of(bytes), size);
}
int seek(int descriptor, u32 offset) { return system_call(Syscall::Seek, word(descriptor), offset); }
int dup(int descriptor) { return system_call(Syscall::Dup, word(descriptor)); }
int pipe(int (&ends)[2]) { return system_call(Syscall::Pipe, address_of(ends)); }
int stat(int descriptor, FileInfo& info) { return system_call(Syscall::Stat, word(descriptor), address_of(&info)); }
int link(StringView old_path, StringView new_path) {
    return call_with_path(Syscall::Link, old_path, address_of(new_path.begin()), new_path.size());
}
int unlink(StringView path) { return call_with_path(Syscall::Unlink, path); }
int mkdir(StringView path) { return call_with_path(Syscall::MakeDirectory, path); }
int chdir(StringView path) { return call_with_path(Syscall::ChangeDirectory, path); }

SystemInfo system_info() {
    SystemInfo info{};
    system_call(Syscall::SystemInfo, address_of(&info));
    return info;
}

int process_info(u32 slot, ProcessInfo& info) { return system_call(Syscall::ProcessInfo, slot, address_of(&info)); }

void power_off(u8 status) {
    for (;;) system_call(Syscall::PowerOff, status);
}

void write_output(StringView text) { write(standard_output, text.begin(), text.size()); }
void write_error(StringView text) { write(standard_error, text.begin(), text.size()); }

int futex_wait(const Atomic<u32>& word, u32 expected) {
    return system_call(Syscall::FutexWait, address_of(&word), expected);
}
int futex_wake(const Atomic<u32>& word, u32 count) { return system_call(Syscall::FutexWake, address_of(&word), count); }
