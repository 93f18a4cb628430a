// Turns firings, taken in their final order, into lock, thread and object events.
#pragma once

#include <unordered_map>

#include "emu/record/firing.h"
#include "emu/record/lock_profile.h"
#include "emu/record/tables.h"
#include "emu/trace/lock_ledger.h"
#include "emu/trace/objects.h"
#include "emu/trace/sink.h"

namespace smpscope {

class FiringInterpreter {
public:
    FiringInterpreter(const Catalog& catalog, Tables& tables, EventSink& sink)
        : catalog_(catalog), tables_(tables), sink_(sink) {}

    // `image` is the one whose code fired.
    void interpret(const Firing& firing, ImageId image, StackId stack);
    [[nodiscard]] const LockLedger& ledger() const { return ledger_; }

private:
    // What one thread has done so far, on whichever CPUs.
    struct ThreadCounts {
        u64 transactions = 0;
        u64 failed_atomics = 0;
    };

    // The lock at a physical address, with what its name was made from.
    struct KnownLock {
        LockId id = 0;
        std::string text;
        DataAddress place;
        LockClass lock_class = LockClass::Spin;
    };

    struct Cpu {
        u64 thread = 0;
        ThreadCounts bias;  // added to the core's counts, it gives the thread's
    };

    void interpret_lock(const Firing& firing, ImageId image, StackId stack, LockOp op);
    LockId identify_lock(const Firing& firing, ImageId image, StackId stack);
    void switch_thread(const Firing& firing);
    [[nodiscard]] ThreadCounts thread_counts(const Firing& firing) const;

    const Catalog& catalog_;
    Tables& tables_;
    EventSink& sink_;
    LockLedger ledger_{catalog_};
    ObjectMap objects_;
    std::array<Cpu, max_cpus> cpus_;
    std::unordered_map<u64, ThreadCounts> parked_threads_;
    std::unordered_map<PhysAddr, KnownLock> locks_;
    std::unordered_map<u64, std::optional<LockId>> calls_;  // the lock that each Firing::call waits for
};

}  // namespace smpscope
