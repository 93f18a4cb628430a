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
    case Hook::Role::Scheduler: break;
    }
    return firing_of(core, site, MarkerKind::ThreadSwitch, {});
}

}  // namespace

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
    return hook != nullptr && hook->address == site.address ? hook : nullptr;
}

bool Probes::wanted(const CodeSite& site) const { return hook_at(site) != nullptr || !markers_at(site, 0).empty(); }

void Probes::fire_hook(const Core& core, const CodeSite& site, const Hook& hook, std::vector<Firing>& firings) {
    // A jump to a function's first instruction is no new call.
    OpenCall& call = calls_.entered_call(core);
    if (std::exchange(call.entered, &hook) == &hook || (hook.waits() && call.awaited != nullptr)) return;
    const std::optional<u8> number = files_.profile.argument_register;
    const u64 argument = number ? register_value(core, *number) : stack_word(core, 1).value_or(0);
    if (!check_.accepts_call(core, hook, argument)) return;

    Firing& firing = firings.emplace_back(firing_at_entry(core, site, hook, argument));
    firing.call = core.peek_translation(call.slot).value_or(call.slot);
    firing.is_try = hook.role == Hook::Role::TryAcquire;
    if (!hook.waits()) return;
    call.awaited = &hook;
    // A wrong offset leads to bytes that are no name.
    if (std::ranges::any_of(firing.text, [](char byte) { return static_cast<u8>(byte) < ' '; })) firing.text.clear();
}

void Probes::fire(const Core& core, const CodeSite& site, std::size_t likely_program, std::vector<Firing>& firings) {
    if (const Hook* hook = hook_at(site)) fire_hook(core, site, *hook, firings);
    for (const Marker& marker : markers_at(site, likely_program)) {
        if (marker.is_entry) {
            if (!std::exchange(calls_.entered_call(core).ends_region, true))
                firings.emplace_back(firing_of(core, site, marker.kind, {})).call = 1;
            continue;
        }
        std::array<u64, 3> arguments{};
        std::ranges::transform(marker.arguments, arguments.begin(), [&](const Marker::Argument& argument) {
            return argument.in_register ? register_value(core, static_cast<unsigned>(argument.value)) : argument.value;
        });
        firings.push_back(firing_of(core, site, marker.kind, arguments));
    }
}

void Probes::fire_return(const Core& core, const CodeSite& site, const OpenCall& call, std::vector<Firing>& firings) {
    if (call.awaited != nullptr) {
        const bool failed =
            call.awaited->role == Hook::Role::TryAcquire && static_cast<u8>(register_value(core, AX)) == 0;
        check_.note_return(*call.awaited, !failed);
        firings.emplace_back(firing_of(core, site, failed ? MarkerKind::LockAbandoned : MarkerKind::LockAcquired, {}))
            .call = core.peek_translation(call.slot).value_or(call.slot);
    }
    if (call.ends_region) firings.emplace_back(firing_of(core, site, MarkerKind::RegionEnd, {})).call = 1;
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
