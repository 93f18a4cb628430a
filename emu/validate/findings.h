// The results of `machine validate`, as text and as JSON.
#pragma once

#include "emu/base/json.h"
#include "emu/report/page.h"
#include "emu/validate/bare_programs.h"
#include "emu/validate/host_comparison.h"
#include "emu/validate/published.h"

namespace smpscope::validate {

struct PublishedFindings {
    static constexpr unsigned litmus_seeds = 8, litmus_tries = 100;

    std::vector<Section> sections = compare_with_published();
    LockShapes locks = measure_lock_shapes();
    std::vector<LitmusResult> litmus = run_litmus_tests({}, litmus_seeds, litmus_tries);

    [[nodiscard]] bool holds() const;
    void describe(Page& page) const;
    [[nodiscard]] Json json() const;
};

struct HostFindings {
    std::string host;
    std::string machine;  // what the model was
    HostComparison comparison;

    [[nodiscard]] bool holds() const { return comparison.holds(); }
    void describe(Page& page) const;
    [[nodiscard]] Json json() const;
};

}  // namespace smpscope::validate
