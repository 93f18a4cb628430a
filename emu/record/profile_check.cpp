#include "emu/record/profile_check.h"

#include <fmt/core.h>

#include <map>

#include "emu/discovery/rehearsal.h"
#include "emu/record/guest_memory.h"

namespace smpscope {
namespace {

constexpr u64 largest_lock = 4096;

// The words that the locked instructions of the function use, which the core is about to run.
std::vector<VirtAddr> locked_words(const Core& core) {
    constexpr unsigned most_steps = 2000;
    std::vector<VirtAddr> words;
    Rehearsal call(core, core.pc());
    const VirtAddr slot = call.stack_pointer();
    for (unsigned steps = 0; steps < most_steps && call.stack_pointer() <= slot && call.step(); ++steps) {
        const std::optional<Rehearsal::Use> use = call.last_use();
        // A locked instruction on the top of the stack is only a fence.
        if (use && use->is_atomic && use->word.address - call.stack_pointer() + 128 > 136)
            words.push_back(use->word.address);
    }
    return words;
}

std::string remedy_for(const Core& core, VirtAddr word) {
    const auto holds_it = [&](u64 value) { return word - value < line_size; };
    if (holds_it(stack_word(core, 1).value_or(0))) return "write argument = \"stack\"";
    for (const auto& [name, number] : argument_registers)
        if (holds_it(register_value(core, number))) return fmt::format("write argument = \"{}\"", name);
    return "leave this function out";
}

}  // namespace

std::string ProfileCheck::name_of(const Hook& hook) const {
    const Symbol* function = files_.kernel.function_at(hook.address);
    return function != nullptr ? function->name : "?";
}

void ProfileCheck::check_argument(const Core& core, const Hook& hook, u64 argument) {
    const std::vector<VirtAddr> words = locked_words(core);
    counts_of(hook).locks_a_word = !words.empty();
    if (!hook.waits() || words.empty() ||
        std::ranges::any_of(words, [&](VirtAddr word) { return word - argument < largest_lock; }))
        return;
    failure_ = fmt::format(
        "{} locks the word at {:#x}, but by the profile its argument is {:#x}; {}. The profile's locks were "
        "left out, and spinlocks discovered instead",
        name_of(hook), words.front(), argument, remedy_for(core, words.front()));
}

bool ProfileCheck::accepts_call(const Core& core, const Hook& hook, u64 argument) {
    const bool is_first = counts_of(hook).calls++ == 0;
    if (is_first && hook.is_of_lock() && hook.spins() && !has_failed()) check_argument(core, hook, argument);
    return !has_failed() || !hook.is_of_lock();
}

std::vector<std::string> ProfileCheck::warnings() const {
    const LockProfile& profile = files_.profile;
    std::vector<std::string> warnings;
    const auto warn = [&](const std::string& text) {
        warnings.push_back(fmt::format("lock profile {}: {}", profile.name, text));
    };
    if (has_failed()) warn(failure_);
    if (has_failed() || profile.is_built_in) return warnings;

    struct Table {
        Counts acquires;
        u64 releases = 0;
        bool release_locks_a_word = false;
        bool spins = false;
        std::string acquire, release;
    };
    std::map<unsigned, Table> tables;
    for (std::size_t index = 0; index < profile.hooks.size(); ++index) {
        const Hook& hook = profile.hooks[index];
        const Counts& counts = counts_[index];
        if (hook.role == Hook::Role::Switch && counts.calls == 0)
            warn(fmt::format("{} was never called, so threads go by their CPUs", name_of(hook)));
        if (!hook.is_of_lock()) continue;
        Table& table = tables[hook.table];
        table.spins = hook.spins();
        if (hook.role != Hook::Role::TryAcquire) (hook.waits() ? table.acquire : table.release) = name_of(hook);
        (hook.waits() ? table.acquires.calls : table.releases) += counts.calls;
        table.acquires.returns += counts.returns;
        table.acquires.acquisitions += counts.acquisitions;
        (hook.waits() ? table.acquires.locks_a_word : table.release_locks_a_word) |= counts.locks_a_word;
    }
    const char* remedy = "check the name, or run without the profile to have spinlocks discovered";
    for (const auto& [number, table] : tables) {
        if (table.acquires.calls == 0) {
            warn(fmt::format("{} was never called, so its locks are missing; {}", table.acquire, remedy));
        } else if (table.acquires.returns == 0) {
            warn(fmt::format("{} never returned, so no acquisition was counted; {}", table.acquire, remedy));
        } else if (table.releases == 0 && table.acquires.returns > 1) {
            warn(fmt::format("{} was never called, so holds and contention are wrong; {}", table.release, remedy));
        } else if (table.release_locks_a_word && !table.acquires.locks_a_word) {
            warn(fmt::format(
                "{} has a locked instruction and {} has none, so `acquire` and `release` seem to be exchanged",
                table.release, table.acquire));
        } else if (table.releases > table.acquires.acquisitions + max_cpus && table.spins) {
            warn(
                fmt::format("{} was called {} times after only {} acquisitions; is a function missing from `acquire` "
                            "or `try_acquire`, or does a try return 0 for success?",
                            table.release, table.releases, table.acquires.acquisitions));
        }
    }
    return warnings;
}

}  // namespace smpscope
