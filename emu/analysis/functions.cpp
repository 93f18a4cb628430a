#include "emu/analysis/functions.h"

#include <fmt/core.h>

#include <ranges>
#include <set>

#include "emu/analysis/ranking.h"
#include "emu/analysis/ratio.h"

namespace smpscope {
namespace {

using FunctionKey = std::pair<ImageId, std::string>;

// Code without symbols is taken a page at a time.
std::string function_label(const Catalog& catalog, const Frame& frame) {
    if (frame.function.empty()) return fmt::format("[{:#x}]", frame.address.pc / page_size * page_size);
    if (frame.inlined || frame.address.pc == 0) return std::string(frame.function);
    return std::string(catalog.symbols.function_label({frame.address.pc - frame.offset, frame.address.image}));
}

FunctionKey key_of(const Catalog& catalog, const Frame& frame) {
    return {frame.address.image, function_label(catalog, frame)};
}

std::string fold(const Catalog& catalog, const std::vector<Frame>& frames) {
    const std::string& image = catalog.symbols.image(frames.front().address.image).name;
    std::string folded;
    const auto append = [&](std::string name) {
        std::ranges::replace(name, ';', ':');
        folded += (folded.empty() ? "" : ";") + name;
    };
    append(image.empty() ? "kernel" : image);
    for (const auto& frame : std::views::reverse(frames)) append(function_label(catalog, frame));
    return folded;
}

using Functions = std::map<FunctionKey, FunctionStats>;

void add_instructions(Functions& functions, const Catalog& catalog,
                      std::vector<std::pair<CodeAddress, CodeCounts>> instructions) {
    std::ranges::sort(instructions, {}, [](const auto& entry) { return std::pair(~entry.second.stall, entry.first); });
    std::map<std::pair<FunctionKey, CyclePart>, Cycle> most;
    for (const auto& [code, counts] : instructions) {
        const std::vector<Frame> frames = catalog.symbols.frames(code);
        const FunctionKey key = key_of(catalog, frames.back());
        FunctionStats& function = functions[key];
        function += counts;
        if (function.worst.empty() && (counts.misses != 0 || counts.parts[CyclePart::Devices] != 0))
            function.worst = author_of_access(frames);
        for (const CyclePart part : {CyclePart::Polling, CyclePart::OtherCore, CyclePart::Memory, CyclePart::Devices}) {
            if (counts.parts[part] == 0) continue;
            if (Cycle& record = most[{key, part}]; counts.parts[part] > record) {
                record = counts.parts[part];
                function.worst_by_part[part] = author_of_access(frames);
            }
        }
    }
}

void add_stack(FunctionReport& report, Functions& functions, const Catalog& catalog, const std::vector<Frame>& frames,
               Cycle cycles) {
    if (cycles == 0) return;
    report.cycles += cycles;
    report.folded[fold(catalog, frames)] += cycles;
    std::set<FunctionKey> seen;  // a recursive function counts once
    for (const Frame& frame : frames) {
        if (frame.inlined) continue;
        const FunctionKey key = key_of(catalog, frame);
        if (seen.empty()) functions[key].self_cycles += cycles;
        if (seen.insert(key).second) functions[key].total_cycles += cycles;
    }
}

}  // namespace

CodeCounts& CodeCounts::operator+=(const CodeCounts& other) {
    misses += other.misses;
    hitm += other.hitm;
    stall += other.stall;
    parts += other.parts;
    return *this;
}

void FunctionAnalysis::on_access(const AccessEvent& access) {
    if (is_private(access.source)) return;
    CodeCounts& counts = counts_[access.code()];
    if (access.is_transaction()) ++counts.misses;
    if (access.is_hitm()) ++counts.hitm;
    if (catalog_.run.has_stalls) return;
    counts.stall += access.latency;
    if (access.source == Source::Memory && access.kind != AccessKind::Store)
        counts.parts[CyclePart::Memory] += access.latency;
    if (access.source == Source::Device) counts.parts[CyclePart::Devices] += access.latency;
}

void FunctionAnalysis::on_cycles(const CyclesEvent& event) {
    CodeCounts& counts = counts_[event.code];
    counts.parts += event.parts;
    counts.stall += event.stalled;
}

void FunctionAnalysis::on_sample(const Sample& sample) {
    if (sample.stack >= stack_cycles_.size()) stack_cycles_.resize(sample.stack + 1);
    stack_cycles_[sample.stack] += sample.busy;
}

FunctionReport FunctionAnalysis::report() const {
    FunctionReport report;
    Functions functions;
    add_instructions(functions, catalog_, {counts_.begin(), counts_.end()});

    struct Sampled {
        Cycle cycles = 0;
        std::vector<StackId> stacks;
    };
    std::map<FunctionKey, Sampled> sampled;
    for (StackId stack = 1; stack < stack_cycles_.size(); ++stack) {
        if (stack_cycles_[stack] == 0 || catalog_.stacks[stack].addresses.empty()) continue;
        const std::vector<Frame> frames = catalog_.frames(stack);
        Sampled& own = sampled[key_of(catalog_, *std::ranges::find(frames, false, &Frame::inlined))];
        own.cycles += stack_cycles_[stack];
        own.stacks.push_back(stack);
    }

    // The samples of a function share out its exact cycles among its callers.
    for (const auto& [key, own] : sampled) {
        Cycle left = catalog_.run.has_stalls ? functions[key].parts.total() : own.cycles;
        Cycle weight_left = own.cycles;
        for (const StackId stack : own.stacks) {
            const Cycle weight = stack_cycles_[stack];
            const Cycle cycles = weight == weight_left
                                     ? left
                                     : static_cast<Cycle>(static_cast<double>(left) * ratio(weight, weight_left));
            add_stack(report, functions, catalog_, catalog_.frames(stack), cycles);
            left -= cycles;
            weight_left -= weight;
        }
    }
    for (auto& [key, function] : functions) {
        std::tie(function.image, function.name) = key;
        if (catalog_.run.has_stalls && !sampled.contains(key)) {
            const Frame alone{.address = {0, key.first}, .function = key.second};
            add_stack(report, functions, catalog_, {alone}, function.parts.total());
        }
        if (function.total_cycles != 0 || function.misses != 0 || function.stall != 0)
            report.functions.push_back(function);
    }
    rank_by(report.functions,
            [](const FunctionStats& function) { return std::pair(function.self_cycles, function.stall); });
    return report;
}

}  // namespace smpscope
