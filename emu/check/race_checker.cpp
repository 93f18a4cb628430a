#include "emu/check/race_checker.h"

#include <algorithm>

#include "emu/analysis/code_site.h"
#include "emu/base/text.h"
#include "emu/machine/machine.h"
#include "emu/symbols/names.h"

namespace smpscope {

RaceChecker::RaceChecker(const Machine& machine, Witness& witness, Findings& findings)
    : engine_(machine.engine()),
      witness_(witness),
      findings_(findings),
      order_(engine_.cpus()),
      history_(machine.options().memory),
      cpus_(engine_.cpus()) {
    witness_.add_sink(*this);
    witness_.add_sink(signals_);
}

void RaceChecker::on_access(const Access& access) {
    if (access.kind == AccessKind::Fetch || access.kind == AccessKind::PageWalk || access.source == Source::Device)
        return;
    const Core& core = engine_.core(access.cpu);
    // A store counts where it is in the program. One that was buffered has a second record when it gets its line.
    if (access.kind == AccessKind::Store && access.source != Source::StoreBuffer &&
        (!is_private(access.source) || (access.before != access.after && access.pc != core.pc())))
        return;
    const std::span<const OpenCall> calls = witness_.recorder().calls().calls_of(core);
    const CallTree::Node callers = calls_.callers_of(access.cpu, calls);
    // A profile's spinlock functions are made of plain loads and stores, which would look like races.
    const auto is_lock_code = [](const OpenCall& call) {
        return call.entered != nullptr && call.entered->is_of_lock() && call.entered->spins();
    };
    if (std::ranges::any_of(calls.last(std::min<std::size_t>(calls.size(), 3)), is_lock_code)) return;
    cpus_[access.cpu].callers.push_back(callers);
    witness_.include(access);
}

void RaceChecker::on_access(const AccessEvent& access) {
    Cpu& cpu = cpus_[access.cpu];
    const CallTree::Node callers = cpu.callers.front();
    cpu.callers.pop_front();
    LineHistory* line = history_.line(access.physical);
    // Without markers, the loads and stores that a lock is made of would look like races.
    const bool is_release = access.kind == AccessKind::Store && access.pc == cpu.release;
    if (is_release) cpu.release = 0;
    if (line == nullptr || is_release || is_in_discovered_lock(access.cpu)) return;

    const GuestThread& thread = *state_.cpu(access.cpu).running;
    Touch touch{bytes_of(access.physical, access.size),
                0,
                access.cycle,
                access.pc,
                callers,
                thread.name,
                thread.pid,
                access.code().image,
                access.cpu,
                access.writes()};
    if (access.kind == AccessKind::Atomic) line->mark_locked(touch.bytes);
    // A mov to or from a lock word is how such a word is released or watched. An inc without its prefix is not.
    const bool is_update = access.kind == AccessKind::Store && cpu.last.pc == touch.pc && !cpu.last.writes &&
                           cpu.last.bytes == touch.bytes;
    const bool is_declared = access.kind == AccessKind::Atomic || is_atomic_code(access.code());
    touch.is_atomic = is_declared || (!is_update && (line->locked & touch.bytes) == touch.bytes);
    touch.user = access.user;

    order_.decide(access.cpu, !is_update);
    if (touch.is_atomic && access.kind != AccessKind::Store)
        is_declared ? order_.observe(access.cpu, access.physical) : order_.maybe_observe(access.cpu, access.physical);
    touch.stamp = order_.stamp(access.cpu);
    line->add(touch, order_, [&](const Touch& earlier) {
        // A kernel has to expect that a program changes its memory at any time.
        if (earlier.user == touch.user) report(earlier, touch, access);
    });
    if (touch.is_atomic && touch.writes) order_.publish(access.cpu, access.physical);
    cpu.last = touch;
}

void RaceChecker::on_lock(const LockEvent& event) {
    order_.take(event);
    const Catalog& catalog = state_.catalog();
    if (event.op == LockOp::Release && catalog.locks[event.lock].is_discovered && event.stack != 0)
        cpus_[event.cpu].release = catalog.stacks[event.stack].addresses.front();
}

bool RaceChecker::is_in_discovered_lock(CpuId cpu) const {
    const LockClaim* wait = state_.wait_of(state_.cpu(cpu).thread);
    return wait != nullptr && state_.catalog().locks[wait->lock].is_discovered;
}

void RaceChecker::on_object(const ObjectEvent& event) {
    // A program's memory is in one piece only within a page.
    const u64 size =
        event.image == kernel_image ? event.size : std::min(event.size, page_size - event.physical % page_size);
    if (event.type != 0) return;
    history_.forget(event.physical, size);
    if (size == page_size) order_.forget_page(event.physical);
}

// On x86 an atomic load or store is a plain mov, so only the source tells: it lies in a file named for atomics.
bool RaceChecker::is_atomic_code(CodeAddress code) {
    while (atomic_code_.size() <= code.image) {
        const Image& image = state_.catalog().symbols.image(static_cast<ImageId>(atomic_code_.size()));
        std::vector<VirtAddr>& bounds = atomic_code_.emplace_back();
        for (const LineRow& start : image.lines) {
            const LineRow& row = *last_at_or_before(image.lines, past_markers(image, start.address));
            const bool is_atomic =
                row.line != 0 && base_name(image.files[row.file].path).find("atomic") != std::string_view::npos;
            if (is_atomic != (bounds.size() % 2 == 1)) bounds.push_back(start.address);
        }
    }
    const std::vector<VirtAddr>& bounds = atomic_code_[code.image];
    return (std::ranges::upper_bound(bounds, code.pc) - bounds.begin()) % 2 == 1;
}

StackText RaceChecker::stack_of(const Touch& touch) const {
    const Symbols& symbols = state_.catalog().symbols;
    std::vector<VirtAddr> stack = calls_.stack(past_markers(symbols.image(touch.image), touch.pc), touch.callers);
    const auto is_code = [&](VirtAddr address) {
        return symbols.image(symbols.owner_of(touch.image, address)).has_code_at(address - 1);
    };
    stack.erase(std::find_if_not(stack.begin() + 1, stack.end(), is_code), stack.end());
    return stack_text(author_of_access(symbols.frames(touch.image, stack)));
}

void RaceChecker::report(const Touch& earlier, const Touch& later, const AccessEvent& access) {
    if (!reported_.insert({earlier.pc, earlier.callers, later.pc, later.callers}).second) return;
    const u64 skipped =
        static_cast<u64>(std::countr_zero(earlier.bytes & later.bytes)) - offset_in_line(access.physical);
    const std::string name = name_at(state_.catalog(), state_.objects().locate(access) + skipped);

    Finding finding{"race", "data race on " + name};
    std::vector<std::string> places;
    for (const Touch* touch : {&earlier, &later}) {
        const Moment moment{touch->cycle,
                            touch->thread_name != 0 || touch->pid != 0 ? 0 : scheduler_of(touch->cpu),
                            0,
                            touch->thread_name,
                            touch->pid,
                            touch->cpu};
        finding.add(fmt::format("at cycle {}, {} {}{} it{}", format_count(touch->cycle), state_.who(moment),
                                touch->is_atomic ? "atomically " : "", touch->writes ? "writes" : "reads",
                                touch == &later ? ", and nothing orders the two" : ""),
                    stack_of(*touch));
        places.push_back(place_of(finding.passages.back().stack));
    }
    finding.subjects = {name};
    finding.set_cause(places);
    findings_.add(std::move(finding));
}

}  // namespace smpscope
