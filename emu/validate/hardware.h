// Something that runs jobs in real time, and so can be calibrated against: the host, or in the tests a model.
#pragma once

#include <memory>
#include <optional>
#include <string>

#include "cache/config.h"
#include "emu/validate/trials.h"

namespace smpscope::validate {

// What the hardware says of itself, as opposed to what is measured. Zero stands for not known.
struct HardwareFacts {
    std::string name;
    bool is_amd = false;
    unsigned cores_per_socket = 1;
    unsigned cores_per_cluster = 0;
    std::array<bool, 3> has_peer{};  // by Distance: whether a second thread can run that far from the first
    CacheGeometry l1d, l2, l3;
};

class Hardware {
public:
    virtual ~Hardware() = default;
    [[nodiscard]] virtual const HardwareFacts& facts() const = 0;
    // Nanoseconds for one operation, trial by trial. The job has one thread, or two at a distance that there is.
    virtual std::vector<double> run(const Job& job, Distance distance) = 0;
};

// Uses the CPUs that this process may run on, with no privilege and no performance counter.
std::unique_ptr<Hardware> open_host();

}  // namespace smpscope::validate
