// What a sweep, or one shard of it, has measured.
#pragma once

#include <map>

#include "emu/base/json.h"
#include "emu/report/page.h"
#include "emu/sweep/plan.h"

namespace smpscope {

struct SweepResults {
    std::vector<std::string> options;  // as typed
    std::vector<SweepAxis> axes;
    std::map<u64, Json> points;  // from measure(), by index

    // Throws if `other` is of another sweep.
    void merge(const SweepResults& other);
    // Chooses the lock with the most waiting over all runs, or else the most acquired, and gives each run its figures.
    // Where the guest has counted its operations, the throughput is theirs.
    void follow_one_lock();
    // "lockbench", "several locks" for results of the first release, or nothing.
    [[nodiscard]] std::string lock_name() const;
    // What the figures cover, in a sentence or two.
    [[nodiscard]] std::string caption() const;
    // Whether any point has a value for the key.
    [[nodiscard]] bool has(std::string_view key) const;

    [[nodiscard]] Json to_json() const;
    [[nodiscard]] static SweepResults from_json(const Json& document);
    [[nodiscard]] std::string to_csv() const;
    [[nodiscard]] std::string to_text(PageStyle style) const;
};

[[nodiscard]] inline bool is_null(const Json& value) { return std::holds_alternative<std::nullptr_t>(value.value()); }

}  // namespace smpscope
