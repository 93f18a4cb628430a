#include "guest-kernel/workloads/worker.h"

namespace smpscope::workloads {

void Worker::meet() {
    const std::atomic_ref arrived(arena_.arrived.value), meetings(arena_.meetings.value);
    const uint32_t next = meetings.load() + 1;
    if (arrived.fetch_add(1) + 1 == job.threads) {
        arrived.store(0);
        meetings.store(next);
    }
    while (meetings.load() != next) pause();
}

extern "C" [[gnu::section(".entry")]] void run_job(Arena* arena, uint32_t thread) {
    using enum Kind;
    Worker worker(*arena, thread);
    // clang-format off
    switch (worker.job.kind) {
    case Walk: return walk_lines(worker);
    case PingPong: return ping_pong(worker);
    case Increment: return increment(worker);
    case TasLock: case TtasLock: case TicketLock: case McsLock: return contend_for_lock(worker);
    case FalseSharing: case FalseSharingUnlocked: case PaddedCounters: return count_side_by_side(worker);
    case RingQueue: return pass_through_ring(worker);
    case Sort: return sort_numbers(worker);
    case Hash: return hash_keys(worker);
    default: return probe_instruction(worker);
    }
    // clang-format on
}

}  // namespace smpscope::workloads
