// Runs a job on the model: cores in long mode with their caches, and no board around them.
#pragma once

#include "emu/config/machine_config.h"
#include "emu/validate/trials.h"

namespace smpscope::validate {

struct ModelResult {
    double cycles = 0;        // of one operation, in the median trial
    double transactions = 0;  // with the directory, for each operation; those that set the job up count too
};

// With Distance::Local the threads fill one socket, however many they are. Otherwise thread 0 is that far from all
// the others, and the job's memory is at their socket.
ModelResult run_on_model(const MachineConfig& machine, const Job& job, Distance distance = Distance::Local);

inline double nanoseconds(const MachineConfig& machine, double cycles) {
    return cycles * 1000 / machine.core.frequency_mhz;
}

}  // namespace smpscope::validate
