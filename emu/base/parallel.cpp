#include "emu/base/parallel.h"

#include <sched.h>

#include "emu/base/error.h"
#include "emu/base/numbers.h"
#include "emu/base/text.h"

namespace smpscope {

u64 usable_cores() {
    cpu_set_t set;
    return sched_getaffinity(0, sizeof set, &set) == 0 ? static_cast<u64>(CPU_COUNT(&set)) : 1;
}

Shard Shard::parse(std::string_view text) {
    const std::vector<std::string> parts = split(text, '/');
    if (parts.size() != 2) throw InputError("write I/N, as in 2/8");
    const u64 count = parse_count(parts[1], 1, 1'000'000);
    return {parse_count(parts[0], 1, count), count};
}

}  // namespace smpscope
