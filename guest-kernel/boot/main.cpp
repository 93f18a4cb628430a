// The first CPU's way from the boot loader to the scheduler, and the first process's way to user mode.
#include "guest-kernel/arch/segments.h"
#include "guest-kernel/boot/hardware.h"
#include "guest-kernel/boot/options.h"
#include "guest-kernel/boot/smp.h"
#include "guest-kernel/dev/console.h"
#include "guest-kernel/dev/ide.h"
#include "guest-kernel/dev/io_apic.h"
#include "guest-kernel/dev/local_apic.h"
#include "guest-kernel/dev/timer.h"
#include "guest-kernel/fs/buffer_cache.h"
#include "guest-kernel/fs/volume.h"
#include "guest-kernel/mm/address_space.h"
#include "guest-kernel/mm/pages.h"
#include "guest-kernel/proc/exec.h"
#include "guest-kernel/proc/process_table.h"
#include "guest-kernel/proc/scheduler.h"
#include "guest-kernel/sys/panic.h"

extern "C" u8 kernel_end[];

// Multiboot Specification 0.6.96, section 3.3.
struct MultibootInformation {
    static constexpr u32 has_memory = 1;
    static constexpr u32 has_command_line = 4;

    u32 flags;
    u32 low_kilobytes, high_kilobytes;  // below 640 KB, and from 1 MB on
    u32 boot_device;
    u32 command_line;
};

namespace {

constexpr u32 megabyte = 1 << 20;
constexpr u32 least_memory = 7 * megabyte;

// Returns where memory ends.
u32 read_boot_information(const MultibootInformation& information) {
    if ((information.flags & information.has_command_line) != 0) {
        parse_boot_options(from_physical<const char>(information.command_line));
    }
    if ((information.flags & information.has_memory) == 0) refuse_to_boot("the boot loader gave no size of memory");
    const u32 end = megabyte + min(information.high_kilobytes, (max_memory - megabyte) / 1024) * 1024;
    if (end < least_memory) refuse_to_boot("{} KB of memory is too little: give the machine 8 MB", end / 1024);
    return round_down(end, page_size);
}

// Reading the disk means sleeping, and only a process can sleep.
void become_init(void*) {
    volume::mount();
    const int result = exec_first_program("/init");
    if (result < 0) refuse_to_boot("cannot run /init (error {}): is this the kernel's disk?", result);
    resume(current_process().user_frame());
}

}  // namespace

extern "C" [[noreturn]] void kernel_main(u32 boot_information) {
    scheduler_stacks[0].prepare(&cpus[0], nullptr);
    console::start_output();
    map_kernel();
    build_idt();
    load_kernel_tables();

    const u32 memory_end = read_boot_information(*from_physical<MultibootInformation>(boot_information));
    pages::start(to_physical(kernel_end), memory_end);

    const Hardware hardware = find_hardware();
    cpu_count = hardware.cpus;
    local_apic::locate(hardware);
    local_apic::enable();
    io_apic::start(hardware);
    print("smpscope kernel: {} CPU{}, {} MB,", cpu_count, cpu_count == 1 ? "" : "s",
          round_up(memory_end, megabyte) / megabyte);
    print_boot_options();
    print("\n");

    console::start_input();
    ide::start();
    start_buffer_cache();
    timer::start_clock();
    start_other_cpus();

    start_process(*create_process("init", become_init, nullptr));
    scheduler::run();
}
