#include "emu/diagnose/stalemate.h"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "emu/base/numbers.h"
#include "emu/base/text.h"

namespace smpscope {
namespace {

// A depth-first search of the graph in which a waiting thread points at the holders of its lock.
class WaitGraph {
public:
    WaitGraph(const GuestState& state, Cycle cycle) : state_(state), cycle_(cycle) {}

    void visit(ThreadKey key, std::vector<Deadlock>& found) {
        const LockClaim* wait = wait_of(key);
        if (wait == nullptr) return;
        const auto start =
            std::ranges::find(path_, key, [](const Deadlock::Link& link) { return link.wait.at.thread; });
        if (start != path_.end()) return found.push_back({{start, path_.end()}});
        if (!visited_.insert(key).second) return;
        for (const LockClaim& hold : state_.holds()) {
            if (hold.lock != wait->lock || hold.at.cycle > cycle_ || (hold.shared && wait->shared)) continue;
            path_.push_back({*wait, hold});
            visit(owner_of(hold), found);
            path_.pop_back();
        }
    }

private:
    [[nodiscard]] const LockClaim* wait_of(ThreadKey key) const {
        const LockClaim* wait = state_.wait_of(key);
        return wait != nullptr && wait->at.cycle <= cycle_ ? wait : nullptr;
    }

    [[nodiscard]] ThreadKey owner_of(const LockClaim& hold) const {
        const ThreadKey heir = state_.cpu(hold.at.cpu).thread;
        return hold.crossed_switch && wait_of(heir) != nullptr ? heir : hold.at.thread;
    }

