// The kernel's own tests, over CPU counts, boot options and seeds.
#include <doctest/doctest.h>

#include "tests/guest-kernel/shell.h"

namespace smpscope::guest_test {
namespace {

constexpr const char* single_options[] = {
    "",         "spinlock=ttas", "spinlock=ticket", "spinlock=mcs", "kalloc=percpu", "bcache=hashed",
    "disk=dma", "disk=poll",     "disk=dma-poll"};

void check_passed(const Result& run) {
    INFO(run.text);
    CHECK(run.status == 0);
    CHECK(run.has("ALL TESTS PASSED\n"));
}

void check_usertests(unsigned cpus, const std::string& options, unsigned seed) {
    INFO("--cpus ", cpus, " --append '", options, "' --seed ", seed);
    check_passed(run_guest(cpus, {"usertests"}, {"--append", options, "--seed", std::to_string(seed)}));
}

}  // namespace

TEST_CASE("usertests passes with each CPU count and each boot option") {
    check_usertests(4, "", 0);
    check_usertests(1, "spinlock=ttas disk=poll", 1);
    check_usertests(2, "spinlock=ticket kalloc=percpu disk=dma-poll", 2);
    check_usertests(8, "spinlock=mcs kalloc=percpu bcache=hashed disk=dma", 3);
    if (!full_matrix()) return;
    for (const unsigned cpus : {1U, 2U, 4U, 8U}) {
        for (const char* option : single_options) {
            for (const unsigned seed : {0U, 11U, 12U}) check_usertests(cpus, option, seed);
        }
    }
    check_usertests(64, "spinlock=mcs", 0);
}

TEST_CASE("usertests passes on QEMU") {
    check_passed(run_on_qemu(4, {"usertests"}));
    check_passed(run_on_qemu(2, {"usertests"}, "spinlock=mcs kalloc=percpu bcache=hashed disk=dma"));
    if (!full_matrix()) return;
    for (const char* option : single_options) check_passed(run_on_qemu(2, {"usertests"}, option));
    for (const unsigned cpus : {1U, 8U}) check_passed(run_on_qemu(cpus, {"usertests"}));
}

TEST_CASE("usertests fails when a test does") {
    // The shell's tests run /echo.
    const Result run = run_guest(2, {"rm echo", "usertests shell-pipelines pipe-order || poweroff 1"});
    INFO(run.text);
    CHECK(run.status == 1);
    CHECK(run.has("FAILED\n"));
    CHECK_FALSE(run.has("ALL TESTS PASSED"));
}

}  // namespace smpscope::guest_test
