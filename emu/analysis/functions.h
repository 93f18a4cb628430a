// Where the cycles go and where the misses are. A function's own cycles are exact. Its callers come from samples.
#pragma once

#include <map>
#include <unordered_map>

#include "emu/analysis/code_site.h"
#include "emu/trace/catalog.h"
#include "emu/trace/sink.h"

namespace smpscope {

struct CodeCounts {
    u64 misses = 0;  // directory transactions
    u64 hitm = 0;
    Cycle stall = 0;
    // A trace without stalls has only the latencies of its accesses for the stall, and for memory and devices here.
    CycleSplit parts;

    CodeCounts& operator+=(const CodeCounts& other);
};

// What was inlined into a function counts as its own.
struct FunctionStats : CodeCounts {
    std::string name;
    ImageId image = kernel_image;
    Cycle self_cycles = 0;
    Cycle total_cycles = 0;                       // with what it called
    CallPath worst;                               // the instruction with the most stall, if any stalled
    std::map<CyclePart, CallPath> worst_by_part;  // for the parts that are kept for each instruction
};

struct FunctionReport {
    std::vector<FunctionStats> functions;  // most cycles of their own first
    Cycle cycles = 0;
    std::map<std::string, Cycle> folded;  // by "image;outermost;...;innermost"
};

class FunctionAnalysis final : public EventSink {
public:
    explicit FunctionAnalysis(const Catalog& catalog) : catalog_(catalog) {}

    void on_access(const AccessEvent& access) override;
    void on_sample(const Sample& sample) override;
    void on_cycles(const CyclesEvent& event) override;

    [[nodiscard]] FunctionReport report() const;

private:
    const Catalog& catalog_;
    std::unordered_map<CodeAddress, CodeCounts, CodeHash> counts_;
    std::vector<Cycle> stack_cycles_;
};

}  // namespace smpscope
