#include "guest-kernel/sys/syscall.h"

#include "guest-kernel/bench/experiment.h"
#include "guest-kernel/dev/timer.h"
#include "guest-kernel/fs/log.h"
#include "guest-kernel/fs/path.h"
#include "guest-kernel/fs/volume.h"
#include "guest-kernel/mm/shootdown.h"
#include "guest-kernel/mm/user_memory.h"
#include "guest-kernel/proc/exec.h"
#include "guest-kernel/proc/process_table.h"
#include "guest-kernel/proc/scheduler.h"
#include "guest-kernel/proc/thread_group.h"
#include "guest-kernel/sys/descriptors.h"
#include "guest-kernel/sys/panic.h"

namespace {

// Calls `use` with a copy of the text, which no other thread can change under it.
template <u32 capacity>
[[gnu::noinline]] int with_text(u32 address, u32 size, auto use) {
    char text[capacity];
    if (size > capacity) return error::too_long;
    if (!copy_from_user(text, address, size)) return error::bad_address;
    return use(StringView(text, size));
}

int with_path(u32 address, u32 size, auto use) { return with_text<max_path_length>(address, size, use); }

int with_file(u32 descriptor, auto use) {
    const Ref<File> file = file_of(descriptor);
    return file ? use(file) : error::bad_descriptor;
}

int reply(u32 address, const auto& value) { return copy_to_user(address, value) ? 0 : error::bad_address; }

int sys_exec(u32 path_address, u32 path_size, u32 arguments_address, u32 arguments_size) {
    return with_path(path_address, path_size, [&](StringView path) {
        return with_text<max_argument_bytes>(arguments_address, arguments_size,
                                             [&](StringView arguments) { return exec(path, arguments); });
    });
}

int sys_wait(int pid, u32 status_address) {
    // Tried first, so that a bad address does not cost the caller its child.
    int status = 0;
    if (status_address != 0 && !copy_to_user(status_address, status)) return error::bad_address;
    const int child = wait_for_child(pid, status, Killable::Yes);
    return child < 0 || status_address == 0 || copy_to_user(status_address, status) ? child : error::bad_address;
}

int sys_set_priority(u32 priority) {
    if (priority >= priority_levels) return error::bad_argument;
    Mutex::set_base_priority(current_process(), priority);
    return 0;
}

int sys_set_affinity(u32 low, u32 high) {
    const CpuSet allowed = CpuSet(u64{high} << 32 | low) & CpuSet::first(cpu_count);
    if (allowed.empty()) return error::bad_argument;
    scheduler::set_affinity(allowed);
    return 0;
}

int sys_open(StringView path, u32 mode) {
    Ref<File> file;
    const int result = File::open(path, mode, file);
    return result < 0 ? result : add_descriptor(file);
}

int sys_read(u32 descriptor, u32 address, u32 size) {
    if (!is_user_range(address, size)) return error::bad_address;
    return with_file(descriptor, [&](auto& file) { return file->read({reinterpret_cast<u8*>(address), size}); });
}

int sys_write(u32 descriptor, u32 address, u32 size) {
    if (!is_user_range(address, size)) return error::bad_address;
    return with_file(descriptor, [&](auto& file) { return file->write({reinterpret_cast<const u8*>(address), size}); });
}

int sys_pipe(u32 address) {
    Ref<File> reading;
    Ref<File> writing;
    if (const int result = File::open_pipe(reading, writing); result < 0) return result;
    const int ends[] = {add_descriptor(reading), add_descriptor(writing)};
    const int result = ends[0] < 0 || ends[1] < 0 ? error::too_many : reply(address, ends);
    if (result == 0) return 0;
    for (const int end : ends) close_descriptor(static_cast<u32>(end));
    return result;
}

int sys_stat(u32 descriptor, u32 address) {
    FileInfo info{};
    const int result = with_file(descriptor, [&](auto& file) { return file->describe(info); });
    return result < 0 ? result : reply(address, info);
}

int sys_link(u32 old_address, u32 old_size, u32 new_address, u32 new_size) {
    return with_path(old_address, old_size, [&](StringView old_path) {
        return with_path(new_address, new_size, [&](StringView new_path) { return link(old_path, new_path); });
    });
}

int sys_make_directory(StringView path) {
    Ref<Inode> directory;
    return create_inode(path, InodeType::Directory, directory);
}

int sys_process_info(u32 slot, u32 address) {
    if (slot >= max_processes) return error::bad_argument;
    ProcessInfo info;
    memset(&info, 0, sizeof info);  // with its padding, which would otherwise show the program our stack
    return describe_process(slot, info) ? reply(address, info) : error::no_process;
}

int sys_system_info(u32 address) {
    return reply(address, SystemInfo{cpu_count, timer::now(), pages::free_count(), volume::free_block_count(),
                                     shootdown_count()});
}

}  // namespace

int handle_syscall(const TrapFrame& frame) {
    const u32 a = frame.ebx, b = frame.ecx, c = frame.edx, d = frame.esi;
    switch (static_cast<Syscall>(frame.eax)) {
    case Syscall::Exit: exit_process(static_cast<int>(a));
    case Syscall::Fork: return fork();
    case Syscall::Exec: return sys_exec(a, b, c, d);
    case Syscall::Wait: return sys_wait(static_cast<int>(a), b);
    case Syscall::Kill: return kill_process(static_cast<int>(a));
    case Syscall::GetPid: return current_process().pid;
    case Syscall::Sbrk: return resize_heap(static_cast<int>(a));
    case Syscall::Sleep: return timer::sleep_for(a, Killable::Yes) ? 0 : error::killed;
    case Syscall::Yield: scheduler::yield(); return 0;
    case Syscall::SetPriority: return sys_set_priority(a);
    case Syscall::SetAffinity: return sys_set_affinity(a, b);
    case Syscall::CurrentCpu: return static_cast<int>(current_process().cpu.load());
    case Syscall::SpawnThread: return spawn_thread(a, b);
    case Syscall::FutexWait: return futex_wait(a, b);
    case Syscall::FutexWake: return futex_wake(a, b);
    case Syscall::Open: return with_path(a, b, [&](StringView path) { return sys_open(path, c); });
    case Syscall::Close: return close_descriptor(a);
    case Syscall::Read: return sys_read(a, b, c);
    case Syscall::Write: return sys_write(a, b, c);
    case Syscall::Seek: return with_file(a, [&](auto& file) { return file->seek(b); });
    case Syscall::Dup: return with_file(a, add_descriptor);
    case Syscall::Pipe: return sys_pipe(a);
    case Syscall::Stat: return sys_stat(a, b);
    case Syscall::Link: return sys_link(a, b, c, d);
    case Syscall::Unlink: return with_path(a, b, unlink);
    case Syscall::MakeDirectory: return with_path(a, b, sys_make_directory);
    case Syscall::ChangeDirectory: return with_path(a, b, change_directory);
    case Syscall::ProcessInfo: return sys_process_info(a, b);
    case Syscall::SystemInfo: return sys_system_info(a);
    case Syscall::LimitMemory: pages::limit_untouched(a); return 0;
    case Syscall::Experiment: return with_text<max_argument_bytes>(a, b, run_experiment);
    case Syscall::ChildEnding: return static_cast<int>(current_process().child_ending);
    case Syscall::TellHost: tell_host(static_cast<u8>(a), static_cast<u8>(b)); return 0;
    case Syscall::PowerOff: close_log(); power_off(static_cast<u8>(a));
    }
    return error::bad_argument;
}
