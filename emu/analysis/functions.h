// Where the cycles go, from samples, and where the misses are, from the accesses themselves.
#pragma once

#include <map>
#include <unordered_map>

#include "emu/analysis/code_site.h"
#include "emu/trace/catalog.h"
#include "emu/trace/sink.h"

namespace smpscope {

struct MissCounts {
    u64 misses = 0;  // directory transactions
    u64 hitm = 0;
    Cycle stall = 0;         // the latencies of those, and of device accesses
    Cycle memory_stall = 0;  // the part of it on lines that no cache had
    Cycle device_stall = 0;

    MissCounts& operator+=(const MissCounts& other);
};

// What was inlined into a function counts as its own.
struct FunctionStats : MissCounts {
    std::string name;
    ImageId image = kernel_image;
    Cycle self_cycles = 0;
    Cycle total_cycles = 0;  // with what it called
    CallPath worst;          // the instruction with the most stall, if any stalled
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

    [[nodiscard]] FunctionReport report() const;

private:
    struct CodeHash {
        std::size_t operator()(CodeAddress code) const noexcept {
            return code.pc ^ u64 { code.image } << 48;
        }
    };

    const Catalog& catalog_;
    std::unordered_map<CodeAddress, MissCounts, CodeHash> misses_;
    std::vector<Cycle> stack_cycles_;
};

}  // namespace smpscope
