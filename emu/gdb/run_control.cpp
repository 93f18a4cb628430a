#include "emu/gdb/run_control.h"

#include <algorithm>
#include <utility>

namespace smpscope::gdb {
namespace {

constexpr std::size_t most_late_hits = 4096;
constexpr std::size_t kept_stack_bytes = 512;

bool overlap(u64 first, u64 first_length, u64 second, u64 second_length) {
    return first - second < second_length || second - first < first_length;
}

std::vector<u8> peek_bytes(const Core& core, VirtAddr address, std::size_t length) {
    std::vector<u8> bytes(length);
    for (std::size_t done = 0, size = 0; done < length; done += size) {
        size = std::min<std::size_t>(length - done, page_size - (address + done) % page_size);
        const bool exists = core.registers().is_long() || address + done <= ~u32{0};
        if (exists && core.peek_stack(address + done, std::span(bytes).subspan(done, size))) continue;
        bytes.resize(done);
        break;
    }
    return bytes;
}

}  // namespace

RunControl::RunControl(Machine& machine) : machine_(machine) { machine.add_observer(*this); }

void RunControl::insert(const Point& point) {
    if (std::ranges::find(points_, point) == points_.end()) points_.push_back(point);
    if (!point.is_watch()) probes_changed_ |= probed_.insert(point.address).second;
}

void RunControl::remove(const Point& point) { std::erase(points_, point); }

void RunControl::release() {
    points_.clear();
    hits_.clear();
    shown_.reset();
    probes_changed_ |= !std::exchange(probed_, {}).empty();
    resume(0, 0);
    engine_.set_debugger(nullptr);
}

void RunControl::resume(CpuSet reporting, CpuSet stepping) {
    if (std::exchange(probes_changed_, false)) machine_.refresh_observers();
    reporting_ = reporting;
    stepping_ = stepping;
    stepped_ = 0;
    held_.reset();
    lifted_.reset();

    if (std::has_single_bit(stepping) && stepping == reporting) {
        const Core& core = engine_.core(static_cast<CpuId>(std::countr_zero(stepping)));
        if (probed_.contains(core.pc())) lifted_ = {PointKind::SoftwareBreak, core.pc()};
    }
    // The core of a late hit has made its step already.
    if (shown_) stepped_ = stepping & only(shown_->cpu);
    shown_.reset();
    engine_.set_debugger(this);
}

std::optional<Stop> RunControl::take_stop() {
    if (stepped_ != 0) {
        const auto cpu = static_cast<CpuId>(std::countr_zero(std::exchange(stepped_, 0)));
        return take_hit(only(cpu)).value_or(Stop{cpu});
    }
    const std::optional<Stop> hit = take_hit(reporting_);
    return hit ? hit : std::exchange(held_, std::nullopt);
}

// The oldest hit by one of these cores, unless its point has been deleted since.
std::optional<Stop> RunControl::take_hit(CpuSet cpus) {
    const auto is_of_these = [&](const Hit& hit) { return (cpus & only(hit.cpu)) != 0; };
    for (auto found = std::ranges::find_if(hits_, is_of_these); found != hits_.end();
         found = std::ranges::find_if(hits_, is_of_these)) {
        Hit hit = std::move(*found);
        hits_.erase(found);
        Stop stop{hit.cpu, hit.point};
        if (!hit.point.is_watch()) {
            // During a step over a breakpoint gdb has lifted it, and finds the next hit by the address alone.
            stop.point = breakpoint_at(hit.point.address);
            const bool may_be_lifted = stepping_ == cpus && reporting_ == cpus;
            if (!stop.point && !may_be_lifted) continue;
        } else if (std::ranges::find(points_, hit.point) == points_.end()) {
            continue;
        }
        if (hit.moment != moment_of(engine_.core(hit.cpu))) {
            stop.late_by = std::max(engine_.now(), hit.cycle + 1) - hit.cycle;
            shown_ = std::move(hit);
        }
        return stop;
    }
    return std::nullopt;
}

std::optional<Point> RunControl::breakpoint_at(VirtAddr address) const {
    for (const Point& point : points_)
        if (!point.is_watch() && point.address == address) return point;
    return std::nullopt;
}

bool RunControl::pause() {
    machine_.pause();
    return true;
}

bool RunControl::pauses_before(const Core& core, bool can_wait) {
    const CpuId cpu = core.id();
    const std::optional<Point> point = lifted_ && lifted_->address == core.pc() ? lifted_ : breakpoint_at(core.pc());
    if (!point || let_through_[cpu] == moment_of(core)) return false;

    const bool is_stepping = wants_every_instruction(cpu);
    if (!is_stepping && reports(cpu) && can_wait) {
        if (!held_ || core.now() < held_at_) {
            held_ = {cpu, point};
            held_at_ = core.now();
        }
        return pause();
    }
    let_through_[cpu] = moment_of(core);
    if (!is_stepping) keep_hit(core, *point);
    return false;
}

bool RunControl::pauses_after(const Core& core, StepResult result) {
    const CpuId cpu = core.id();
    const std::optional<Point> touched = std::exchange(touched_[cpu], std::nullopt);
    if (result == StepResult::Dropped) return false;
    const bool has_hit = touched && keep_hit(core, *touched);
    if (result != StepResult::Whole || !wants_every_instruction(cpu)) return has_hit;
    stepped_ |= only(cpu);
    return pause();
}

bool RunControl::watches(CpuId cpu, VirtAddr address, unsigned size, bool write) {
    bool shares_line = false;
    for (const Point& point : points_) {
        if (!point.is_watch()) continue;
        shares_line |= overlap(point.address, point.length, address - offset_in_line(address), line_size);
        const bool triggers = point.kind != (write ? PointKind::ReadWatch : PointKind::WriteWatch);
        if (triggers && overlap(point.address, point.length, address, size)) touched_[cpu] = point;
    }
    return shares_line;
}

// Says whether it pauses the machine. Except in a step over a breakpoint, gdb resumes some threads alone only because
// the user wants to hear nothing of the others.
bool RunControl::keep_hit(const Core& core, const Point& point) {
    if (!reports(core.id()) && (!lifted_ || hits_.size() >= most_late_hits)) return false;
    const Registers& regs = core.registers();
    const u64 offset = regs.segment[SS].big() ? static_cast<u32>(regs.gpr[SP]) : static_cast<u16>(regs.gpr[SP]);
    const VirtAddr stack = regs.is_64() ? regs.gpr[SP] : regs.segment[SS].base + offset;
    hits_.push_back(
        {core.id(), point, core.now(), moment_of(core), regs, stack, peek_bytes(core, stack, kept_stack_bytes)});
    return reports(core.id()) && pause();
}

const Registers& RunControl::registers(CpuId cpu) const {
    const Hit* late = late_hit_of(cpu);
    return late ? late->registers : engine_.core(cpu).registers();
}

bool RunControl::write_registers(CpuId cpu, const Registers& registers) {
    if (late_hit_of(cpu)) return false;
    engine_.patch_registers(cpu, registers);
    return true;
}

std::vector<u8> RunControl::read_memory(CpuId cpu, VirtAddr address, std::size_t length) const {
    std::vector<u8> bytes = peek_bytes(engine_.core(cpu), address, length);
    const Hit* late = late_hit_of(cpu);
    for (std::size_t at = 0; late && at < bytes.size(); ++at)
        if (const u64 offset = address + at - late->stack_address; offset < late->stack.size())
            bytes[at] = late->stack[offset];
    return bytes;
}

bool RunControl::write_memory(CpuId cpu, VirtAddr address, std::span<const u8> bytes) {
    std::vector<std::pair<PhysAddr, std::span<const u8>>> pieces;
    while (!bytes.empty()) {
        const std::size_t size = std::min<std::size_t>(bytes.size(), page_size - address % page_size);
        const std::optional<PhysAddr> physical = engine_.core(cpu).peek_translation(address);
        if (!physical || !machine_.ram().is_writable(*physical)) return false;
        pieces.emplace_back(*physical, bytes.first(size));
        bytes = bytes.subspan(size);
        address += size;
    }
    for (const auto& [physical, piece] : pieces) engine_.patch_memory(physical, piece);
    return true;
}

}  // namespace smpscope::gdb