    const GuestState& state_;
    Cycle cycle_;
    std::vector<Deadlock::Link> path_;
    std::set<ThreadKey> visited_;
};

std::string manner_of_waiting(const GuestState& state, const LockClaim& wait) {
    const GuestThread& thread = state.threads().at(wait.at.thread);
    if (!state.is_spinlock(wait.lock)) return thread.sleep ? "asleep" : "awake";
    // A profile sees the wait begin before the lock's own code turns interrupts off, but it sees holds begin after.
    const bool enabled = wait.interrupts_enabled && std::ranges::none_of(state.holds(), [&](const LockClaim& hold) {
                             return hold.lock == wait.lock && !hold.interrupts_enabled;
                         });
    std::string manner = enabled ? "with interrupts on" : "with interrupts off";
    if (thread.is_in_interrupt())
        manner += fmt::format(", in the handler of interrupt {:#x}", thread.handlers.back().value);
    return manner;
}

}  // namespace

Cycle Deadlock::formed() const {
    Cycle last = 0;
    for (const Link& link : links) last = std::max({last, link.wait.at.cycle, link.hold.at.cycle});
    return last;
}

Finding Deadlock::describe(const GuestState& state) const {
    Finding finding{"deadlock", ""};
    std::vector<std::string> names, places;
    // Locks of one name are told apart by where they are.
    const Catalog& catalog = state.catalog();
    const auto name = [&](LockId id) {
        const LockInfo& lock = catalog.locks[id];
        const auto is_namesake = [&](const Link& link) {
            return link.wait.lock != id && catalog.locks[link.wait.lock].name == lock.name;
        };
        if (std::ranges::none_of(links, is_namesake)) return state.lock_name(id);
        const DataAddress place = state.objects().locate(lock.image, lock.address, lock.physical);
        return fmt::format(
            "{} at {}", state.lock_name(id),
            place.type != 0 ? fmt::format("{:#x}", lock.address) : name_at(catalog, place, Naming::Lock));
    };
    for (std::size_t index = 0; index < links.size(); ++index) {
        const LockClaim& wait = links[index].wait;
        const LockClaim& hold = links[(index + links.size() - 1) % links.size()].hold;
        finding.add(fmt::format("{} waits for {} since cycle {}, {}", state.who(wait.at), name(wait.lock),
                                format_count(wait.at.cycle), manner_of_waiting(state, wait)),
                    state.stack(wait));
        places.push_back(place_of(finding.passages.back().stack));
        const std::string taker = hold.at.thread == wait.at.thread ? "it" : state.who(hold.at);
        finding.add_detail(fmt::format("it holds {}, which {} took at cycle {} with interrupts {}", name(hold.lock),
                                       taker, format_count(hold.at.cycle), hold.interrupts_enabled ? "on" : "off"),
                           state.stack(hold));
        finding.subjects.push_back(catalog.locks[wait.lock].name);
        names.push_back(name(wait.lock));
    }
    const bool in_handler =
        state.threads().at(links.front().wait.at.thread).is_in_interrupt() && links.front().hold.interrupts_enabled;
    const std::string what = links.size() > 1 ? "the holders of " + join(names, " and ") + " wait for each other"
                             : in_handler ? "a handler waits for " + names.front() + ", whose holder it has interrupted"
                                          : "the holder of " + names.front() + " waits for it again";
    finding.title = fmt::format("deadlock at cycle {}: {}", format_count(formed()), what);
    finding.set_cause(places);
    return finding;
}

std::vector<Deadlock> find_deadlocks(const GuestState& state, Cycle cycle) {
    std::vector<Deadlock> found;
    WaitGraph graph(state, cycle);
    for (const auto& [key, thread] : state.threads()) graph.visit(key, found);
    return found;
}

bool has_lost_wakeup(const GuestState& state, ThreadKey key, Cycle cycle) {
    const GuestThread& thread = state.threads().at(key);
    const LockClaim* wait = state.wait_of(key);
    // A thread that waits for a marked lock has made its test inside that lock's code.
    return thread.sleep && thread.sleep->gap && thread.sleep->at.cycle <= cycle &&
           (wait == nullptr || wait->at.cycle < thread.sleep->gap->at.cycle);
}

Finding describe_double_run(const GuestState& state) {
    const auto& [at, other] = *state.double_run();
    Finding finding{"double-run", "one thread on two CPUs at once, and so on one stack"};
    finding.add(fmt::format("at cycle {}, {} began to run while CPU {} had yet to switch away from it",
                            format_count(at.cycle), state.who(at), other),
                state.stack(at));
    finding.set_cause({place_of(finding.passages.front().stack)});
    return finding;
}

std::string place_of_sleep(const StackText& stack) {
    const auto chooser = std::ranges::find_if(stack, [](const StackLine& line) {
        const std::string name = lower_case(line.function);
        return name.find("sleep") == std::string::npos && name.find("wake") == std::string::npos &&
               !name.ends_with("::wait");
    });
    return chooser != stack.end() ? chooser->text : place_of(stack);
}

Finding describe_lost_wakeup(const GuestState& state, const Slumber& sleep) {
    const LockClaim& gap = *sleep.gap;
    const Moment& wakeup = *sleep.early_wakeup;
    const std::string channel = state.channel_name(sleep.channel);
    Finding finding{"lost-wakeup",
                    fmt::format("lost wakeup on {}: it came after the sleeper let {} go, and before it slept", channel,
                                state.lock_name(gap.lock))};
    finding.add(fmt::format("at cycle {}, {} released {}", format_count(gap.at.cycle), state.who(gap.at),
                            state.lock_name(gap.lock)),
                state.stack(gap));
    finding.add(fmt::format("at cycle {}, {} held that lock and woke the channel, too early",
                            format_count(wakeup.cycle), state.who(wakeup)),
                state.stack(wakeup));
    finding.add(fmt::format("at cycle {}, {} went to sleep without having taken the lock again",
                            format_count(sleep.at.cycle), state.who(sleep.at)),
                state.stack(sleep.at));
    finding.subjects = {channel, state.catalog().locks[gap.lock].name};
    finding.set_cause({place_of(finding.passages.front().stack)});
    return finding;
}

}  // namespace smpscope
