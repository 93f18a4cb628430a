// Seven ways to spin for a lock. Each is only the algorithm: spinlock.h adds interrupts, checks and markers.
//
// None needs a fence to unlock. x86 makes stores visible in order, so whoever sees the lock free also sees all that
// was written while it was held.
#pragma once

#include "guest-kernel/arch/cpu.h"

// Who is asking. The same contender is given to lock() and to the unlock() that follows.
struct Contender {
    u32 cpu;
    QueueNode& node;
};

// Every attempt is a write, so the waiters keep taking the line from each other and from the holder.
class TestAndSet {
public:
    void lock(Contender) {
        while (locked_.exchange(1) != 0) pause();
    }
    void unlock(Contender) { locked_.store(0); }

private:
    Atomic<u32> locked_;
};

// Waiters read a shared copy of the line, so there is no traffic while the lock is held. A release sets off a rush.
class TestAndTestAndSet {
public:
    void lock(Contender) {
        do {
            while (locked_.load() != 0) pause();
        } while (locked_.exchange(1) != 0);
    }
    void unlock(Contender) { locked_.store(0); }

private:
    Atomic<u32> locked_;
};

// No better than test-and-set: on x86 a compare-and-swap takes the line for writing even when it fails.
class CompareAndSwap {
public:
    void lock(Contender) {
        while (!locked_.compare_and_swap(0, 1)) pause();
    }
    void unlock(Contender) { locked_.store(0); }

private:
    Atomic<u32> locked_;
};

// The holder passes the lock to the next waiting CPU in a circle, so no one waits for more than one turn of each other.
class BoundedWaiting {
public:
    void lock(Contender self) {
        waiting_[self.cpu].store(true);
        while (waiting_[self.cpu].load() && !locked_.compare_and_swap(0, 1)) pause();
        waiting_[self.cpu].store(false);
    }
    void unlock(Contender self) {
        for (u32 step = 1; step < cpu_count; ++step) {
            const u32 other = self.cpu + step - (self.cpu + step < cpu_count ? 0 : cpu_count);
            if (waiting_[other].load()) return waiting_[other].store(false);  // the lock stays locked, for that CPU
        }
        locked_.store(0);
    }

private:
    Atomic<u32> locked_;
    alignas(cache_line) Atomic<bool> waiting_[max_cpus];
};

// First come, first served. All waiters watch one word, so each release sends the line to every one of them in turn,
// and the one whose turn it is gets it, on average, halfway through.
class Ticket {
public:
    void lock(Contender) {
        const u32 mine = next_.fetch_add(1);
        while (serving_.load() != mine) pause();
    }
    void unlock(Contender) { serving_.store(serving_.load() + 1); }  // only the holder writes it

private:
    Atomic<u32> next_;
    Atomic<u32> serving_;
};

// Mellor-Crummey and Scott's queue. Each waiter spins on a line of its own, so a release disturbs one CPU however
// many are waiting.
class Mcs {
public:
    void lock(Contender self) {
        self.node.next.store(nullptr);
        self.node.waiting.store(true);
        QueueNode* previous = tail_.exchange(&self.node);
        if (previous == nullptr) return;
        previous->next.store(&self.node);
        while (self.node.waiting.load()) pause();
    }
    void unlock(Contender self) {
        if (self.node.next.load() == nullptr) {
            if (tail_.compare_and_swap(&self.node, nullptr)) return;
            // Someone has become the tail, and is about to say so.
            while (self.node.next.load() == nullptr) pause();
        }
        self.node.next.load()->waiting.store(false);
    }

private:
    Atomic<QueueNode*> tail_;
};

// Mutual exclusion from loads and stores alone, for CPUs 0 and 1.
class Peterson {
public:
    void lock(Contender self) {
        const u32 other = 1 - self.cpu;
        wants_[self.cpu].store(true);
        turn_.store(other);
        memory_fence();  // or the loads below could pass these stores: see labs/peterson.cpp
        while (wants_[other].load() && turn_.load() == other) pause();
    }
    void unlock(Contender self) { wants_[self.cpu].store(false); }

private:
    Atomic<bool> wants_[2];
    Atomic<u32> turn_;
};
