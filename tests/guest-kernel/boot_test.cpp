// Booting on QEMU, digests, and what the kernel says when it cannot boot. The plain boots are in tests/boot/.
#include <doctest/doctest.h>
#include <fmt/core.h>

#include "emu/base/file.h"
#include "emu/guest_tools/files.h"
#include "tests/guest-kernel/shell.h"

namespace smpscope::guest_test {
namespace {

constexpr unsigned cpu_counts[] = {1, 2, 3, 4, 8, 32, 64};

// lockbench ends only if every CPU runs its thread.
Words commands_for_every_cpu() { return {"echo hello | wc", "lockbench mcs cycles=1"}; }

void check_shell(const Result& run, unsigned cpus) {
    INFO(run.text);
    CHECK(run.status == 0);
    CHECK(run.number_after("smpscope kernel: ") == cpus);
    CHECK(run.has("1 1 6\n"));
    CHECK(run.number_after("counter: ") == cpus);
}

}  // namespace

TEST_CASE("the kernel reaches its shell and uses every CPU on QEMU too") {
    for (const unsigned cpus : cpu_counts) check_shell(run_on_qemu(cpus, commands_for_every_cpu()), cpus);
}

TEST_CASE("repeating, tracing and lockstep leave the digest of boot and every lock unchanged") {
    const guest_tools::TemporaryFolder folder;
    Words every_lock;
    for (const char* lock : {"tas", "ttas", "cas", "bounded", "ticket", "mcs", "peterson", "sleep", "mutex"}) {
        every_lock.push_back(fmt::format("lockbench {} cycles=60000", lock));
    }
    const auto compare = [&](unsigned cpus, const Words& options) {
        const auto outcome = [&](const Words& more) {
            const Result run = run_guest(cpus, every_lock, options + more + Words{"--stats", folder / "stats"});
            CHECK_MESSAGE(run.count(", correct\n") == every_lock.size(), run.text);
            return read_json(folder / "stats").at("digest").dump() + run.text.substr(0, run.text.rfind("$ "));
        };
        const std::string plain = outcome({});
        CHECK(outcome({}) == plain);
        CHECK(outcome({"--trace", folder / "trace"}) == plain);
        CHECK(outcome({"--lockstep"}) == plain);
    };
    compare(4, {});
    compare(3, {"--seed", "7", "--sockets", "3", "--append", "spinlock=mcs disk=dma"});
    if (full_matrix()) {
        for (const unsigned cpus : cpu_counts) compare(cpus, {"--append", "spinlock=ticket"});
    }
}

TEST_CASE("the kernel says why it cannot boot") {
    const guest_tools::TemporaryFolder folder;
    write_file(folder / "blank.img", std::string(1 << 20, '\0'));
    const std::vector<u8> disk = bundle::disk({});
    write_file(folder / "short.img", std::string(disk.begin(), disk.begin() + (1 << 18)));

    const std::pair<Words, std::string_view> cases[] = {
        {{"--kernel", built_kernel}, "there is no disk"},
        {{"--kernel", built_kernel, "--disk", folder / "blank.img"}, "no file system"},
        {{"--kernel", built_kernel, "--disk", folder / "short.img"}, "cut short"},
        {{"--kernel", built_kernel, "--disk", SMPSCOPE_SOURCE_DIR "/tests/guest-kernel/format-1.img"},
         "cannot run /init"},
        {{"--append", "spinlock=tickets"}, "write spinlock=tas|ttas|ticket|mcs"},
        {{"--append", "kaloc=percpu"}, "kalloc=global|percpu"},
        {{"--append", "percpu"}, "kalloc=global|percpu"},
        {{"--memory", "6M"}, "too little"},
    };
    for (const auto& [options, cause] : cases) {
        const Result run = run_guest(2, {"echo unreachable"}, options);
        INFO(run.text);
        CHECK(run.status == 1);
        CHECK(run.has("cannot boot: "));
        CHECK(run.has(cause));
    }
}

}  // namespace smpscope::guest_test
