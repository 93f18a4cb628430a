#include "emu/record/lock_profile.h"

#include <algorithm>
#include <filesystem>

#include "emu/base/error.h"
#include "emu/base/text.h"

namespace smpscope {
namespace {

struct BuiltInProfile {
    const char* name;
    const char* text;
};

constexpr BuiltInProfile built_in_profiles[] = {
#include <functional>

#include "emu/symbols/names.h"
#include "lock_profiles.inc"
};

std::size_t position_in(const TomlNode& node, const std::vector<std::string>& words) {
    const auto found = std::ranges::find(words, node.as_string());
    if (found == words.end()) node.fail(suggest(node.as_string(), words));
    return static_cast<std::size_t>(found - words.begin());
}

// Of "type.member.member".
std::optional<u64> offset_of_field(const Image& kernel, const TomlNode& node) {
    const std::vector<std::string> path = split(node.as_string(), '.');
    if (path.size() < 2) node.fail("must be a type and a member, as in \"spinlock.name\"");
    TypeId type = kernel.find_type(path.front());
    u64 offset = 0;
    for (const std::string& name : std::span(path).subspan(1)) {
        const std::vector<Member>& members = kernel.types[type].members;
        const auto member = std::ranges::find(members, name, &Member::name);
        if (member == members.end()) return std::nullopt;
        offset += member->offset;
        type = member->type;
    }
    return offset;
}

// From KEY_field if the kernel's DWARF has it, and otherwise from KEY_offset.
u64 offset_from(const TomlNode& table, const std::string& key, const Image& kernel, bool is_built_in) {
    const TomlNode* number = table.find(key + "_offset");
    // The built-in offsets are those of 32-bit kernels.
    const bool fits = !is_built_in || kernel.pointer_size == 4;
    const u64 fallback = number != nullptr && fits ? number->as_count(0, 1 << 20) : no_offset;
    const TomlNode* field = table.find(key + "_field");
    if (field == nullptr) return fallback;
    const std::optional<u64> offset = offset_of_field(kernel, *field);
    if (!offset && number == nullptr)
        field->fail(fmt::format("the kernel's DWARF has no such field; give {}_offset", key));
    return offset.value_or(fallback);
}

class ProfileResolver {
public:
    ProfileResolver(LockProfile& profile, const Image& kernel) : profile_(profile), kernel_(kernel) {}

    void add_lock(const TomlNode& table) {
        // A call is followed wherever it jumps, so `slow_path` is no longer needed. Stored profiles have it.
        table.check_keys({"acquire", "try_acquire", "slow_path", "release", "class", "name_field", "name_offset"});
        Hook hook;
        hook.table = tables_++;
        if (const TomlNode* node = table.find("class")) {
            hook.lock_class = static_cast<MarkedLockClass>(
                position_in(*node, {"spin", "sleep", "reader", "semaphore", "spin-reader"}));
        }
        hook.name_offset = offset_from(table, "name", kernel_, profile_.is_built_in);
        for (const char* key : {"acquire", "try_acquire", "release"})
            has_hidden_calls |= hook.spins() && !profile_.is_built_in && has_copies(table.find(key));
        const bool acquires = add(&table.at("acquire"), Hook::Role::Acquire, hook);
        add(table.find("try_acquire"), Hook::Role::TryAcquire, hook);
        // Without its releases, a lock would seem held for ever.
        if (!add(&table.at("release"), Hook::Role::Release, hook) && acquires && !has_hidden_calls)
            missing(table.at("release"));
    }

    void add_threads(const TomlNode& table) {
        table.check_keys({"switch", "scheduler", "name_field", "name_offset", "pid_field", "pid_offset", "sleep",
                          "wakeup", "panic"});
        Hook hook;
        hook.name_offset = offset_from(table, "name", kernel_, profile_.is_built_in);
        hook.pid_offset = offset_from(table, "pid", kernel_, profile_.is_built_in);
        add(table.find("switch"), Hook::Role::Switch, hook);
        add(table.find("scheduler"), Hook::Role::Scheduler, hook);
        add(table.find("sleep"), Hook::Role::Sleep, hook);
        add(table.find("wakeup"), Hook::Role::Wakeup, hook);
        add(table.find("panic"), Hook::Role::Panic, hook);
    }

    void add_memory(const TomlNode& table) {
        table.check_keys({"free_page"});
        add(table.find("free_page"), Hook::Role::FreePage, {});
    }

    [[noreturn]] void missing(const TomlNode& node) const {
        if (kernel_.functions.empty()) node.fail("the kernel has no symbols; give its ELF file with --symbols");
        std::vector<std::string> names;
        names.reserve(kernel_.functions.size());
        for (const Symbol& function : kernel_.functions) names.push_back(function.name);
        const auto nearest =
            node.as_list().empty() ? std::nullopt : nearest_word(node.as_list().front().as_string(), names);
        node.fail(fmt::format("{} has no such function{}", kernel_.name,
                              nearest ? "; did you mean " + printable(*nearest) + "?" : ""));
    }

