#include <doctest/doctest.h>

#include "emu/machine/machine.h"
#include "tests/emu/base/scratch.h"

namespace smpscope {
namespace {

// A folder that scripts/linux has made.
const char* linux_folder() { return std::getenv("SMPSCOPE_LINUX"); }

TEST_CASE("Linux brings every CPU online on two nodes, and switches off" * doctest::skip(linux_folder() == nullptr)) {
    RunOptions options;
    options.sockets = 2;
    options.kernel = std::string(linux_folder()) + "/vmlinux";
    options.initrd = {std::string(linux_folder()) + "/initrd.cpio"};
    options.exec = {"echo online $(cat /sys/devices/system/node/node*/cpulist)", "poweroff -f"};
    options.max_cycles = 10'000'000'000;
    Machine machine(options);
    CHECK(machine.run().reason == StopReason::PowerOff);
    CHECK(machine.console() == Containing{"online 0-1 2-3"});
    CHECK(machine.console().find("Call Trace") == std::string::npos);
}

}  // namespace
}  // namespace smpscope
