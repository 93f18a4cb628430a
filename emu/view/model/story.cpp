#include "emu/view/model/story.h"

#include <fmt/core.h>

#include "emu/analysis/line_names.h"
#include "emu/base/numbers.h"
#include "emu/report/page.h"

namespace smpscope::view {
namespace {

using enum Message::Kind;

std::string cycles_in_words(Cycle cycles) { return plural(cycles, "cycle"); }

std::string action_of(const LineHistory& history, std::size_t step, const AccessEvent& access) {
    if (access.kind == AccessKind::Fetch) return "fetches instructions";
    if (access.kind == AccessKind::PageWalk) return "walks its page tables";
    const DataAddress place = history.place(step) + offset_in_line(access.physical);
    return fmt::format("{} `{}`", access.writes() ? "writes" : "reads", name_at(history.recording().catalog(), place));
}

std::string origin_of(const AccessEvent& access) {
    const std::string_view owner = access.distance == Distance::Local ? ""
                                   : access.is_remote()               ? "another socket's "
                                                                      : "another cluster's ";
    if (access.source == Source::Memory) return fmt::format("{}memory", owner);
    if (access.source == Source::L3) return fmt::format("{}L3", owner.empty() ? "the " : owner);
    return "a core that shares it";
}

std::string outcome_of(const AccessEvent& access, CpuSet losers) {
    if (!access.is_transaction()) return "it has the only copy, so it need not ask anyone";
    if (access.peer != no_cpu) {
        return fmt::format("the line is {} in CPU {}{}, which {} it", full_name(access.peer_before), access.peer,
                           access.is_remote() ? " on another socket" : "", access.writes() ? "loses" : "now shares");
    }
    const std::string start =
        access.source == Source::Upgrade ? "its copy is only Shared" : "the line comes from " + origin_of(access);
    if (losers == 0) return access.source == Source::Upgrade ? start + ", so it must ask first" : start;
    return fmt::format("{}, and {} {}", start, name_cpus(losers),
                       std::has_single_bit(losers) ? "loses its copy" : "lose their copies");
}

std::string names_of_bytes(const LineStats& line, ByteMask bytes) {
    std::vector<std::string> names;
    for (const LineField& field : line.fields) {
        if ((field.bytes() & bytes) != 0) names.push_back("`" + field.name + "`");
    }
    return list_in_words(names, 2);
}

std::string comment_on(const AccessEvent& access, const std::vector<LineRelease>& releases, const LineStats& near) {
    ByteMask theirs = 0;
    CpuSet others = 0;
    for (const LineRelease& release : releases) {
        theirs |= release.touched.written | (access.writes() ? release.touched.read : 0);
        others |= only(release.cpu);
    }
    const ByteMask own = bytes_of(access.physical, std::max<unsigned>(access.size, 1));
    if ((theirs & own) != 0) {
        return fmt::format("{} had used {} too. The CPUs need the same bytes, so the line has to move: true sharing.",
                           name_cpus(others), names_of_bytes(near, theirs & own));
    }
    // The core may go on to use the others' bytes before it loses the line, which only the analysis can tell.
    if (theirs != 0 && near.sharing == Sharing::False) {
        return fmt::format(
            "{} had used only {}. They share no data, but caches move whole 64-byte lines: false sharing.",
            name_cpus(others), names_of_bytes(near, theirs));
    }
    if (access.after == Mesi::Modified)
        return "A CPU may write a line only while no other cache has a copy. Its own copy is then Modified.";
    if (access.after == Mesi::Shared)
        return "Any number of caches may keep a Shared copy and read it cheaply, until some CPU writes to the line.";
    return "No other core has the line, so this copy is Exclusive: the CPU can later write it without asking.";
}

std::vector<Message> messages_of(const AccessEvent& access, const Transfer& move) {
    std::string request = access.writes() ? "asks to write" : "asks to read";
    if (access.queued != 0) request += ", and queues " + cycles_in_words(access.queued);
    std::vector<Message> messages{{Request, access.cpu, 0, request}};
    if (move.invalidated != 0) {
        messages.push_back({Invalidate, access.cpu, move.invalidated, "invalidate"});
    } else if (access.peer != no_cpu) {
        messages.push_back({Downgrade, access.cpu, only(access.peer), "share it"});
    }

    const std::string cost = cycles_in_words(access.latency - std::min(access.latency, access.queued));
    if (access.peer != no_cpu) {
        messages.push_back({FromPeer, access.cpu, only(access.peer), "the whole line moves: " + cost});
    } else if (access.source == Source::Upgrade) {
        messages.push_back({FromL3, access.cpu, 0, "granted: " + cost});
    } else {
        messages.push_back({access.source == Source::Memory ? FromMemory : FromL3, access.cpu, 0, "the line: " + cost});
    }
    return messages;
}

Story tell_release(const LineRelease& release) {
    const std::string_view cause = release.cause == ReleaseCause::Dma     ? "a device uses its memory"
                                   : release.cause == ReleaseCause::Flush ? "an instruction flushes it"
                                                                          : "a cache needs the room";
    Story story;
    story.sentence = fmt::format("CPU {} {} the line, because {}.", release.cpu,
                                 release.after == Mesi::Invalid ? "loses" : "shares", cause);
    const bool is_dirty = release.before == Mesi::Modified;
    story.comment = is_dirty ? "Its copy was Modified, so the data is written back."
                             : "Its copy was unchanged, so nothing is written back.";
    if (is_dirty) story.messages.push_back({WriteBack, release.cpu, 0, "write back"});
    return story;
}

std::string census(const LockHistory& history, Cycle cycle) {
    std::array<CpuSet, lane_states> cpus{};
    for (unsigned cpu = 0; cpu < history.recording().cpus(); ++cpu)
        cpus[history.lane(cpu).state_at(cycle)] |= only(static_cast<CpuId>(cpu));
    const auto [idle, sleeping, spinning, holding] = cpus;
    std::string text = holding != 0 ? fmt::format("Held by {}.", name_cpus(holding)) : "Nobody holds it.";
    if (history.lock_class() == LockClass::Semaphore) text = "A semaphore has no holder.";
    if (spinning != 0) text += fmt::format(" Trying for it, and doing no other work: {}.", name_cpus(spinning));
    if (sleeping != 0) text += fmt::format(" Asleep until it is free: threads of {}.", name_cpus(sleeping));
    return text;
}

std::string lock_sentence(const LockEvent& event, const std::string& lock, const std::optional<Transfer>& move) {
    const std::string start = fmt::format("CPU {}", event.cpu);
    const std::string name = fmt::format("`{}`{}", lock, event.shared ? " as a reader" : "");
    const std::string time = cycles_in_words(event.duration);
    if (event.op == LockOp::Wait) return fmt::format("{} asks for {}.", start, name);
    if (event.op == LockOp::Abandoned) return fmt::format("{} gives up on {} after {}.", start, name, time);
    if (event.op == LockOp::Release && event.other == no_cpu) return fmt::format("{} releases {}.", start, name);
    if (event.op == LockOp::Release) return fmt::format("{} releases {} after holding it for {}.", start, name, time);
    if (!event.contended) return fmt::format("{} takes {}, which was free: {}.", start, name, time);
    if (!move) return fmt::format("{} gets {} after waiting {}.", start, name, time);
    return fmt::format("{} gets {} after waiting {}; CPU {} released it {} ago.", start, name, time, move->from,
                       cycles_in_words(move->arrived - move->left));
}

}  // namespace

Story tell(const LineHistory& history, std::size_t step, const LineStats& near) {
    const Event event = history.event(step);
    if (const auto* release = std::get_if<LineRelease>(&event)) return tell_release(*release);

    const auto& access = std::get<AccessEvent>(event);
    const std::optional<Transfer> move = history.transfer(step);
    Story story;
    story.sentence = fmt::format("CPU {} {}; {}: {}.", access.cpu, action_of(history, step, access),
                                 outcome_of(access, move ? move->invalidated : 0), cycles_in_words(access.latency));
    story.comment = comment_on(access, history.releases(step), near);
    if (move) story.messages = messages_of(access, *move);

    story.code = author_of_access(history.recording().catalog().symbols.frames(access.code()));
    story.instruction = access.code();
    return story;
}

Story tell(const LockHistory& history, std::size_t step) {
    const Event event = history.event(step);
    const std::optional<Transfer> move = history.transfer(step);
    Story story;
    StackId stack = 0;
    if (const auto* thread = std::get_if<ThreadEvent>(&event)) {
        story.sentence =
            thread->op == ThreadOp::Sleep
                ? fmt::format("A thread on CPU {} goes to sleep until `{}` is free.", thread->cpu, history.name())
                : fmt::format("A thread wakes on CPU {}, and tries for `{}` again.", thread->cpu, history.name());
        stack = thread->stack;
    } else {
        story.sentence = lock_sentence(std::get<LockEvent>(event), history.name(), move);
        stack = std::get<LockEvent>(event).stack;
    }
    story.comment = census(history, history.cycle(step));
    if (move) {
        story.messages.push_back(
            {FromPeer, move->to, only(move->from), "hand-off: " + cycles_in_words(move->arrived - move->left)});
    }
    const Catalog& catalog = history.recording().catalog();
    story.code = catalog.caller_of_lock(stack);
    if (const Stack& frames = catalog.stacks[stack]; !frames.addresses.empty())
        story.instruction =
            CodeAddress{frames.addresses.front(), catalog.symbols.owner_of(frames.image, frames.addresses.front())};
    return story;
}

std::string_view full_name(Mesi state) {
    constexpr std::array<std::string_view, 4> names{"Invalid", "Shared", "Exclusive", "Modified"};
    return names[static_cast<std::size_t>(state)];
}

std::string_view meaning_of(Mesi state) {
    constexpr std::array<std::string_view, 4> meanings{"no copy", "a copy to read", "the only copy, unchanged",
                                                       "the only copy, written"};
    return meanings[static_cast<std::size_t>(state)];
}

std::string name_cpus(CpuSet cpus) {
    constexpr std::size_t longest_list = 12;
    const std::string list = format_cpu_set(cpus);
    if (list.size() > longest_list) return fmt::format("{} CPUs", std::popcount(cpus));
    return (std::has_single_bit(cpus) ? "CPU " : "CPUs ") + list;
}

}  // namespace smpscope::view
