// The receiver tests for mail under the lock, lets the lock go, and then sleeps. If the mail and its wakeup come in
// between, the wakeup finds no one, and the receiver sleeps on with mail in the box. sleep() closes that gap by being
// the one to release the lock.
#include "guest-kernel/labs/lab.h"
#include "guest-kernel/labs/patient_lock.h"
#include "guest-kernel/proc/process.h"
#include "guest-kernel/sync/wait_channel.h"

struct Mailbox {
    bool has_mail = false;
    Process* receiver = nullptr;
};

alignas(cache_line) constinit Guarded<Mailbox> mailbox{"mailbox"};
alignas(cache_line) constinit Atomic<u32> letters_read;

namespace {

// The kernel has no sleep without a lock, so this gives it one that guards nothing.
void sleep_without_lock(const void* channel) {
    Spinlock unrelated("unrelated");
    const Guard held(unrelated);
    sleep(channel, held);
}

// What a receiver does before it goes to sleep. It takes as long as a few cache misses, so that the gap is wide
// enough on any machine.
void tidy_up() { spin_for(1500); }

void receive_carelessly() {
    while (!mailbox.lock()->has_mail) {
        tidy_up();
        sleep_without_lock(&mailbox);
    }
    mailbox.lock()->has_mail = false;
}

void receive() {
    auto box = mailbox.lock();
    while (!box->has_mail) {
        tidy_up();
        sleep(&mailbox, box);
    }
    box->has_mail = false;
}

void send() {
    auto box = mailbox.lock();
    box->has_mail = true;
    wakeup(&mailbox);
}

// The watchdog. It waits until the letter is read, and returns whether it had to wake the receiver for that.
bool needs_rescue(u32 letter) {
    bool rescued = false;
    for (Cycles deadline = rdtsc() + patience; letters_read.load() != letter; pause()) {
        if (rdtsc() < deadline) continue;
        deadline = rdtsc() + patience;
        auto box = mailbox.lock();
        if (!box->has_mail || box->receiver->schedule.lock()->state != ProcessState::Sleeping) continue;
        rescued = true;
        wakeup(&mailbox);
    }
    return rescued;
}

}  // namespace

bool lost_wakeup_lab(Variant variant) {
    constexpr u32 most_letters = 400;
    Atomic<u32> last_letter = most_letters;
    u32 lost_at = 0;
    letters_read.store(0);
    run_together("mail", 2, [&](u32 cpu) {
        UnevenWork work(cpu);
        if (cpu == 1) mailbox.lock()->receiver = &current_process();
        for (u32 letter = 1; letter <= last_letter.load(); ++letter) {
            work.up_to(cpu == 0 ? 8000 : 2000);
            if (cpu == 1) {
                variant == Variant::Broken ? receive_carelessly() : receive();
                letters_read.store(letter);
                continue;
            }
            send();
            if (!needs_rescue(letter) || lost_at != 0) continue;
            lost_at = letter;
            last_letter.store(min(letter + 1, most_letters));  // the receiver may be waiting for that one already
        }
    });

    if (lost_at == 0) {
        say("{} letters sent, and each one read\n", most_letters);
    } else {
        say("letter {} lay in the box while the receiver slept, until a watchdog woke it {} cycles later\n", lost_at,
            patience);
    }
    return lost_at != 0;
}
