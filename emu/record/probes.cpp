#include "emu/record/probes.h"

#include "emu/record/guest_memory.h"
#include "emu/symbols/names.h"

namespace smpscope {
namespace {

std::span<const Marker> markers_in(const Image& image, const CodeSite& site) {
    const auto first = std::ranges::lower_bound(image.markers, site.address, {}, &Marker::address);
    auto last = first;
    while (last != image.markers.end() && last->address - site.address < site.length) ++last;
    return {first, last};
}

// Programs share addresses, so a marker is a program's only where the code around it is.
std::span<const Marker> markers_if_running(const Image& image, const CodeSite& site) {
    const std::span<const Marker> markers = markers_in(image, site);
    if (markers.empty() || !image.matches(site.address - offset_in_line(site.address), site.line)) return {};
    return markers;
}

// A function ends in a return, or in a jump to another function.
enum class Exit : u8 { None, Return, Jump };

Exit exit_at(const CodeSite& site) {
    constexpr u8 ret = 0xc3, ret_and_pop = 0xc2, rep = 0xf3, near_jump = 0xe9, short_jump = 0xeb;
    const std::span<const u8> bytes = site.line.subspan(offset_in_line(site.address));
    const bool rep_ret = bytes[0] == rep && site.length == 2 && bytes.size() > 1 && bytes[1] == ret;
    if (bytes[0] == ret || bytes[0] == ret_and_pop || rep_ret) return Exit::Return;
    return bytes[0] == near_jump || bytes[0] == short_jump ? Exit::Jump : Exit::None;
}

VirtAddr jump_target(const Core& core, const CodeSite& site) {
    const u64 operand = peek_number(core, site.address + 1, site.length - 1);
    const i64 distance = site.length == 2 ? static_cast<i8>(operand) : static_cast<i32>(operand);
    return site.address + site.length + static_cast<u64>(distance);
}

bool is_waiting_role(Hook::Role role) {
    return role == Hook::Role::Acquire || role == Hook::Role::TryAcquire || role == Hook::Role::SlowPath;
}

// Whether the instruction ends a call of the hook's function, and how.
Exit exit_of_call(const Core& core, const CodeSite& site, const Hook& hook, const GuestFiles& files) {
    if (exit_at(site) != Exit::Jump) return exit_at(site);
    const VirtAddr target = jump_target(core, site);
    const Hook* next = last_at_or_before(files.profile.hooks, target);
    if (next != nullptr && target - next->address < next->size && (next == &hook || next->role == Hook::Role::SlowPath))
        return Exit::None;
    // A kernel that guards against speculation returns through a thunk.
    const Symbol* function = files.kernel.function_at(target);
    return function != nullptr && function->name.ends_with("return_thunk") ? Exit::Return : Exit::Jump;
}

std::string text_of(const Core& core, MarkerKind kind, const std::array<u64, 3>& arguments) {
    constexpr std::size_t longest_name = 64;
    constexpr std::size_t longest_message = 256;
    const auto [first, second, third] = arguments;
    switch (kind) {
    case MarkerKind::LockWait:
        return second == no_offset
                   ? ""
                   : peek_string(core, peek_number(core, first + second, pointer_size(core)), longest_name);
    case MarkerKind::ThreadSwitch: return peek_string(core, second, longest_name);
    case MarkerKind::Object: return peek_string(core, third, longest_name);
    case MarkerKind::Remark:
    case MarkerKind::Panic: return peek_string(core, first, longest_message);
    default: return "";
    }
}

Firing firing_of(const Core& core, const CodeSite& site, MarkerKind kind, const std::array<u64, 3>& arguments) {
    const CoreStatistics counts = core.statistics();
    return {.cycle = core.now(),
            .arguments = arguments,
            .physical = core.peek_translation(arguments[0]).value_or(arguments[0]),
            .transactions = counts.transactions,
            .failed_atomics = counts.failed_atomics,
            .cpu = core.id(),
            .kind = kind,
            .user = site.user,
            .interrupts_enabled = core.registers().flags.has(flag::IF),
            .text = text_of(core, kind, arguments)};
}

Firing firing_at_entry(const Core& core, const CodeSite& site, const Hook& hook, u64 argument) {
    const auto field = [&](u64 offset) { return offset == no_offset ? 0 : argument + offset; };
    const auto marker = [&](MarkerKind kind, u64 second = 0, u64 third = 0) {
        return firing_of(core, site, kind, {argument, second, third});
    };
    switch (hook.role) {
    case Hook::Role::Acquire:
    case Hook::Role::TryAcquire:
        return marker(MarkerKind::LockWait, hook.name_offset, static_cast<u64>(hook.lock_class));
    case Hook::Role::Release: return marker(MarkerKind::LockRelease);
    case Hook::Role::Switch:
        return marker(MarkerKind::ThreadSwitch, field(hook.name_offset),
                      hook.pid_offset == no_offset ? 0 : peek_number(core, argument + hook.pid_offset, sizeof(u32)));
    case Hook::Role::Sleep: return marker(MarkerKind::Sleep);
    case Hook::Role::Wakeup: return marker(MarkerKind::Wakeup);
    case Hook::Role::Panic: return marker(MarkerKind::Panic);
    case Hook::Role::FreePage: return marker(MarkerKind::MemoryFreed, page_size);
    case Hook::Role::SlowPath:
    case Hook::Role::Scheduler: break;
    }
    return firing_of(core, site, MarkerKind::ThreadSwitch, {});
}

}  // namespace

Probes::Probes(const GuestFiles& files) : files_(files) {}

std::span<const Marker> Probes::markers_at(const CodeSite& site, std::size_t likely_program) const {
    if (!site.user) return markers_in(files_.kernel, site);
    if (likely_program < files_.programs.size()) {
        const auto markers = markers_if_running(files_.programs[likely_program].image, site);
        if (!markers.empty()) return markers;
    }
    for (const KnownProgram& program : files_.programs) {
        const auto markers = markers_if_running(program.image, site);
        if (!markers.empty()) return markers;
    }
    return markers_if_running(files_.kernel, site);
}

const Hook* Probes::hook_at(const CodeSite& site) const {
    const Hook* hook = site.user ? nullptr : last_at_or_before(files_.profile.hooks, site.address);
    if (hook == nullptr || (site.address == hook->address && hook->role != Hook::Role::SlowPath)) return hook;
    return is_waiting_role(hook->role) && site.address - hook->address < hook->size && exit_at(site) != Exit::None
               ? hook
               : nullptr;
}

bool Probes::wanted(const CodeSite& site) const { return hook_at(site) != nullptr || !markers_at(site, 0).empty(); }

std::optional<Firing> Probes::fire_hook(const Core& core, const CodeSite& site, const Hook& hook) const {
    Firing firing;
    if (site.address == hook.address && hook.role != Hook::Role::SlowPath) {
        const std::optional<u8> number = files_.profile.argument_register;
        firing =
            firing_at_entry(core, site, hook, number ? register_value(core, *number) : stack_word(core, 1).value_or(0));
    } else {
        const Exit exit = exit_of_call(core, site, hook, files_);
        if (exit == Exit::None) return std::nullopt;
        const bool failed = hook.role == Hook::Role::TryAcquire && exit == Exit::Return &&
                            static_cast<u8>(register_value(core, AX)) == 0;
        firing = firing_of(core, site, failed ? MarkerKind::LockAbandoned : MarkerKind::LockAcquired, {});
    }
    const VirtAddr top = register_value(core, SP);
    firing.call = core.peek_translation(top).value_or(top);
    return firing;
}

bool Probes::fire(const Core& core, const CodeSite& site, std::size_t likely_program, std::vector<Firing>& firings) {
    const Hook* hook = hook_at(site);
    if (const std::optional<Firing> firing = hook ? fire_hook(core, site, *hook) : std::nullopt)
        firings.push_back(*firing);
    for (const Marker& marker : markers_at(site, likely_program)) {
        if (marker.is_entry) {
            if (calls_.open(core, stack_top(core)) != nullptr)
                firings.emplace_back(firing_of(core, site, marker.kind, {})).call = 1;
            continue;
        }
        std::array<u64, 3> arguments{};
        std::ranges::transform(marker.arguments, arguments.begin(), [&](const Marker::Argument& argument) {
            return argument.in_register ? register_value(core, static_cast<unsigned>(argument.value)) : argument.value;
        });
        firings.push_back(firing_of(core, site, marker.kind, arguments));
    }
    return hook != nullptr;
}

void Probes::fire_return(const Core& core, const CodeSite& site, std::vector<Firing>& firings) {
    if (calls_.close(core, stack_top(core)))
        firings.emplace_back(firing_of(core, site, MarkerKind::RegionEnd, {})).call = 1;
}

bool Probes::leaves_function(const CodeSite& site, VirtAddr target) const {
    const auto leaves_in = [&](const Image& image) {
        return image.function_at(site.address) != image.function_at(target);
    };
    if (!site.user) return leaves_in(files_.kernel);
    return std::ranges::any_of(files_.programs, [&](const KnownProgram& program) {
        return leaves_in(program.image) &&
               program.image.matches(site.address - offset_in_line(site.address), site.line);
    });
}

}  // namespace smpscope
