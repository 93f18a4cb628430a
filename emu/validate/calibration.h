// Makes a machine from measurements of hardware. It runs the probes and nothing else.
//
// A number is set so that its probe takes as long on the model as it did on the hardware. That way the probe's own
// overhead cancels, and so does whatever else the model charges for it.
#pragma once

#include "emu/config/machine_config.h"
#include "emu/validate/survey.h"

namespace smpscope::validate {

struct Calibration {
    std::string base;  // the built-in machine that gives what cannot be measured
    MachineConfig machine;
    std::map<std::string, std::string> sources;  // of each key that does not come from the base
    std::vector<std::string> warnings;

    [[nodiscard]] std::string machine_file() const;
};

// Jobs that are already in the survey are measured in the same rounds as the probes, and are not looked at.
Calibration calibrate(Survey& survey, const std::string& base);

// The built-in machine that the hardware is most likely to resemble.
std::string nearest_machine(const HardwareFacts& facts);

}  // namespace smpscope::validate
