// Random loads, stores and atomics through tiny caches, with the protocol's invariants checked after every event.
#include <doctest/doctest.h>

#include <algorithm>
#include <deque>
#include <map>
#include <random>
#include <utility>

#include "cache/memory_port.h"

namespace smpscope {
namespace {

constexpr unsigned lines = 24;
constexpr unsigned words_per_line = line_size / 4;
constexpr unsigned counter_word = words_per_line - 1;  // of each line, for atomics; word n belongs to CPU n

CacheConfig tiny_caches(bool inclusive) {
    const LatencyRow near{40, 35, 30, 12, 70, 30};
    const LatencyRow far{90, 85, 80, 60, 120, 80};
    return {.l1i = {128, 1},
            .l1d = {256, 2},
            .l2 = {384, 2},
            .l3 = {768, 4},
            .l1_latency = 2,
            .l2_latency = 5,
            .l3_inclusive = inclusive,
            .latency = {near, far, far},
            .request_trip = 10,
            .forward_trip = 10,
            .per_sharer = 1,
            .store_buffer_entries = 4,
            .miss_slots = 2};
}

// What each CPU has stored where. A store writes its own number, counted from 1 for each CPU.
struct History {
    std::vector<std::vector<unsigned>> line_of_store;
    std::array<u32, lines> increments{};
};

class Agent final : public PortClient {
public:
    Agent(CpuId cpu, SharedMemory& shared, History& history, u64 seed)
        : port(cpu, shared, filter_, *this, seed % 2 * seed),
          cpu_(cpu),
          history_(history),
          random_(seed * max_cpus + cpu),
          seen_(history.line_of_store.size()) {}

    void tick(Cycle now) {
        if (stalled_ || now < next_) return;
        attempt(now);
    }

    MemoryPort port;
    unsigned completed = 0;

private:
    void run_stalled_instruction(Cycle now) override {
        attempt(now);
        REQUIRE(!stalled_);
    }
    void resume_at(Cycle cycle) override {
        stalled_ = false;
        next_ = cycle;
    }
    void on_code_lost(const CodeWay&, bool) override {}

    void attempt(Cycle now) {
        port.begin(now * ticks_per_cycle);
        stalled_ = !perform();
        port.end(!stalled_);
        if (stalled_) return;
        ++completed;
        next_ = now + port.delay() + 1 + random_() % 4;
        choice_ = random_();
    }

    bool perform() {
        const auto line = static_cast<unsigned>((choice_ >> 8) % (choice_ >> 40 & 1 ? 3 : lines));
        const auto at = [&](unsigned word) { return Reference{.physical = line * line_size + word * 4, .size = 4}; };
        switch (choice_ % 16) {
        case 0: return increment(at(counter_word), line);
        case 1: return port.fetch(at(0)) != nullptr;
        case 2: return port.drain();
        case 3: return port.take_turn(CyclePart::Caches) && (port.flush(LineAddr{line}), true);
        default: break;
        }
        if (choice_ % 16 < 9) return store(at(cpu_), line);
        const auto writer = static_cast<unsigned>((choice_ >> 20) % seen_.size());
        return load(at(writer), line, writer);
    }

    bool increment(const Reference& reference, unsigned line) {
        auto* counter = reinterpret_cast<u32*>(port.lock(reference));
        if (counter) REQUIRE(++*counter == ++history_.increments[line]);
        if (counter) REQUIRE(port.store_buffer().empty());
        return counter != nullptr;
    }

    bool store(const Reference& reference, unsigned line) {
        const auto number = static_cast<u32>(history_.line_of_store[cpu_].size());
        if (!port.store(reference, reinterpret_cast<const u8*>(&number))) return false;
        history_.line_of_store[cpu_].push_back(line);
        seen_[cpu_] = number;
        return true;
    }

    // x86-TSO: whoever has seen a CPU's store sees all of its earlier ones, and a CPU has seen all of its own.
    bool load(const Reference& reference, unsigned line, unsigned writer) {
        u32 number = 0;
        if (!port.load(reference, reinterpret_cast<u8*>(&number))) return false;
        const std::vector<unsigned>& stores = history_.line_of_store[writer];
        REQUIRE(number < stores.size());
        REQUIRE((number == 0 || stores[number] == line));
        for (u32 later = number + 1; later <= seen_[writer]; ++later) REQUIRE(stores[later] != line);
        seen_[writer] = std::max(seen_[writer], number);
        return true;
    }