    bool has_hidden_calls = false;  // of a spinlock's function

private:
    // Whether the compiler has inlined one of the functions, or cloned it for other arguments.
    [[nodiscard]] bool has_copies(const TomlNode* functions) const {
        return functions != nullptr && std::ranges::any_of(functions->as_list(), [&](const TomlNode& name) {
                   const auto is_clone = [&](VirtAddr address) {
                       const Symbol* clone = kernel_.function_at(address);
                       return clone != nullptr && clone->name == name.as_string();
                   };
                   return std::ranges::count(kernel_.inlined, name.as_string(), &InlinedCall::function) != 0 ||
                          std::ranges::any_of(kernel_.clones, is_clone);
               });
    }

    // Whether the kernel has any of the functions.
    bool add(const TomlNode* functions, Hook::Role role, Hook hook) {
        if (functions == nullptr) return false;
        const std::size_t before = profile_.hooks.size();
        for (const TomlNode& name : functions->as_list()) {
            // The compiler may have made several copies.
            const std::string& wanted = name.as_string();
            for (const Symbol& function : kernel_.functions) {
                if (function.name != wanted) continue;
                if (std::ranges::count(profile_.hooks, function.address, &Hook::address) != 0)
                    name.fail("is named twice");
                hook.address = function.address;
                hook.size = function.size;
                hook.role = role;
                profile_.hooks.push_back(hook);
            }
        }
        return profile_.hooks.size() > before;
    }

    LockProfile& profile_;
    const Image& kernel_;
    unsigned tables_ = 0;
};

bool profile_fits(const TomlNode& document, const Image& kernel) {
    return std::ranges::all_of(document.at("detect").as_list(), [&](const TomlNode& name) {
        return kernel.find_function(name.as_string()) != nullptr || kernel.find_variable(name.as_string()) != nullptr;
    });
}

}  // namespace

LockProfile resolve_lock_profile(const std::string& name, const TomlNode& document, const Image& kernel,
                                 bool is_built_in) {
    if (const TomlNode* format = document.find("format"); format != nullptr && format->as_count() != 1) {
        format->fail("this smpscope reads format 1");
    }
    document.check_keys({"format", "detect", "argument", "lock", "threads", "memory"});
    LockProfile profile{name, std::nullopt, {}, is_built_in};
    if (kernel.pointer_size == 8) profile.argument_register = DI;
    if (const TomlNode* node = document.find("argument")) {
        std::vector<std::string> words;
        words.reserve(argument_registers.size() + 1);
        for (const auto& [word, number] : argument_registers) words.emplace_back(word);
        words.emplace_back("stack");
        const std::size_t position = position_in(*node, words);
        profile.argument_register =
            position < argument_registers.size() ? std::optional(argument_registers[position].second) : std::nullopt;
    }

    ProfileResolver resolver(profile, kernel);
    if (document.find("lock") != nullptr || document.find("threads") == nullptr) {
        const std::span<const TomlNode> locks = document.at("lock").as_list();
        if (locks.empty()) document.at("lock").fail("needs at least one [[lock]] table");
        for (const TomlNode& lock : locks) resolver.add_lock(lock);
        if (resolver.has_hidden_calls) {
            std::erase_if(profile.hooks, std::mem_fn(&Hook::spins));
        } else if (std::ranges::count(profile.hooks, Hook::Role::Acquire, &Hook::role) == 0) {
            resolver.missing(locks.front().at("acquire"));
        }
    }
    if (const TomlNode* threads = document.find("threads")) resolver.add_threads(*threads);
    if (const TomlNode* memory = document.find("memory")) resolver.add_memory(*memory);
    std::ranges::sort(profile.hooks, {}, &Hook::address);
    return profile;
}

LockProfile choose_lock_profile(const std::string& wanted, const Image& kernel) {
    if (wanted == "none" || (wanted.empty() && !kernel.markers.empty())) return {};
    std::vector<std::string> names{"none"};
    for (const auto& [name, text] : built_in_profiles) {
        const TomlNode document = TomlNode::parse(text, fmt::format("lock profile {}", name));
        if (wanted.empty() ? profile_fits(document, kernel) : wanted == name)
            return resolve_lock_profile(name, document, kernel, true);
        names.emplace_back(name);
    }
    if (wanted.empty()) return {};
    std::error_code ignored;
    if (!std::filesystem::exists(wanted, ignored)) {
        throw InputError("--lock-profile {}: neither a file nor a built-in profile; {}", wanted,
                         suggest(wanted, names));
    }
    return resolve_lock_profile(wanted, TomlNode::read(wanted), kernel);
}

}  // namespace smpscope
