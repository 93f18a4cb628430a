#include "emu/record/trace_output.h"

#include "emu/record/recorder.h"

namespace smpscope {

Selection trace_selection(const RunOptions& options) {
    Selection selection;
    for (const std::string& filter : options.trace_filters) {
        at_place("--trace-filter " + filter, [&] {
            const std::size_t equals = filter.find('=');
            if (equals == std::string::npos) throw InputError("write KEY=VALUE, as in lock=kmem or cpu=0-3");
            selection.add(filter.substr(0, equals), filter.substr(equals + 1));
            if (selection.cpus >> (options.cpus - 1) > 1) throw InputError("the last CPU is {}", options.cpus - 1);
        });
    }
    return selection;
}

TraceOutput::TraceOutput(Recorder& recorder, const RunOptions& options)
    : writer_(OutputFile(options.trace, options.input_files()), recorder.catalog()),
      filter_(recorder.catalog(), trace_selection(options), writer_, Filter::Context::Record) {
    recorder.add_sink(options.trace_filters.empty() ? static_cast<EventSink&>(writer_) : filter_);
}

}  // namespace smpscope
