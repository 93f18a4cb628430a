// What the threads of one program share: memory, open files and the current directory. The last to leave frees it.
#pragma once

#include "guest-kernel/fs/file.h"
#include "guest-kernel/mm/address_space.h"
#include "guest-kernel/mm/pages.h"
#include "guest-kernel/proc/process.h"
#include "guest-kernel/sync/mutex.h"

struct ProgramMemory {
    AddressSpace space;
    u32 heap_start = 0;
};

struct ProgramFiles {
    Ref<File> descriptors[max_descriptors];
    Ref<Inode> directory;
};

class ThreadGroup {
public:
    static constexpr const char* type_name = "ThreadGroup";

    void retain() { references_.add(); }
    void release() {
        if (references_.drop()) pages::destroy(this);
    }
    [[nodiscard]] bool has_several_threads() const { return references_.shared(); }

    // A sleeping lock, as its holder may wait for a TLB shootdown.
    Guarded<ProgramMemory, Mutex> memory{"memory"};
    Guarded<ProgramFiles> files{"descriptors"};
    Guarded<WaitChannel> futexes{"futex"};

private:
    RefCount references_;
};

inline ThreadGroup& current_group() { return *current_process().group; }

// These are system calls, and return a pid or an error.
int fork();
int spawn_thread(u32 entry, u32 stack);

// Moves the end of the heap, and returns the old one or an error.
int resize_heap(int change);

// Sleeps unless the word at that user address has changed from `expected`.
int futex_wait(u32 address, u32 expected);
// Returns how many it woke.
int futex_wake(u32 address, u32 count);
