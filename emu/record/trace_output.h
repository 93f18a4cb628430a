// The file that `run --trace` writes, behind the filter that --trace-filter asks for.
#pragma once

#include "emu/config/run_options.h"
#include "emu/trace/filter.h"
#include "emu/trace/writer.h"

namespace smpscope {

class Recorder;

[[nodiscard]] Selection trace_selection(const RunOptions& options);

// It must outlive the run. The file is complete once the machine has stopped.
class TraceOutput {
public:
    TraceOutput(Recorder& recorder, const RunOptions& options);

private:
    TraceWriter writer_;
    Filter filter_;
};

}  // namespace smpscope
