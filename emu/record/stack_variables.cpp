#include "emu/record/stack_variables.h"

#include "emu/engine/engine.h"
#include "emu/record/guest_memory.h"
#include "emu/symbols/names.h"

namespace smpscope {
namespace {

// The pages of an object need not be neighbours in physical memory, so this covers only the page that is used.
Firing object_around(const Firing& use, VirtAddr start, const Type& type) {
    const VirtAddr address = use.arguments[0];
    const VirtAddr page = address - address % page_size;
    const VirtAddr begin = std::max(start, page);
    Firing object = use;
    object.kind = MarkerKind::Object;
    object.arguments = {begin, std::min(start + type.size, page + page_size) - begin};
    object.physical = use.physical - (address - begin);
    object.frame_offset = static_cast<u32>(begin - start);
    object.text = type.name;
    return object;
}

}  // namespace

void StackVariables::announce(const Core& core, const Engine* engine, const Image& image, const Firing& use,
                              std::vector<Firing>& firings) {
    constexpr Cycle between_looks = 200'000;
    if ((image.frames.empty() && image.locals.empty()) || !is_due(use.physical, use.cycle)) return;
    looks_[use.physical / line_size % looks_.size()] = {line_of(use.physical), use.cycle + between_looks};

    bool is_found = false;
    for (CpuId cpu = 0; cpu < max_cpus && !is_found; ++cpu) {
        const Core* runner = cpu == core.id()                            ? &core
                             : engine != nullptr && cpu < engine->cpus() ? &engine->core(cpu)
                                                                         : nullptr;
        is_found = announce_in(core, calls_.running_on(cpu), runner, image, use, firings) ||
                   (runner != nullptr && announce_locals(core, *runner, image, use, firings));
    }
    calls_.for_each_put_aside([&](CallStacks::Calls& calls) {
        is_found = is_found || announce_in(core, calls, nullptr, image, use, firings);
    });
}

bool StackVariables::announce_locals(const Core& core, const Core& owner, const Image& image, const Firing& use,
                                     std::vector<Firing>& firings) {
    const Registers& registers = owner.registers();
    if (use.user && registers.cr3 != core.registers().cr3) return false;
    for (const u64 base : {registers.segment[FS].base, registers.segment[GS].base, registers.kernel_gs_base}) {
        for (const LocalLayout& layout : image.locals) {
            const VirtAddr start = (base + layout.offset) & ~u64{0} >> (64 - 8 * image.pointer_size);
            if (base == 0 || use.arguments[0] - start >= image.types[layout.type].size) continue;
            const Firing object = object_around(use, start, image.types[layout.type]);
            if (announced_locals_.insert(object.physical).second) firings.push_back(object);
            return true;
        }
    }
    return false;
}

// A function's frame lies between the slot of its own call and that of the call which it has made.
bool StackVariables::announce_in(const Core& core, CallStacks::Calls& calls, const Core* runner, const Image& image,
                                 const Firing& use, std::vector<Firing>& firings) {
    constexpr u64 largest_frame = 1 << 20;
    const VirtAddr address = use.arguments[0];
    const u64 space = use.user ? core.registers().cr3 : 0;
    const auto own = std::find_if(calls.rbegin(), calls.rend(), [&](const OpenCall& call) {
        return call.kind == OpenCall::Kind::Call && call.space == space && call.slot - address < largest_frame;
    });
    if (own == calls.rend() || (own == calls.rbegin() && runner == nullptr)) return false;

    const bool is_running = own == calls.rbegin();
    const Symbol* function = image.function_at(is_running ? runner->pc() : std::prev(own)->return_address - 1);
    const FrameLayout* layout = function != nullptr ? last_at_or_before(image.frames, function->address) : nullptr;
    if (layout == nullptr || layout->address != function->address) return false;
    const std::array<u64, 3> bases{own->slot + image.pointer_size,
                                   is_running ? register_value(*runner, BP) : std::prev(own)->frame_pointer,
                                   is_running ? stack_top(*runner) : std::prev(own)->slot + image.pointer_size};
    const VirtAddr start = bases[static_cast<std::size_t>(layout->base)] + static_cast<u64>(layout->offset);
    const Type& type = image.types[layout->type];
    if (address - start >= type.size) return false;

    Firing object = object_around(use, start, type);
    const std::pair key{space, own->slot};
    if (!std::exchange(own->has_named_variables, true)) announced_.erase(key);
    const auto [first, last] = announced_.equal_range(key);
    if (std::any_of(first, last, [&](const auto& entry) { return entry.second.physical == object.physical; }))
        return true;
    firings.push_back(announced_.emplace(key, std::move(object))->second);
    return true;
}

void StackVariables::free(const Core& core, const OpenCall& call, std::vector<Firing>& firings) {
    while (auto entry = announced_.extract({call.space, call.slot})) {
        Firing& object = firings.emplace_back(std::move(entry.mapped()));
        object.kind = MarkerKind::MemoryFreed;
        object.frame_offset.reset();
        object.cycle = core.now();
        object.cpu = core.id();
        for (u64 offset = 0; offset < object.arguments[1] + line_size; offset += line_size)
            looks_[(object.physical + offset) / line_size % looks_.size()] = {};
    }
}

}  // namespace smpscope
