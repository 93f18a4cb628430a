// The library of the bundled kernel's programs. `smpscope guest cc FILE.cpp` builds one.
//
// It also brings in Atomic, Barrier, memory_fence(), pause(), rdtsc() and spin_for() from lib/atomic.h, and the lock
// markers from lib/markers.h. There is no standard library, no exceptions and no floating point.
//
// A system call that fails returns a negative number from namespace `error`.
#pragma once

#include "guest-kernel/abi/syscalls.h"
#include "guest-kernel/lib/atomic.h"
#include "guest-kernel/lib/format.h"
#include "guest-kernel/lib/named_lock.h"
#include "guest-kernel/lib/settings.h"

int system_call(Syscall number, u32 a = 0, u32 b = 0, u32 c = 0, u32 d = 0);
const char* describe_error(int error);

// Processes

// Ends the calling thread, and with the first thread the whole program.
[[noreturn]] void exit(int status);
// Returns the child's pid in the parent, and 0 in the child.
int fork();
// `arguments` ends with a null. Returns only if it fails, as it does while the program has other threads.
int exec(StringView path, const char* const* arguments);
// Waits for a child to exit, and returns its pid.
int wait(int* status = nullptr, int pid = any_child);
int kill(int pid);
int getpid();
int sleep(u32 ticks);
void yield();
// From 0 to priority_levels - 1. Children and threads inherit priority and affinity.
int set_priority(u32 priority);
// Keeps the calling thread to the CPUs whose bits are set.
int set_affinity(u64 cpus);
inline int pin_to_cpu(u32 cpu) { return set_affinity(cpu < max_cpus ? u64{1} << cpu : 0); }
u32 current_cpu();

// Memory

// Moves the end of the heap. Returns the old end, or null.
u8* sbrk(int change);
// Blocks are aligned to 16 bytes. `new` and `delete` work too, and end the program if memory runs out.
void* malloc(size_t size);
void free(void* block);

// Files

constexpr int standard_input = 0;
constexpr int standard_output = 1;
constexpr int standard_error = 2;

// `mode` is made of the bits of open_mode. Returns the lowest free descriptor.
int open(StringView path, u32 mode = open_mode::read);
int close(int descriptor);
int read(int descriptor, void* buffer, u32 size);
int write(int descriptor, const void* bytes, u32 size);
// To an offset within the file or at its end.
int seek(int descriptor, u32 offset);
int dup(int descriptor);
// Gives the reading end, then the writing end.
int pipe(int (&ends)[2]);
int stat(int descriptor, FileInfo& info);
int link(StringView old_path, StringView new_path);
// Removes a file's name, or an empty directory.
int unlink(StringView path);
int mkdir(StringView path);
int chdir(StringView path);

// The machine

SystemInfo system_info();
inline u32 cpu_count() { return system_info().cpus; }
// `slot` goes from 0 to max_processes - 1.
int process_info(u32 slot, ProcessInfo& info);
[[noreturn]] void power_off(u8 status);

// Printing, with the fields of lib/format.h: print("{} of {:x}\n", count, address)

void write_output(StringView text);
void write_error(StringView text);

template <typename... Arguments>
void print(StringView pattern, const Arguments&... arguments) {
    format_to(write_output, pattern, arguments...);
}
template <typename... Arguments>
void print_error(StringView pattern, const Arguments&... arguments) {
    format_to(write_error, pattern, arguments...);
}

// Threads, which share memory, descriptors and the current directory

// Sleeps until futex_wake(), unless the word is no longer `expected`.
int futex_wait(const Atomic<u32>& word, u32 expected);
// Returns how many it woke.
int futex_wake(const Atomic<u32>& word, u32 count = 1);

// The thread that made it joins it, at the latest when the object dies. If it cannot be made the program ends.
class Thread : Pinned {
public:
    static constexpr u32 stack_size = 16 * 1024;

    Thread() = default;
    template <typename Body>
    explicit Thread(Body body) {
        start(body);
    }
    ~Thread() { join(); }

    // Runs a copy of `body`, which lies at the top of the new stack.
    template <typename Body>
    void start(Body body) {
        static_assert(sizeof body < stack_size / 2, "capture large things by reference");
        void* place = make_stack(sizeof body, alignof(Body));
        new (place) Body(body);
        launch(place, [](void* copy) {
            (*static_cast<Body*>(copy))();
            static_cast<Body*>(copy)->~Body();
        });
    }

    // Returns 0, what the thread gave to exit(), or killed_status.
    int join();
    [[nodiscard]] int pid() const { return pid_; }

private:
    void* make_stack(u32 reserved, u32 alignment);
    void launch(void* body, void (*call)(void*));

    u8* stack_ = nullptr;
    int pid_ = 0;
};

// Calls body(cpu) in a thread on each of the first `count` CPUs, all at the same moment, and waits for them. Unless
// the program marks a measured region of its own, reports cover the time of these calls.
template <typename Body>
void run_on_cpus(u32 count, const Body& body) {
    Barrier barrier(count);
    Thread threads[max_cpus];
    // The caller's own CPU comes last, or the thread there would spin at the barrier in the caller's way.
    const u32 here = current_cpu();
    for (u32 i = 1; i <= count; ++i) {
        const u32 cpu = (here + i) % count;
        threads[cpu].start([&, cpu] {
            pin_to_cpu(cpu);
            barrier.wait();
            mark::emit<mark::Kind::RegionBegin>(0, mark::by_default);
            body(cpu);
            mark::emit<mark::Kind::RegionEnd>(0, mark::by_default);
        });
    }
}

// A lock whose waiters sleep on a futex. It makes no system call unless there is contention.
class Mutex : public NamedLock {
public:
    constexpr explicit Mutex(const char* name = "mutex") : NamedLock(name) {}
    void lock();
    void unlock();

private:
    Atomic<u32> state_;
};

namespace std {
enum class align_val_t : size_t {};  // NOLINT(readability-identifier-naming): what `new` of an aligned type passes
}
