#include "emu/engine/engine.h"

#include <cassert>

#include "cpu/execute/control_registers.h"
#include "cpu/sequencer.h"
#include "emu/ground/archive.h"

namespace smpscope {

namespace {

// Calls `visit(address, offset, size)` for each piece of a range that lies within one line.
template <class Visit>
void for_each_line_of(PhysAddr address, std::size_t length, Visit visit) {
    for (std::size_t done = 0, size = 0; done < length; done += size) {
        size = std::min<std::size_t>(length - done, line_size - offset_in_line(address + done));
        visit(address + done, done, size);
    }
}

}  // namespace

Engine::Engine(const EngineConfig& config, Ram& ram, Platform& platform)
    : platform_(platform),
      memory_(std::make_unique<SharedMemory>(config.caches, config.topology, ram)),
      context_(new CoreContext{config.core, *memory_, platform, config.topology, config.seed, config.lockstep,
                               CodeCache(config.decoded_code_bytes)}) {
    for (CpuId cpu = 0; cpu < config.topology.cpus; ++cpu) {
        sequencers_.push_back(&cores_.emplace_back(std::make_unique<Core>(cpu, *context_))->sequencer());
    }
}

Engine::~Engine() = default;

Engine::Outcome Engine::run_until(Cycle limit) {
    const Outcome outcome = advance_to(limit);
    for (Sequencer* core : sequencers_) core->settle_memory();
    return outcome;
}

Engine::Outcome Engine::advance_to(Cycle limit) {
    CoreContext& context = *context_;
    stopping_ = false;
    next_platform_event_ = platform_.next_event();
    while (context.now < limit) {
        if (next_event() <= context.now) {
            run_events();
            if (stopping_) return Outcome::Stopped;
        } else if (context.running != 0) {
            const Cycle end = context.lockstep ? slowest_running_core() + 1 : context.now + longest_window;
            run_window(std::min({end, next_event(), limit}));
            if (std::exchange(context.pause_before, never) != never) return Outcome::Stopped;
        } else if (next_event() != never || (limit != never && any_core_spins())) {
            context.now = std::min(next_event(), limit);
        } else {
            return Outcome::Idle;
        }
    }
    return Outcome::Limit;
}

Cycle Engine::next_event() const { return std::min(memory_->interconnect.next_event(), next_platform_event_); }

bool Engine::any_core_spins() const {
    return std::ranges::any_of(sequencers_,
                               [](const Sequencer* core) { return core->activity() == Activity::Running; });
}

Cycle Engine::slowest_running_core() const {
    Cycle slowest = never;
    for_each_bit(context_->running, [&](CpuId cpu) { slowest = std::min(slowest, sequencers_[cpu]->cycle()); });
    return slowest;
}

// The window ends early if a core sends a request that arrives within it, or when the last core stops running.
void Engine::run_window(Cycle end) {
    CoreContext& context = *context_;
    assert(context.now < end && end <= next_event() && "a window ends before the next shared action");
    context.in_window = true;
    run_in_turns(end);
    context.in_window = false;
    // The paused core has not finished its cycle, and what it does next comes before records that others have made.
    window_is_paused_ = context.pause_before != never && context.running != 0;
    if (window_is_paused_) {
        context.now = context.pause_before - 1;
    } else if (context.observer) {
        context.observer->on_window_end();
    }
}

// Whatever a core sends takes a trip to arrive. So a core may run one trip past the point that all the others have
// reached, and nothing that they do later can turn out to come before what it did. The cores take turns in a ring;
// the one whose turn it is has waited longest, and the one after it is the slowest of the rest.
void Engine::run_in_turns(Cycle end) {
    struct Turn {
        Sequencer* core;
        Cycle reached;
    };
    CoreContext& context = *context_;
    const Interconnect& interconnect = memory_->interconnect;
    const Cycle trip = memory_->config.request_trip;

    std::array<Turn, max_cpus> ring;
    unsigned first = 0;
    unsigned count = 0;
    for_each_bit(context.running, [&](CpuId cpu) { ring[count++] = {sequencers_[cpu], context.now}; });
    Cycle last_activity = context.now;
    while (count > 0 && ring[first].reached < end) {
        Sequencer& core = *ring[first].core;
        first = (first + 1) % max_cpus;
        const Cycle horizon = --count == 0 ? end : std::min(end, ring[first].reached + trip);
        assert(horizon <= interconnect.next_event() && "no core runs past a shared action that is due");
        assert((count == 0 || ring[first].reached <= ring[(first + count - 1) % max_cpus].reached ||
                ring[(first + count - 1) % max_cpus].reached >= end) &&
               "the next core in the ring is the slowest");
        core.run(horizon);
        assert((count == 0 || interconnect.next_event() >= ring[(first + count - 1) % max_cpus].reached ||
                interconnect.next_event() >= end) &&
               "a request never arrives in the past of another core");
        end = std::min({end, interconnect.next_event(), context.pause_before});
        if (core.is_busy()) {
            ring[(first + count++) % max_cpus] = {&core, std::min(horizon, end)};
        } else {
            last_activity = std::max(last_activity, core.last_step_cycle() + 1);
        }
    }
    context.now = count > 0 ? end : last_activity;
}

void Engine::run_events() {
    CoreContext& context = *context_;
    while (!stopping_ && next_event() <= context.now) {
        memory_->interconnect.next_event() <= context.now ? memory_->interconnect.run_next_event()
                                                          : platform_.run_events(context.now);
        next_platform_event_ = platform_.next_event();
    }
    if (context.observer) context.observer->on_events_end();
}

void Engine::stop() { stopping_ = true; }

Cycle Engine::now() const { return context_->now; }
unsigned Engine::cpus() const { return static_cast<unsigned>(cores_.size()); }
Core& Engine::core(CpuId cpu) { return *cores_[cpu]; }
const Core& Engine::core(CpuId cpu) const { return *cores_[cpu]; }

void Engine::dma_read(PhysAddr address, std::span<u8> bytes) {
    for_each_line_of(address, bytes.size(), [&](PhysAddr at, std::size_t offset, std::size_t size) {
        const u8* host = memory_->ram.find(at);
        if (!host) return std::ranges::fill(bytes.subspan(offset, size), 0xff), void();
        memory_->coherence.clean(line_of(at), now());
        std::memcpy(&bytes[offset], host, size);
    });
}

void Engine::dma_write(PhysAddr address, std::span<const u8> bytes) {
    for_each_line_of(address, bytes.size(), [&](PhysAddr at, std::size_t offset, std::size_t size) {
        if (!memory_->ram.is_writable(at)) return;
        memory_->coherence.purge(line_of(at), ReleaseCause::Dma, now());
        std::memcpy(memory_->ram.find(at), &bytes[offset], size);
    });
}

void Engine::set_a20(bool open) {
    const u64 lines = open ? ~u64{0} : ~(u64{1} << 20);
    if (std::exchange(context_->address_lines, lines) == lines) return;
    for (Sequencer* core : sequencers_) {
        core->before_change();
        forget_translations(core->cpu());
    }
}

// Probes are decoded into the code, so all of it is decoded again.
void Engine::set_observer(Observer* observer) {
    context_->observer = observer;
    context_->follows_calls = observer && observer->follows_calls();
    context_->reports_atomics = {observer && observer->wants_atomics(false), observer && observer->wants_atomics(true)};
    context_->code.start_afresh();
    memory_->coherence.set_observer(observer);
    for (Sequencer* core : sequencers_) core->observer_changed();
}

Timeline& Engine::timeline(CpuId cpu) { return *sequencers_[cpu]->cpu().timeline; }

void Engine::settle_timelines(bool run_has_ended) {
    for (Sequencer* core : sequencers_) core->settle_timeline(run_has_ended);
}

void Engine::report_held_lines() {
    memory_->coherence.report_held_lines(now());
    if (context_->observer) context_->observer->on_events_end();
}

Mesi Engine::state_of(CpuId cpu, LineAddr line) const { return memory_->coherence.state_of(cpu, line); }

void Engine::transfer(Archive& archive) {
    for (Sequencer* core : sequencers_) core->before_change();
    archive(context_->now, context_->address_lines, memory_->ram, memory_->coherence);
    archive.require((context_->address_lines | u64{1} << 20) == ~u64{0}, "an address line is missing");
    archive.require(now() < never / ticks_per_cycle / 2, "its time is out of range");
    memory_->interconnect.transfer(archive, memory_->ram, now());
    for (Sequencer* core : sequencers_) archive(*core);
}

// The guest can only have changed pages of which some core has held a line, or that a device has written.
u64 Engine::digest() const {
    Digest digest;
    digest.add(memory_->coherence.digest());
    for (const auto& core : cores_) core->add_to(digest);
    const std::span<const u8> bytes = memory_->ram.bytes();
    for (PhysAddr page = 0; page < bytes.size(); page += page_size) {
        if (!memory_->coherence.has_seen_page(page)) continue;
        for (PhysAddr word = page; word < page + page_size; word += sizeof(u64))
            digest.add(load_from<u64>(&bytes[word]));
    }
    return digest.value();
}

}  // namespace smpscope
