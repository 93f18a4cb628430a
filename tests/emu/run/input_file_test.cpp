#include "emu/run/input_file.h"

#include <doctest/doctest.h>

#include "tests/emu/machine/probe.h"
#include "tests/emu/run/process.h"

namespace smpscope {
namespace {

TEST_CASE("keys typed on a terminal are replayed at their cycles, and a different run is called so") {
    const Scratch scratch;
    const auto shell_with = [&](std::vector<std::string> words) {
        words.insert(words.begin(),
                     {"run", "--kernel", probe_kernel, "--append", "shell", "--stats", scratch.path("stats")});
        return words;
    };
    Process recorded(shell_with({"--record-input", scratch.path("keys")}), Process::On::Terminal);
    REQUIRE(recorded.shows("$ "));
    recorded.type("é \"\\\r");
    REQUIRE(recorded.shows("[é \"\\]"));
    recorded.type("two\r");
    REQUIRE(recorded.shows("[two]"));
    recorded.type("\x01x");
    REQUIRE(recorded.wait() == 0);
    const std::string statistics = scratch.read("stats");

    Process replayed(shell_with({"--replay-input", scratch.path("keys")}));
    CHECK(replayed.wait() == 0);
    CHECK(replayed.output == Containing{"[é \"\\]"});
    CHECK(replayed.errors.empty());
    CHECK(scratch.read("stats") == statistics);

    Process other(shell_with({"--replay-input", scratch.path("keys"), "--seed", "1"}));
    CHECK(other.wait() == 0);
    CHECK(other.errors == Containing{"not the recorded one"});
}

TEST_CASE("a recording of format 1 is replayed") {
    const std::string sample = SMPSCOPE_SOURCE_DIR "/tests/emu/run/samples/input-1.txt";
    Process run({"run", "--kernel", probe_kernel, "--append", "shell", "--replay-input", sample});
    CHECK(run.wait() == 0);
    CHECK(run.output == Containing{"[\"one\"]"});
    CHECK(run.output == Containing{"[two]"});
}

TEST_CASE("a damaged recording is refused with its line") {
    const auto error_in = [](const std::string& text) { return refusal([&] { InputRecording::parse(text, "keys"); }); };
    CHECK(error_in("ls\n") == Containing{"not a recording"});
    CHECK(error_in("smpscope-input 2\n") == Containing{"keys:1: format 2"});
    CHECK(error_in("smpscope-input 1\n9 open\n8 close\n") == Containing{"keys:3: the cycle"});
    CHECK(error_in("smpscope-input 1\n9 key \"a\"\n") == Containing{"did you mean keys?"});
    CHECK(error_in("smpscope-input 1\n9 keys \"a\\x0\"\n") == Containing{"two hexadecimal digits"});
    CHECK(error_in("smpscope-input 1\n9 keys \"a") == Containing{"double quotes"});
}

}  // namespace
}  // namespace smpscope
