// The times that a job leaves in its arena, and what to make of many such times.
#pragma once

#include <vector>

#include "guest-kernel/workloads/job.h"

namespace smpscope::validate {

using workloads::Job;
using workloads::Kind;
using workloads::Walk;

// Ticks of the time-stamp counter for one operation, from the first thread's start to the last one's end. The first
// of several trials is left out, as it warms the caches. Throws if the workload found its result wrong.
std::vector<double> times_in(const workloads::Arena& arena);

// The value that `share` of the values lie below: 0.5 for the median. There must be at least one.
double quantile(std::vector<double> values, double share);

}  // namespace smpscope::validate
