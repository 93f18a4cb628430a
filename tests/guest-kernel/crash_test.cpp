// Pulls the plug at many points of a workload, and boots from what is on the disk.
#include <doctest/doctest.h>

#include <algorithm>

#include "emu/base/file.h"
#include "emu/base/text.h"
#include "emu/guest_tools/files.h"
#include "emu/machine/machine.h"
#include "guest-kernel/host/disk_check.h"
#include "tests/guest-kernel/shell.h"

namespace smpscope::guest_test {
namespace {

constexpr unsigned crash_points = 200;

// Writers at once, a file that needs a block of pointers, directories, links, truncation, and a file that is open
// when its last name goes. Every file that it writes is a copy of /data.
constexpr const char* crash_workload =
    "mkdir d d/e; cat data > d/a & cat data > d/e/b & cat data > c; wait; "
    "ln c d/l; sleep 60 < d/a & sleep 30; rm d/a c; cat data > d/e/b; wait; rm d/e/b d/e";

std::vector<u8> crash_data() {
    std::vector<u8> data(14'000);
    for (std::size_t i = 0; i < data.size(); ++i) data[i] = static_cast<u8>(1 + i % 251);
    return data;
}

bundle::DiskReport checked(std::vector<u8> image) {
    bundle::DiskReport report = bundle::check_disk(std::move(image));
    CHECK_MESSAGE(report.problems.empty(), join(report.problems, "\n"));
    return report;
}

class CrashRig {
public:
    explicit CrashRig(std::string boot_options) : boot_options_(std::move(boot_options)) {}

    [[nodiscard]] RunOptions booting(const std::vector<u8>& image, const std::string& command) const {
        write_file(folder_ / "disk.img", {reinterpret_cast<const char*>(image.data()), image.size()});
        RunOptions options;
        options.cpus = 2;
        options.memory = 8 << 20;
        options.kernel = built_kernel;
        options.append = boot_options_;
        options.disks = {folder_ / "disk.img"};
        options.max_cycles = 5'000'000'000;
        if (command.empty()) options.until = "$ ";
        if (!command.empty()) options.exec = {command};
        return options;
    }

    // Calls `visit` with the disk as it is at evenly spaced cycles, from the first prompt to the last.
    void crash_repeatedly(const std::vector<u8>& image, const std::string& command, unsigned points, auto visit) const {
        const Cycle start = command.empty() ? 0 : Machine(booting(image, "")).run().cycle;
        const Ending end = Machine(booting(image, command)).run();
        REQUIRE(end.status == ExitStatus::Done);
        Machine machine(booting(image, command));
        for (unsigned point = 1; point <= points; ++point) {
            const Cycle cycle = start + (end.cycle - start) * point / points;
            INFO("stopped at cycle ", cycle);
            machine.run_until(cycle);
            visit(machine.disk_contents(0));
        }
    }

private:
    guest_tools::TemporaryFolder folder_;
    std::string boot_options_;
};

void check_crashes(const std::string& boot_options) {
    const std::vector<u8> data = crash_data();
    const bundle::File extra{"data", data};
    const std::vector<u8> fresh = bundle::disk({&extra, 1});
    const bundle::DiskReport original = checked(fresh);

    const CrashRig recovery(boot_options);
    std::vector<u8> with_log;
    unsigned with_orphans = 0;
    bundle::DiskReport last;
    CrashRig(boot_options).crash_repeatedly(fresh, crash_workload, crash_points, [&](const std::vector<u8>& image) {
        const bundle::DiskReport crashed = checked(image);
        if (crashed.logged_blocks > 0) with_log = image;
        if (crashed.orphans > 0) ++with_orphans;

        Machine machine(recovery.booting(image, ""));
        REQUIRE_MESSAGE(machine.run().reason == StopReason::Until, machine.console());
        last = checked(machine.disk_contents(0));
        CHECK(last.logged_blocks == 0);
        CHECK(last.orphans == 0);
        CHECK((last.files == crashed.files));  // the kernel and the checker replay the log independently
        for (const auto& [path, bytes] : last.files) {
            const auto before = original.files.find(path);
            const bool is_prefix = bytes.size() <= data.size() && std::equal(bytes.begin(), bytes.end(), data.begin());
            CHECK_MESSAGE((before != original.files.end() ? bytes == before->second : is_prefix), path);
        }
    });
    CHECK((last.files.at("/d/l") == data));
    CHECK(last.files.size() == original.files.size() + 1);
    CHECK(with_orphans > 0);

    // Recovery can be cut short too.
    REQUIRE(!with_log.empty());
    const auto expected = checked(with_log).files;
    recovery.crash_repeatedly(with_log, "", 40,
                              [&](const std::vector<u8>& image) { CHECK((checked(image).files == expected)); });
}

}  // namespace

TEST_CASE("a crash at any point of a workload leaves a file system that recovers") {
    check_crashes("");
    if (full_matrix()) check_crashes("disk=dma bcache=hashed");
}

}  // namespace smpscope::guest_test
