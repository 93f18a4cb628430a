#include "guest-kernel/proc/thread_group.h"

#include "guest-kernel/mm/user_memory.h"
#include "guest-kernel/proc/process_table.h"

namespace {

// Makes a process of the caller's name that starts in user mode with those registers.
int start_user_process(Ref<ThreadGroup> group, const TrapFrame& registers, Kinship kinship) {
    char name[sizeof Schedule::name];
    memcpy(name, current_process().schedule.lock()->name, sizeof name);
    Process* process = create_process(name, [](void*) { resume(current_process().user_frame()); }, nullptr);
    if (process == nullptr) return error::too_many;
    process->user_frame() = registers;
    process->page_directory = group->memory.lock()->space.directory();
    process->group = group.leak();
    return start_process(*process, kinship);
}

bool is_futex_address(u32 address) { return address != 0 && address % sizeof(u32) == 0 && address < kernel_base; }

}  // namespace

int fork() {
    auto group = Ref<ThreadGroup>::share(pages::create<ThreadGroup>());
    if (!group) return error::no_memory;

    // Each part is copied under the parent's lock and then put in place under the child's, so none of these nest.
    AddressSpace space;
    auto original = current_group().memory.lock();
    if (!space.copy_from(original->space)) return error::no_memory;
    const u32 heap_start = original->heap_start;
    original.unlock();
    {
        auto memory = group->memory.lock();
        memory->space.swap(space);
        memory->heap_start = heap_start;
    }
    ProgramFiles files = *current_group().files.lock();
    *group->files.lock() = move(files);

    TrapFrame registers = current_process().user_frame();
    registers.eax = 0;
    return start_user_process(move(group), registers, Kinship::Child);
}

int spawn_thread(u32 entry, u32 stack) {
    if (entry >= kernel_base || stack > kernel_base) return error::bad_address;
    return start_user_process(Ref<ThreadGroup>::share(&current_group()), TrapFrame::for_user(entry, stack),
                              Kinship::Thread);
}

int resize_heap(int change) {
    auto memory = current_group().memory.lock();
    const u32 old_end = memory->space.end();
    const i64 new_end = i64{old_end} + change;
    if (new_end < memory->heap_start) return error::bad_argument;
    if (change < 0) {
        memory->space.shrink_to(static_cast<u32>(new_end));
    } else if (new_end >= kernel_base || !memory->space.grow_to(static_cast<u32>(new_end))) {
        return error::no_memory;
    }
    return static_cast<int>(old_end);
}

int futex_wait(u32 address, u32 expected) {
    if (!is_futex_address(address)) return error::bad_address;
    // A waker changes the word and then takes this lock. So either we see its change, or it sees us in the queue.
    auto futexes = current_group().futexes.lock();
    u32 value = 0;
    if (!copy_from_user(&value, address, sizeof value)) return error::bad_address;
    if (value != expected) return error::changed;
    return futexes->wait(futexes, Killable::Yes, reinterpret_cast<const void*>(address)) ? 0 : error::killed;
}

int futex_wake(u32 address, u32 count) {
    if (!is_futex_address(address)) return error::bad_address;
    return static_cast<int>(current_group().futexes.lock()->wake(count, reinterpret_cast<const void*>(address)));
}
