// The runs of a sweep: every combination of the alternatives in its options.
#pragma once

#include <string>
#include <vector>

#include "emu/config/run_options.h"

namespace smpscope {

struct SweepAxis {
    std::string name;  // of the option; "exec2" for the second set of alternatives in an --exec
    std::vector<std::string> values;

    bool operator==(const SweepAxis&) const = default;
};

// Which value of each axis the point with this index has. The last axis changes fastest.
[[nodiscard]] std::vector<std::size_t> coordinates_of(std::span<const SweepAxis> axes, u64 index);
[[nodiscard]] u64 point_count(std::span<const SweepAxis> axes);

class SweepPlan {
public:
    // Any value may have "{a,b}" or "{1..8}" in it. A number's, or a machine's, may be a bare list such as "1,2,8-12".
    void add(const RunOption& option, const std::string& value);

    // In the order given, but with the CPUs last.
    [[nodiscard]] std::vector<SweepAxis> axes() const;
    [[nodiscard]] RunOptions options_at(u64 index) const;
    // The options as they were typed, sorted by name, which shards of one sweep have in common.
    [[nodiscard]] std::vector<std::string> words() const;

private:
    // A piece of fixed text has one alternative.
    struct Piece {
        std::vector<std::string> alternatives;
        bool is_axis = false;
    };

    struct Template {
        const RunOption* option = nullptr;
        std::string typed;
        std::vector<Piece> pieces;
    };

    std::vector<Template> templates_;
};

}  // namespace smpscope
