#include <doctest/doctest.h>

#include "emu/base/json.h"
#include "emu/base/text_file.h"
#include "emu/run/terminal.h"
#include "tests/emu/machine/probe.h"
#include "tests/emu/run/process.h"

namespace smpscope {
namespace {

std::vector<std::string> probing(const char* command, const char* what, std::vector<std::string> more = {}) {
    more.insert(more.begin(), {command, "--cpus", "1", "--kernel", probe_kernel, "--append", what});
    return more;
}

std::string stop_in(const Scratch& scratch) { return Json::parse(scratch.read("stats")).at("stop").as_string(); }

TEST_CASE("the console is standard output, and our words are standard error") {
    Process run(probing("run", "panic"));
    CHECK(run.wait() == 3);
    CHECK(run.output == "oh no\n");
    CHECK(run.errors == Containing{"smpscope: the guest panicked on CPU 0"});
}

TEST_CASE("bad input gets status 2 and one line, and spoils no file") {
    const Scratch scratch;
    const std::string old = scratch.write("old", "old");
    for (const std::vector<std::string>& words : std::initializer_list<std::vector<std::string>>{
             {"run", "--stats", old, "--kernel", scratch.path("missing")},
             {"run", "--stats", old, "--cpus", "65"},
             {"run", "--stats", old, "--machine", old},
             probing("run", "", {"--initrd", old + " argument", "--stats", old}),
             probing("run", "", {"--disk", old, "--port-log", "0xe9=" + old}),
             probing("run", "", {"--stats", old, "--port-log", "0xe9"}),
             probing("run", "", {"--stats", "/dev/full"}),
             probing("run", "", {"--trace", old, "--stats", scratch.path("no/folder")}),
             probing("run", "", {"--stats", old, "--symbols", scratch.path("missing")}),
             probing("run", "", {"--stats", "-"}),
             probing("qemu", "", {"-hda", old, "-serial", "file:" + old}),
         }) {
        Process run(words);
        CHECK(run.wait() == 2);
        CHECK(run.errors.find('\n') == run.errors.size() - 1);
        CHECK(scratch.read("old") == "old");
    }
}

TEST_CASE("the statistics keep every key of format 1") {
    const Scratch scratch;
    CHECK(Process(probing("run", "", {"--stats", scratch.path("stats")})).wait() == 0);
    const Json now = Json::parse(scratch.read("stats"));
    const Json sample = Json::parse(read_text_file(SMPSCOPE_SOURCE_DIR "/tests/emu/run/samples/stats-1.json"));
    CHECK(now.at("format") == sample.at("format"));
    for (const auto& [key, value] : sample.members()) CHECK(now.at(key).value().index() == value.value().index());
    const Json& cpu = now.at("cpus").items().at(0);
    for (const auto& [key, value] : sample.at("cpus").items().at(0).members()) CHECK(cpu.find(key));
    CHECK(cpu.at("instructions") == now.at("instructions"));
}

TEST_CASE("piped lines are commands, and their end is the run's") {
    Process run(probing("run", "shell", {"--prompt", "$ \x1b[0m"}));
    run.type("one\r\n");
    CHECK(run.shows("[one]"));
    run.type("two");
    run.close_input();
    CHECK(run.wait() == 0);
    CHECK(run.output == Containing{"[two]"});
}

TEST_CASE("a file in a code page is read, with a warning that names the line") {
    const Scratch scratch;
    const std::string keys = scratch.write("keys", "smpscope-input 1\n# caf\xe9\n");
    Process run(probing("run", "panic", {"--replay-input", keys}));
    CHECK(run.wait() == 3);
    CHECK(run.errors == Containing{"keys:2: this is not UTF-8"});
}

TEST_CASE("a request for the cursor's position is dropped, and all else passes") {
    std::string shown;
    CursorQueryFilter filter([&](char character) { shown += character; });
    for (const char character : std::string_view("$ \x1b[6nls\x1b[1m\x1b\x1b[6n\x1b[66n")) filter(character);
    CHECK(shown == "$ ls\x1b[1m\x1b\x1b[66n");
}

TEST_CASE("a terminal works, and gets its settings back on every exit") {
    const Scratch scratch;
    Process run(probing("run", "shell", {"--stats", scratch.path("stats")}), Process::On::Terminal);
    REQUIRE(run.shows("$ "));
    CHECK(!run.terminal_echoes());
    run.type("hello\r");
    CHECK(run.shows("[hello]\r\n"));

    int status = 0;
    SUBCASE("the guest exits") { run.type("exit\r"); }
    SUBCASE("Ctrl-A x") { run.type("\1x"); }
    SUBCASE("Ctrl-C") {
        run.type("\3");
        status = 130;
    }
    SUBCASE("SIGTERM") {
        run.send(SIGTERM);
        status = 143;
    }
    SUBCASE("a fatal signal") {
        run.send(SIGALRM);
        status = -SIGALRM;
    }
    CHECK(run.wait() == status);
    CHECK(run.terminal_echoes());
    if (status > 0) CHECK(stop_in(scratch) == "interrupted");
}

TEST_CASE("a closed pipe ends the run quietly, with its files written") {
    const Scratch scratch;
    Process run(probing("run", "chatter", {"--stats", scratch.path("stats")}));
    REQUIRE(run.shows("chatter"));
    run.close_output();
    CHECK(run.wait() == 141);
    CHECK(run.errors.empty());
    CHECK(stop_in(scratch) == "interrupted");
}

TEST_CASE("a guest without a serial driver still shows its screen and its debug port") {
    const Scratch scratch;
    Process screen(probing("run", "screen"));
    CHECK(screen.wait() == 0);
    CHECK(screen.errors == Containing{"screen shows:\nHi\n"});
    CHECK(Process(probing("run", "debug", {"--port-log", "0xe9=" + scratch.path("log")})).wait() == 0);
    CHECK(scratch.read("log") == "ok");
}

TEST_CASE("the qemu command has QEMU's exit codes") {
    const std::vector<std::string> exit_device{"-device", "isa-debug-exit,iobase=0xf4,iosize=4"};
    CHECK(Process(probing("qemu", "", exit_device)).wait() == 1);
    CHECK(Process(probing("qemu", "fail", exit_device)).wait() == 7);
    CHECK(Process(probing("qemu", "power-off")).wait() == 0);
    CHECK(Process(probing("qemu", "reboot", exit_device)).wait() == 1);
    CHECK(Process(probing("qemu", "reboot", {"-no-reboot"})).wait() == 0);
    CHECK(Process(probing("qemu", "triple-fault", {"-no-reboot"})).wait() == 0);
    CHECK(Process(probing("qemu", "triple-fault")).wait() == 3);
}

TEST_CASE("under -nographic Ctrl-C is the guest's and Ctrl-A x quits") {
    Process qemu(probing("qemu", "shell", {"-nographic"}), Process::On::Terminal);
    REQUIRE(qemu.shows("$ "));
    qemu.type("\3\1\1\r");
    CHECK(qemu.shows("[\3\1]"));
    qemu.type("\1x");
    CHECK(qemu.wait() == 0);
}

}  // namespace
}  // namespace smpscope
