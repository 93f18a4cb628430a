#include "emu/analysis/functions.h"

#include <fmt/core.h>

#include <ranges>
#include <set>

#include "emu/analysis/ranking.h"

namespace smpscope {
namespace {

using FunctionKey = std::pair<ImageId, std::string>;

// Code without symbols is taken a page at a time.
std::string function_label(const Frame& frame) {
    if (!frame.function.empty()) return std::string(frame.function);
    return fmt::format("[{:#x}]", frame.address.pc / page_size * page_size);
}

FunctionKey key_of(const Frame& frame) { return {frame.address.image, function_label(frame)}; }

std::string fold(const std::string& image, const std::vector<Frame>& frames) {
    std::string folded;
    const auto append = [&](std::string name) {
        std::ranges::replace(name, ';', ':');
        folded += (folded.empty() ? "" : ";") + name;
    };
    append(image.empty() ? "kernel" : image);
    for (const auto& frame : std::views::reverse(frames)) append(function_label(frame));
    return folded;
}

}  // namespace

MissCounts& MissCounts::operator+=(const MissCounts& other) {
    misses += other.misses;
    hitm += other.hitm;
    stall += other.stall;
    memory_stall += other.memory_stall;
    device_stall += other.device_stall;
    return *this;
}

void FunctionAnalysis::on_access(const AccessEvent& access) {
    if (is_private(access.source)) return;
    MissCounts& counts = misses_[access.code()];
    counts.stall += access.latency;
    if (access.is_transaction()) ++counts.misses;
    if (access.is_hitm()) ++counts.hitm;
    if (access.source == Source::Memory) counts.memory_stall += access.latency;
    if (access.source == Source::Device) counts.device_stall += access.latency;
}

void FunctionAnalysis::on_sample(const Sample& sample) {
    if (sample.stack >= stack_cycles_.size()) stack_cycles_.resize(sample.stack + 1);
    stack_cycles_[sample.stack] += sample.busy;
}

FunctionReport FunctionAnalysis::report() const {
    FunctionReport report;
    std::map<FunctionKey, FunctionStats> functions;
    for (StackId stack = 0; stack < stack_cycles_.size(); ++stack) {
        const Cycle cycles = stack_cycles_[stack];
        if (cycles == 0) continue;
        const std::vector<Frame> frames = catalog_.frames(stack);
        report.cycles += cycles;
        report.folded[fold(catalog_.symbols.image(catalog_.stacks[stack].image).name, frames)] += cycles;
        std::set<FunctionKey> seen;  // a recursive function counts once
        for (const Frame& frame : frames) {
            if (frame.inlined) continue;
            if (seen.empty()) functions[key_of(frame)].self_cycles += cycles;
            if (seen.insert(key_of(frame)).second) functions[key_of(frame)].total_cycles += cycles;
        }
    }

    std::vector<std::pair<CodeAddress, MissCounts>> instructions(misses_.begin(), misses_.end());
    std::ranges::sort(instructions, {}, [](const auto& entry) { return std::pair(~entry.second.stall, entry.first); });
    for (const auto& [code, counts] : instructions) {
        std::vector<Frame> frames = catalog_.symbols.frames(code);
        FunctionStats& function = functions[key_of(frames.back())];
        function += counts;
        if (function.worst.empty()) function.worst = author_of_access(std::move(frames));
    }

    for (auto& [key, function] : functions) {
        std::tie(function.image, function.name) = key;
        report.functions.push_back(std::move(function));
    }
    rank_by(report.functions,
            [](const FunctionStats& function) { return std::pair(function.self_cycles, function.stall); });
    return report;
}

}  // namespace smpscope
