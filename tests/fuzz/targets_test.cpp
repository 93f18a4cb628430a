// The fuzzer's targets without the fuzzer: its seeds, and the kinds of input with which it has found faults.
#include "tests/fuzz/targets.h"

#include <doctest/doctest.h>

#include "tests/emu/base/scratch.h"

namespace smpscope::fuzz {
namespace {

TEST_CASE("every seed is accepted, so that fuzzing starts behind the first checks") {
    for (const Target& target : all_targets()) {
        for (const Bytes& seed : target.seeds) CHECK_MESSAGE(refusal([&] { target.run(seed); }).empty(), target.name);
    }
}

// A timer whose copies of its deadline disagreed once kept the event loop at one cycle for ever.
TEST_CASE("a snapshot with any one number changed is refused, or runs") {
    const Target target = snapshot_target();
    std::string causes;
    for (std::size_t which = 0; which < numbers_in_snapshot(); ++which)
        causes += refusal([&] { target.run(Bytes{static_cast<u8>(which), static_cast<u8>(which >> 8), 5}); });
    CHECK(causes == Containing{"an APIC timer is out of step"});
}

}  // namespace
}  // namespace smpscope::fuzz
