#include "emu/diagnose/write_watch.h"

#include <algorithm>
#include <cstring>

#include "emu/diagnose/replay.h"
#include "emu/record/guest_memory.h"

namespace smpscope {

WriteWatch::WriteWatch(Machine& machine, std::span<const WatchedWord> words, bool sees_stores)
    : machine_(machine), sees_stores_(sees_stores) {
    for (const WatchedWord& word : words)
        watched_.push_back({{word, read(word)}, std::vector<LastWrite::Store>(machine.engine().cpus())});
}

std::vector<LastWrite> WriteWatch::writes() const {
    std::vector<LastWrite> writes;
    writes.reserve(watched_.size());
    for (const Watched& watched : watched_) writes.push_back(watched.last);
    return writes;
}

u64 WriteWatch::read(const WatchedWord& word) const {
    u64 value = 0;
    if (const u8* bytes = machine_.ram().find(word.physical)) std::memcpy(&value, bytes, word.size);
    return value;
}

void WriteWatch::compare(Cycle now) {
    for (Watched& watched : watched_) {
        const u64 value = read(watched.last.word);
        if (value == watched.last.value) continue;
        watched.last.value = value;
        watched.last.cycle = now;
        watched.last.store = watched.owner != no_cpu ? watched.stores[watched.owner] : LastWrite::Store{};
    }
}

void WriteWatch::on_access(const Access& access) {
    if (!sees_stores_) return;
    const bool writes = access.kind == AccessKind::Store || access.kind == AccessKind::Atomic;
    // The record of a transaction comes before its write, and that of a hit after it.
    if (!is_private(access.source)) compare(machine_.now());
    for (Watched& watched : watched_) {
        const WatchedWord& word = watched.last.word;
        if (!writes || line_of(access.physical) != line_of(word.physical)) continue;
        if (access.after == Mesi::Modified) watched.owner = access.cpu;
        if ((bytes_of(access.physical, access.size) & bytes_of(word.physical, word.size)) == 0) continue;
        // A buffered store gets its line later, when the core is elsewhere.
        LastWrite::Store& store = watched.stores[access.cpu];
        const bool is_late = access.kind == AccessKind::Store && access.before != access.after;
        if (is_late && !store.stack.empty() && store.stack.front() == access.pc) continue;
        store = {access.cpu, access.user};
        walk_stack(machine_.engine().core(access.cpu), FrameState::Built, store.stack);
        store.stack.front() = access.pc;
    }
    if (is_private(access.source) && writes) compare(access.cycle);
}

void find_stores(const Machine& original, std::vector<LastWrite>& writes) {
    constexpr Cycle lead = 100'000;  // longer than a window, and than a store stays in its buffer
    std::ranges::sort(writes, {}, &LastWrite::cycle);
    auto next = std::ranges::find_if(writes, [](const LastWrite& write) { return write.cycle.has_value(); });
    const std::unique_ptr<Replay> replay = next != writes.end() ? Replay::of(original) : nullptr;
    while (replay && next != writes.end()) {
        // One watch covers all the changes that follow each other closely.
        const auto first = next;
        std::vector<WatchedWord> words{next->word};
        for (++next; next != writes.end() && *next->cycle - *std::prev(next)->cycle <= lead; ++next)
            words.push_back(next->word);
        replay->run_until(*first->cycle - std::min(*first->cycle, lead));
        WriteWatch watch(replay->machine(), words, true);
        replay->attach(watch);
        replay->run_until(*std::prev(next)->cycle + 1);
        replay->machine().remove_observer(watch);
        std::ranges::transform(watch.writes(), std::ranges::subrange(first, next), first,
                               [](const LastWrite& seen, const LastWrite& known) { return seen.cycle ? seen : known; });
    }
}

}  // namespace smpscope
