// The real gdb against the built program, on a port that the program chooses.
#include <doctest/doctest.h>

#include <thread>

#include "emu/base/json.h"
#include "emu/base/text.h"
#include "tests/emu/run/process.h"

namespace smpscope {
namespace {

using Words = std::vector<std::string>;

constexpr const char* modes_rom = SMPSCOPE_BINARY_DIR "/tests/emu/gdb/modes.rom";
constexpr const char* modes_elf = SMPSCOPE_BINARY_DIR "/tests/emu/gdb/modes.elf";
constexpr const char* bundled_kernel = SMPSCOPE_BINARY_DIR "/guest-kernel/kernel.elf";

class Debugged : public Process {
public:
    explicit Debugged(const Words& words) : Process(words) {
        close_input();
        for (unsigned tries = 0; tries < 6000 && !errors_so_far().ends_with('\n'); ++tries)
            std::this_thread::sleep_for(std::chrono::milliseconds(10));
        const std::string said = errors_so_far();
        REQUIRE(said == Containing{"target remote 127.0.0.1:"});
        connect = split(said.substr(said.find("target remote")), '\n').front();
    }

    // All that gdb prints.
    [[nodiscard]] std::string gdb(const std::string& symbols, const Words& commands) const {
        std::string line = fmt::format(
            "timeout -s KILL 300 gdb -batch -nx -iex 'set debuginfod enabled off' {} -ex 'set remotetimeout 120' -ex "
            "'{}'",
            symbols.empty() ? "" : shell_quote(symbols), connect);
        for (const std::string& command : commands) line += " -ex " + shell_quote(command);
        const Scratch scratch;
        static_cast<void>(std::system(fmt::format("{} > {} 2>&1", line, shell_quote(scratch.path("log"))).c_str()) !=
                          0);
        return scratch.read("log");
    }

    std::string connect;
};

std::string digest_in(const Scratch& scratch) { return Json::parse(scratch.read("stats")).at("digest").dump(); }

TEST_CASE("gdb debugs the bundled kernel by its source, and the run keeps its digest") {
    const Scratch scratch;
    Words words{"run", "--exec", "lab false-sharing broken", "--stats", scratch.path("stats")};
    REQUIRE(Process(words).wait() == 0);
    const std::string digest = digest_in(scratch);

    words.insert(words.end(), {"--gdb", "0"});
    Debugged run(words);
    const std::string log =
        run.gdb(bundled_kernel, {"break false_sharing_lab", "continue", "info threads", "backtrace", "step", "next",
                                 "stepi 20", "delete", "watch stats.misses if stats.misses == 3", "continue",
                                 "monitor line stats", "delete", "continue"});
    CHECK(log == Containing{"false_sharing_lab (variant=Variant::Broken)"});
    CHECK(log == Containing{"Thread 4 (CPU 3, "});
    CHECK(log == Containing{"Old value = 2\nNew value = 3"});
    CHECK(log == Containing{": stats.hits, stats.misses\n"});
    CHECK(log == Containing{"  CPU 1  Modified in L1D, L2"});
    CHECK(log == Containing{"  CPU 0  Invalid"});
    CHECK(log == Containing{"exited normally"});
    CHECK(run.wait() == 0);
    CHECK(digest_in(scratch) == digest);
}

TEST_CASE("gdb follows a guest through real, protected and long mode, and counts every hit") {
    Debugged run({"run", "--bios", modes_rom, "--symbols", modes_elf, "--gdb", "0"});
    const std::string log =
        run.gdb(modes_elf, {"break *in_16",  "break *in_32", "break *in_64",        "break *0x8003",
                            "ignore 4 1000", "continue",     "monitor code",        "stepi",
                            "print/x $ax",   "continue",     "print/x $eax",        "info breakpoints 4",
                            "continue",      "print/x $r15", "monitor cpus",        "print $xmm15.v2_int64",
                            "set $rbx = 7",  "stepi",        "print *(int*)0x9040", "set *(int*)0x9040 = 0",
                            "set $cr3 = 0",  "continue"});
    for (const char* part :
         {"=> 0xffff0003  inc ax", "$1 = 0x1617", "$2 = 0x32323232", "already hit 75 times", "cycles ago",
          "$3 = 0x6464646464646464", "CPU 0, running: 64-bit long mode", "CPU 3, halted: 16-bit real mode",
          "$4 = {0, 0}", "$5 = 7", "Could not write register \"cr3\"", "exited normally"})
        CHECK(log == Containing{part});
    CHECK(run.wait() == 0);
}

TEST_CASE("QEMU's flags start the stub, which outlives a connection and widens its registers for the next") {
    Debugged run({"qemu", "-bios", modes_rom, "-smp", "4", "-S", "-gdb", "tcp::0"});
    const std::string port = run.connect.substr(run.connect.find(':') + 1);
    Process second({"run", "--gdb", port});
    CHECK(second.wait() == 2);
    CHECK(second.errors == Containing{"cannot serve gdb on port " + port});

    const std::string first = run.gdb("", {"print/x $eip", "awatch *(int*)0x9040", "continue", "disconnect"});
    CHECK(first == Containing{"$1 = 0xfffffff0"});
    CHECK(first == Containing{"has entered long mode"});
    CHECK(run.gdb("", {"print/x $r15", "kill"}) == Containing{"$1 = 0x6464646464646464"});
    CHECK(run.wait() == 0);
}

TEST_CASE("a crash stops in gdb, and is the exit status after it") {
    Debugged run({"run", "--bios", modes_rom, "--symbols", modes_elf, "--gdb", "0"});
    const std::string log =
        run.gdb(modes_elf, {"break *in_64", "continue", "jump *0x40000000", "print/x $cr2", "continue"});
    CHECK(log == Containing{"SIGSEGV"});
    CHECK(log == Containing{"triple fault"});
    CHECK(log == Containing{"exited with code 03"});
    CHECK(run.wait() == 3);
}

TEST_CASE("gdb can interrupt a guest that nobody waited for") {
    Debugged run({"qemu", "-bios", modes_rom, "-smp", "2", "-gdb", "tcp::0"});  // it waits in vain for two more CPUs
    const std::string log =
        run.gdb("", {"watch *(short*)0x9000 if *(short*)0x9000 > 25", "shell (sleep 1; kill -INT $PPID) &", "continue",
                     "print *(int*)0x9000", "kill"});
    CHECK(log == Containing{"SIGINT"});
    CHECK(log == Containing{"$1 = 25"});
    CHECK(run.wait() == 0);
}

}  // namespace
}  // namespace smpscope
