// Probes of the memory system: lines in known states, and one line that threads fight over.
#include <utility>

#include "guest-kernel/workloads/worker.h"

namespace smpscope::workloads {
namespace {

struct Link {
    Link* next;
    volatile uint64_t payload;
};

// Lines linked in one random circle, so that no prefetcher can guess the next.
class Circle {
public:
    explicit Circle(const Worker& worker)
        : walk_(worker.job.walk),
          first_(&worker.scratch<char>()),
          ballast_(first_ + std::size_t{walk_.lines} * walk_.spacing),
          order_(reinterpret_cast<uint32_t*>(ballast_ + walk_.pushed_by)) {}

    void link() const {
        uint32_t random = 1;
        for (uint32_t n = 0; n < walk_.lines; ++n) {
            order_[n] = n;
            std::swap(order_[n], order_[next_random(random) % (n + 1)]);
        }
        for (uint32_t n = 0; n < walk_.lines; ++n) at(n)->next = at(n + 1 < walk_.lines ? n + 1 : 0);
        for (uint32_t offset = 0; offset < walk_.pushed_by; offset += 64) ballast_[offset] = 1;
    }

    [[nodiscard]] Link* at(uint32_t position) const {
        return reinterpret_cast<Link*>(first_ + std::size_t{order_[position]} * walk_.spacing);
    }

    void flush() const {
        for (uint32_t n = 0; n < walk_.lines; ++n) asm volatile("clflush %0" : "+m"(*at(n)));
        asm volatile("mfence" : : : "memory");
    }

    void touch(bool write) const {
        for (uint32_t n = 0; n < walk_.lines; ++n) {
            uint64_t value = at(n)->payload;
            if (write) at(n)->payload = value + 1;
        }
        asm volatile("mfence" : : : "memory");
        for (uint32_t offset = 0; offset < walk_.pushed_by; offset += 64) {
            char byte = ballast_[offset];
            keep(byte);
        }
    }

private:
    Walk walk_;
    char* first_;
    char* ballast_;
    uint32_t* order_;
};

void put_in_state(Worker& worker, const Circle& circle) {
    using enum Walk::State;
    const Walk::State state = worker.job.walk.state;
    if (state == AsLeft) return;
    if (worker.thread == 0) circle.flush();
    worker.meet();
    const bool is_last = worker.thread == worker.job.threads - 1;
    if (state == SharedByAll || (state == Shared && worker.thread != 0) || (state != Uncached && is_last)) {
        circle.touch(state == Modified);
    }
}

[[gnu::noinline, gnu::aligned(64)]] Link* chase(Link* link, uint32_t steps) {
    for (; steps > 0; steps -= 4) link = link->next->next->next->next;
    return link;
}

[[gnu::noinline]] void chase_four(const Circle& circle, uint32_t lines, uint32_t steps) {
    Link *a = circle.at(0), *b = circle.at(lines / 4), *c = circle.at(lines / 2), *d = circle.at(lines / 4 * 3);
    for (; steps > 0; steps -= 4) {
        a = a->next, b = b->next, c = c->next, d = d->next;
        keep(a), keep(b), keep(c), keep(d);
    }
}

[[gnu::noinline]] void chase_with_atomics(Link* link, uint32_t steps) {
    for (; steps > 0; --steps) {
        Link* next = nullptr;
        asm volatile("lock xadd %0, %1" : "+r"(next), "+m"(link->next));
        link = next;
    }
}

[[gnu::noinline]] void chase_and_update(Link* link, uint32_t steps) {
    for (; steps > 0; --steps) {
        Link* const next = link->next;
        // The address waits for the load, or the core might ask for the right to write at once.
        auto zero = reinterpret_cast<uintptr_t>(next);
        asm volatile("and $0, %0; lock incq 8(%1, %0)" : "+&r"(zero) : "r"(link) : "memory");
        link = next;
    }
}

[[gnu::noinline]] void store_and_fence(const Circle& circle, uint32_t steps) {
    for (uint32_t n = 0; n < steps; ++n) {
        circle.at(n)->payload = n;
        asm volatile("mfence" : : : "memory");
    }
}

}  // namespace

void walk_lines(Worker& worker) {
    const Job& job = worker.job;
    const Circle circle(worker);
    if (worker.thread == 0) circle.link();
    worker.meet();
    Link* link = circle.at(0);
    // One lap leaves the caches as they are after any other.
    if (worker.thread == 0 && job.walk.state == Walk::State::AsLeft) {
        for (uint32_t n = 0; n < job.walk.lines; ++n) static_cast<void>(circle.at(n)->payload);
    }

    for (uint32_t trial = 0; trial < job.trials; ++trial) {
        put_in_state(worker, circle);
        if (worker.thread != 0) {
            worker.stand_by();
            continue;
        }
        worker.time(trial, [&] {
            switch (job.walk.access) {
            case Walk::Access::Load: link = chase(link, job.operations); return keep(link);
            case Walk::Access::FourLoads: return chase_four(circle, job.walk.lines, job.operations);
            case Walk::Access::Store: return store_and_fence(circle, job.operations);
            case Walk::Access::Atomic: return chase_with_atomics(link, job.operations);
            case Walk::Access::LoadThenAtomic: return chase_and_update(link, job.operations);
            }
        });
    }
}

// Two threads pass a flag with compare-and-swap and no pause. An operation is one pass.
void ping_pong(Worker& worker) {
    Word& flag = worker.scratch<Word>();
    worker.time_trials([&flag, mine = worker.thread, turns = worker.job.operations / 2] {
        for (uint32_t turn = 0; turn < turns; ++turn) {
            for (uint32_t seen = mine; !flag.compare_exchange_strong(seen, 1 - mine);) seen = mine;
        }
    });
}

void increment(Worker& worker) {
    Word& counter = worker.scratch<Word>();
    const uint32_t share = worker.job.operations / worker.job.threads;
    worker.time_trials([&counter, share] {
        for (uint32_t n = 0; n < share; ++n) counter.fetch_add(1);
    });
    worker.expect(counter.load() == share * worker.job.threads * worker.job.trials);
}

}  // namespace smpscope::workloads
