// Traces of the bundled guest, each made once for all the viewer's tests, and ways to read a frame.
#pragma once

#include <string>

#include "emu/config/run_options.h"
#include "emu/trace/reader.h"
#include "emu/view/screen/viewer.h"

namespace smpscope::view {

inline constexpr const char* false_sharing = "lab false-sharing broken";
inline constexpr const char* ticket_bench = "lockbench ticket cycles=100000";

RunOptions options_of(unsigned cpus, const std::string& command);
const std::string& trace_of(unsigned cpus, const std::string& command);

// As `smpscope view` opens it.
struct Opened {
    explicit Opened(const std::string& path, const SpanChoice& span = {}) : trace(path), recording(trace, {}, span) {
        player.choose_hottest();
    }

    TraceReader trace;
    Recording recording;
    Viewer viewer{recording};
    Player& player = viewer.player();
};

// The first label of the last frame that starts with the text, or null.
const Label* find_label(const Viewer& viewer, std::string_view start);

}  // namespace smpscope::view
