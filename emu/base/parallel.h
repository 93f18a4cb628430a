// Spreading independent runs over the cores of one host, and over several hosts.
#pragma once

#include <string_view>

#include "emu/ground/types.h"

namespace smpscope {

// A batch system may give the process only some of the host's cores.
[[nodiscard]] u64 usable_cores();

// One of `count` parts of a numbered list of work, dealt out like cards.
struct Shard {
    // "2/8". An InputError gives the cause.
    static Shard parse(std::string_view text);

    [[nodiscard]] bool has(u64 index) const { return index % count == number - 1; }

    u64 number = 1;
    u64 count = 1;
};

}  // namespace smpscope
