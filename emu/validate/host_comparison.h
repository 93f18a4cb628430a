// Programs that took no part in calibration, timed on hardware and on the model.
#pragma once

#include "emu/config/machine_config.h"
#include "emu/validate/survey.h"

namespace smpscope::validate {

struct ProgramResult {
    std::string name;
    std::string operation;  // what the times are for
    Measurement hardware;
    double model = 0;  // nanoseconds

    [[nodiscard]] double error() const { return model / hardware.nanoseconds - 1; }
};

struct HostComparison {
    static constexpr double target_error = 0.25;

    std::vector<ProgramResult> programs;

    [[nodiscard]] double median_error() const;

    // Two programs that the hardware tells apart by more than its noise.
    struct Pair {
        const ProgramResult* faster;
        const ProgramResult* slower;

        [[nodiscard]] bool is_kept() const { return faster->model < slower->model; }
    };
    [[nodiscard]] std::vector<Pair> ordered_pairs() const;

    [[nodiscard]] bool holds() const;
};

// Those with two threads are left out on hardware with one core.
void add_programs(Survey& survey);
// After the survey has been taken.
HostComparison compare_programs(const Survey& survey, const MachineConfig& machine);

}  // namespace smpscope::validate
