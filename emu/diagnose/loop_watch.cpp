#include "emu/diagnose/loop_watch.h"

#include <algorithm>

#include "emu/engine/engine.h"
#include "emu/record/guest_memory.h"

namespace smpscope {
namespace {

constexpr std::size_t most_words = 6;
constexpr u64 frame_reach = 256;

// in, out, ins and outs, which leave no record of an access.
bool uses_port(const CodeSite& site) {
    constexpr u8 operand_size = 0x66, rep = 0xf3, marker = 0x3e;
    for (const u8 byte : site.line.subspan(offset_in_line(site.address))) {
        if (byte != operand_size && byte != rep && byte != marker)
            return (byte & 0xf4) == 0xe4 || (byte & 0xfc) == 0x6c;
    }
    return false;
}

}  // namespace

bool is_running(const Core& core) {
    return core.activity() == Activity::Running || core.activity() == Activity::Stalled;
}

LoopWatch::LoopWatch(const Engine& engine)
    : engine_(engine), loops_(engine.cpus()), handlers_(engine.cpus()), last_value_(engine.cpus()) {}

void LoopWatch::on_probe(const Core& core, const CodeSite& site) {
    if (!is_watched(core.id())) return;
    Loop& loop = loops_[core.id()];
    Digest state;
    state.add(site.address, last_value_[core.id()]);
    for (const u64 value : core.registers().gpr) state.add(value);
    ++loop.executed;
    loop.states.insert(state.value());
    loop.instructions.insert(site.address);
    loop.uses_device |= uses_port(site);
    loop.is_too_big |= loop.instructions.size() > Loop::most_instructions;
}

void LoopWatch::on_access(const Access& access) {
    if (!is_watched(access.cpu) || access.kind == AccessKind::Fetch || access.kind == AccessKind::PageWalk) return;
    Loop& loop = loops_[access.cpu];
    const Core& core = engine_.core(access.cpu);
    loop.uses_device |= access.source == Source::Device;
    if (access.source == Source::Device || !loop.instructions.contains(access.pc)) return;

    const auto size = std::min<u8>(access.size, sizeof(u64));
    if (access.kind != AccessKind::Store) last_value_[access.cpu] = peek_number(core, access.address, size);
    const VirtAddr top = core.registers().segment[SS].base + register_value(core, SP);
    if (access.address + 2 * sizeof(u64) - top < frame_reach) return;
    if (access.kind == AccessKind::Store) {
        loop.written.insert(access.address);
    } else if (std::ranges::count(loop.words, access.physical, &WatchedWord::physical) == 0) {
        loop.words.push_back({access.address, access.physical, size});
    }
    loop.is_too_big |= loop.words.size() + loop.written.size() > most_words;
}

void LoopWatch::on_control(const ControlEvent& event) {
    unsigned& depth = handlers_[event.cpu];
    if (event.kind == ControlKind::Interrupt) ++depth;
    if (event.kind != ControlKind::InterruptReturn) return;
    if (depth > 0) {
        --depth;
    } else {
        loops_[event.cpu] = {};  // the watch began in a handler
    }
}

}  // namespace smpscope
