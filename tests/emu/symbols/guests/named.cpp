// Variables and functions for the tests to name. It is never run.
#include "guest-kernel/lib/markers.h"

struct Counter {
    u32 value_;
};

struct Ticket {
    u32 next;
    u32 owner;
};

struct Base {
    u8 flag;  // and three bytes of padding
    u32 id;
};

struct Cpu : Base {
    Counter switches;  // 8
    union {
        u32 whole;  // 12
        u8 parts[4];
    };
    u16 grid[2][3];  // 16
};

struct Table {
    Ticket lock;
    u32 slots[4];
};

struct Pipe {
    u32 read_count;
    u32 write_count;
};

namespace kernel {

Cpu cpus[4];  // 28 bytes each
Table table;
Pipe* volatile pipe;

struct Pool {
    [[gnu::always_inline]] void inner() { mark::lock_wait(&table.lock); }  // INNER
    [[gnu::always_inline]] void middle() { inner(); }                      // MIDDLE
};

template <class T>
[[gnu::noinline]] T outer(T value) {
    Pool{}.middle();  // OUTER
    return value + pipe->read_count;
}

}  // namespace kernel

extern "C" void _start() { kernel::cpus[0].id = kernel::outer(kernel::cpus[1].id); }