    static inline HitFilter filter_;  // never filled, so all can share it
    CpuId cpu_;
    History& history_;
    std::mt19937_64 random_;
    std::vector<u32> seen_;
    u64 choice_ = 5;
    Cycle next_ = 0;
    bool stalled_ = false;
};

// Follows the records, as a reader of a trace would.
struct Replay : CacheObserver {
    void on_access(const Access& access) override {
        change(access.cpu, line_of(access.physical), access.before, access.after);
        ++sources[access.source];
        queued += access.queued;
    }
    void on_release(const LineRelease& release) override {
        change(release.cpu, release.line, release.before, release.after);
    }
    void change(CpuId cpu, LineAddr line, Mesi before, Mesi after) {
        REQUIRE(std::exchange(states[cpu][static_cast<u64>(line)], after) == before);
    }

    std::array<std::array<Mesi, lines>, max_cpus> states{};
    std::map<Source, unsigned> sources;
    Cycle queued = 0;
};

bool holds_invariants(const SharedMemory& shared, const Topology& topology, const std::deque<Agent>& agents,
                      const Replay& replay) {
    bool good = true;
    for (unsigned number = 0; number < lines; ++number) {
        const LineAddr line{number};
        CpuSet holders = 0;
        CpuSet owners = 0;
        for (CpuId cpu = 0; cpu < agents.size(); ++cpu) {
            const L2Way* way = agents[cpu].port.caches().find(line);
            good &= replay.states[cpu][number] == (way ? way->state : Mesi::Invalid);
            if (!way) continue;
            holders |= only(cpu);
            if (permits(way->state, true)) owners |= only(cpu);
            good &= (!way->in_l1d || way->in_l1d->l2 == way) && (!way->in_l1i || way->in_l1i->l2 == way);
            good &= !shared.config.l3_inclusive || shared.coherence.is_in_l3(topology.cluster_of(cpu), line);
        }
        good &= owners == 0 || (std::popcount(holders) == 1);  // one writer or many readers
        for (unsigned cluster = 0; owners != 0 && cluster < topology.clusters(); ++cluster) {
            good &= cluster == topology.cluster_of(static_cast<unsigned>(std::countr_zero(owners))) ||
                    !shared.coherence.is_in_l3(cluster, line);
        }
        const DirectoryEntry* entry = shared.coherence.directory().find(line);
        good &= entry ? entry->holders == holders && entry->exclusive == (owners != 0) : holders == 0;
    }
    return good;
}

TEST_CASE("random traffic keeps MESI's invariants, inclusion, the directory and x86-TSO") {
    for (u64 seed = 1; seed <= 12; ++seed) {
        CAPTURE(seed);
        const Topology topology{static_cast<unsigned>(2 + seed % 7), 4, 2, lines * line_size / 2};
        Ram ram(page_size);
        CacheConfig config = tiny_caches(seed % 4 < 2);
        config.migratory = seed > 8;
        SharedMemory shared(config, topology, ram);
        Replay replay;
        History history{std::vector(topology.cpus, std::vector<unsigned>{lines})};
        std::deque<Agent> agents;
        for (CpuId cpu = 0; cpu < topology.cpus; ++cpu)
            agents.emplace_back(cpu, shared, history, seed).port.set_observer(&replay, seed % 3 == 0);
        shared.coherence.set_observer(&replay);

        // A seed can pause a core for a long time, so the run goes on until the slowest has done its share.
        const auto is_behind = [](const Agent& agent) { return agent.completed <= 200; };
        for (Cycle now = 0; now < 150'000 || (now < 10'000'000 && std::ranges::any_of(agents, is_behind)); ++now) {
            while (shared.interconnect.next_event() <= now) {
                shared.interconnect.run_next_event();
                REQUIRE(holds_invariants(shared, topology, agents, replay));
            }
            for (Agent& agent : agents) agent.tick(now);
        }
        for (const Agent& agent : agents) CHECK(agent.completed > 200);  // nobody starves or is forgotten
        for (const Source source : {Source::L3, Source::PeerL1, Source::PeerL2, Source::Memory, Source::Upgrade})
            CHECK(replay.sources[source] > 0);
        CHECK(replay.queued > 0);
    }
}

}  // namespace
}  // namespace smpscope
