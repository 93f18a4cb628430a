#include "guest-kernel/arch/trap.h"

#include "guest-kernel/arch/x86.h"
#include "guest-kernel/dev/console.h"
#include "guest-kernel/dev/ide.h"
#include "guest-kernel/dev/local_apic.h"
#include "guest-kernel/dev/timer.h"
#include "guest-kernel/mm/shootdown.h"
#include "guest-kernel/mm/user_memory.h"
#include "guest-kernel/proc/process_table.h"
#include "guest-kernel/proc/scheduler.h"
#include "guest-kernel/sys/panic.h"
#include "guest-kernel/sys/syscall.h"

constinit Atomic<void (*)()> experiment_handler;

namespace {

constexpr u32 exception_count = 32;

const char* exception_name(u32 vector) {
    switch (vector) {
    case 0: return "division error";
    case 1: return "debug trap";
    case 6: return "invalid instruction";
    case 7: return "floating-point instruction";
    case 8: return "double fault";
    case 13: return "general protection fault";
    case 14: return "page fault";
    default: return "exception";
    }
}

void handle_exception(TrapFrame& frame) {
    const bool page_fault = static_cast<Vector>(frame.vector) == Vector::PageFault;
    const u32 address = page_fault ? x86::fault_address() : frame.eip;
    if (frame.from_user()) {
        Process& self = current_process();
        constexpr const char* messages[] = {"process {} is killed: {} at eip 0x{:x}\n",
                                            "process {} is killed: {} at eip 0x{:x}, address 0x{:x}\n"};
        print(messages[page_fault ? 1 : 0], self.pid, exception_name(frame.vector), frame.eip, address);
        self.killed.store(true);
        self.ending = Ending::Crashed;
    } else if (!page_fault || !recover_from_user_fault(address, frame.eip)) {
        panic("{} in the kernel at 0x{:x} (vector {}, error code 0x{:x}, eip 0x{:x})", exception_name(frame.vector),
              address, frame.vector, frame.error_code, frame.eip);
    }
}

// Handlers run with interrupts off, and never sleep.
void handle_interrupt(Vector vector) {
    Cpu& cpu = this_cpu();
    if (cpu.halted_since != 0) cpu.halted_time += rdtsc() - exchange(cpu.halted_since, Cycles{0});
    if (vector == Vector::Spurious) return;  // the one interrupt that is not acknowledged

    switch (vector) {
    case Vector::Timer: timer::handle_interrupt(); break;
    case Vector::Console: console::handle_interrupt(); break;
    case Vector::Disk: ide::handle_interrupt(); break;
    case Vector::FlushTlb: handle_flush_request(); break;
    case Vector::Experiment: experiment_handler.load()(); break;
    case Vector::Reschedule: break;
    default: print("cpu {}: unexpected interrupt {}\n", cpu.index, static_cast<u32>(vector));
    }
    local_apic::end_of_interrupt();

    // Only now may the CPU go to another process. It holds no spinlock, or the interrupt would not have come.
    if (current_stack().process == nullptr) return;
    if (vector == Vector::Timer) scheduler::yield();
    if (vector == Vector::Reschedule) scheduler::yield_to_higher_priority();
}

}  // namespace

TrapFrame TrapFrame::for_user(u32 entry, u32 stack) {
    TrapFrame frame{};
    frame.eip = entry;
    frame.cs = USER_CODE_SELECTOR;
    frame.eflags = x86::eflags_if;
    frame.esp = stack;
    frame.ss = DATA_SELECTOR;
    return frame;
}

extern "C" void trap(TrapFrame& frame) {
    if (frame.vector == syscall_vector) {
        frame.eax = static_cast<u32>(handle_syscall(frame));
    } else if (frame.vector < exception_count) {
        handle_exception(frame);
    } else {
        handle_interrupt(static_cast<Vector>(frame.vector));
    }
    // A killed process ends here, where it holds nothing. If the kill comes just too late, the next tick finds it.
    if (frame.from_user() && current_process().killed.load()) {
        x86::sti();
        if (current_process().ending == Ending::Exited) current_process().ending = Ending::Killed;
        exit_process(killed_status);
    }
}
