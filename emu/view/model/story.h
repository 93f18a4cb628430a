// Tells one step in words, and as the messages that it sent.
#pragma once

#include <string>
#include <vector>

#include "emu/view/model/history.h"

namespace smpscope::view {

struct Message {
    enum class Kind : u8 {
        Request,     // from `cpu` to its L3, where the directory is
        Invalidate,  // from there to `others`
        Downgrade,   // likewise
        FromPeer,    // the line or the lock goes from the one CPU in `others` to `cpu`
        FromL3,      // the line, or the right to write it, goes to `cpu`
        FromMemory,
        WriteBack,  // from `cpu`
    };

    Kind kind = Kind::Request;
    CpuId cpu = 0;
    CpuSet others = 0;
    std::string label;
};

// The guest's names stand between backquotes.
struct Story {
    std::string sentence;
    std::string comment;            // what it means, for someone who is new to this
    std::vector<Message> messages;  // in order
    CallPath code;
    std::optional<CodeAddress> instruction;
};

// `near` is the line's stats_near(step).
[[nodiscard]] Story tell(const LineHistory& history, std::size_t step, const LineStats& near);
[[nodiscard]] Story tell(const LockHistory& history, std::size_t step);

[[nodiscard]] std::string_view full_name(Mesi state);
[[nodiscard]] std::string_view meaning_of(Mesi state);
// "CPU 3" or "CPUs 0-2,5", or "12 CPUs" where the list would be long.
[[nodiscard]] std::string name_cpus(CpuSet cpus);

}  // namespace smpscope::view
