// A thread and an interrupt handler share a lock. If the interrupt comes while the thread holds it, the handler waits
// for a thread that cannot run until the handler returns.
//
// The cure has to nest: the thread takes a second lock within the first, and releasing that one must not turn
// interrupts back on.
#include "guest-kernel/dev/local_apic.h"
#include "guest-kernel/labs/lab.h"
#include "guest-kernel/labs/patient_lock.h"
#include "guest-kernel/sync/guarded.h"

constinit PatientLock packet_lock{"packets"};
u32 packets_queued;  // under packet_lock
constinit Guarded<u32> packets_delivered{"delivered"};

alignas(cache_line) constinit Atomic<u32> interrupts_handled;
constinit Atomic<bool> handler_stuck;
constinit Atomic<bool> device_finished;

namespace {

constexpr u32 driver_cpu = 1;
constexpr u32 packets = 50;

void packet_interrupt() {
    if (packet_lock.lock()) {
        ++packets_queued;
        packet_lock.unlock();
    } else {
        handler_stuck.store(true);
    }
    interrupts_handled.store(interrupts_handled.load() + 1);
}

void deliver_packets() {
    if (!packet_lock.lock()) return;
    *packets_delivered.lock() += exchange(packets_queued, 0U);
    spin_for(500);
    packet_lock.unlock();
}

void run_driver(Variant variant) {
    for (bool last = false; !last; spin_for(2000)) {
        last = device_finished.load();
        if (variant == Variant::Broken) {
            deliver_packets();
        } else {
            const InterruptsOff off;
            deliver_packets();
        }
    }
}

// Another CPU plays the network card.
void run_device() {
    UnevenWork work(0);
    for (u32 sent = 1; sent <= packets && !handler_stuck.load(); ++sent) {
        work.up_to(5000);
        local_apic::send(driver_cpu, Vector::Experiment);
        while (interrupts_handled.load() != sent) spin_for(200);
    }
    device_finished.store(true);
}

}  // namespace

bool irq_deadlock_lab(Variant variant) {
    *packets_delivered.lock() = 0;
    interrupts_handled.store(0);
    handler_stuck.store(false);
    device_finished.store(false);
    experiment_handler.store(packet_interrupt);
    run_together("network", 2, [variant](u32 cpu) { cpu == driver_cpu ? run_driver(variant) : run_device(); });

    const u32 delivered = *packets_delivered.lock();
    say("{} of {} packets delivered\n", delivered, packets);
    if (!handler_stuck.load()) return false;
    say("interrupt {} came while cpu {} held the lock; its handler gave up after {} cycles\n",
        interrupts_handled.load(), driver_cpu, patience);
    return true;
}
