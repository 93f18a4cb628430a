// The fuzzer's targets without the fuzzer: its seeds, and the inputs with which it has found faults.
#include <doctest/doctest.h>

#include <algorithm>

#include "tests/emu/base/scratch.h"
#include "tests/fuzz/targets.h"

namespace smpscope::fuzz {
namespace {

TEST_CASE("every seed is accepted, so that fuzzing starts behind the first checks") {
    for (const Target& target : all_targets()) {
        for (const Bytes& seed : target.seeds) CHECK_MESSAGE(refusal([&] { target.run(seed); }).empty(), target.name);
    }
}

// A file is named TARGET-what-it-holds, and ends in .refused if it must be.
TEST_CASE("what once crashed or hung a parser is now read or refused") {
    const auto targets = all_targets();
    for (const auto& entry : std::filesystem::directory_iterator(SMPSCOPE_SOURCE_DIR "/tests/fuzz/found")) {
        const std::string name = entry.path().filename();
        const auto* target = std::ranges::find(targets, name.substr(0, name.find('-')), &Target::name);
        REQUIRE_MESSAGE(target != targets.end(), name);
        const std::string cause = refusal([&] { target->run(read_file(entry.path(), 1 << 20)); });
        CHECK_MESSAGE(cause.empty() != name.ends_with(".refused"), name, ": ", cause);
    }
}

}  // namespace
}  // namespace smpscope::fuzz
