// A run is the same on any host, with any compiler and any optimisation. The guests here are fixed bytes, so a digest
// changes only when the model does. Such a change updates these values on purpose, and says so in its commit.
#include <doctest/doctest.h>

#include "emu/machine/machine.h"
#include "emu/machine/supplied_files.h"
#include "tests/emu/base/scratch.h"

namespace smpscope {
namespace {

std::string digest_of(const RunOptions& options) {
    Machine machine(options);
    CHECK(machine.run().status == ExitStatus::Done);
    return machine.statistics().at("digest").as_string();
}

// The bundled kernel of the first release, whatever has become of it since.
RunOptions released_kernel(const Scratch& scratch) {
    SuppliedFiles files = SuppliedFiles::of_first_releases(true);
    RunOptions options;
    options.memory = 16 << 20;
    options.kernel = scratch.path("kernel.elf");
    options.disks = {scratch.path("disk.img")};
    OutputFile(options.kernel).write(files.bundled_kernel());
    OutputFile(options.disks[0]).write(bundle::disk({}, files.bundled_programs()));
    return options;
}

TEST_CASE("a contended lock has its pinned digest") {
    const Scratch scratch;
    RunOptions options = released_kernel(scratch);
    options.exec = {"lockbench ticket cycles=300000"};
    CHECK(digest_of(options) == "9e509e52dbb30252");
}

TEST_CASE("processes, DMA and a seed on two core complexes have their pinned digest") {
    const Scratch scratch;
    RunOptions options = released_kernel(scratch);
    options.cpus = 10;
    options.machine = "zen3";
    options.seed = 7;
    options.append = "disk=dma spinlock=mcs";
    options.exec = {"pipebench bytes=4096", "echo x > f"};
    CHECK(digest_of(options) == "6a1e7f4c09f3613d");
}

TEST_CASE("store buffers on two sockets have their pinned digest") {
    const Scratch scratch;
    RunOptions options = released_kernel(scratch);
    options.sockets = 2;
    options.machine = "cascade-lake";
    options.exec = {"lab peterson broken"};
    CHECK(digest_of(options) == "bfc9868b7d2b0d47");
}

TEST_CASE("long mode and floating point have their pinned digest") {
    RunOptions options;
    options.cpus = 1;
    options.memory = 2 << 20;
    options.machine = "textbook";
    options.bios = SMPSCOPE_SOURCE_DIR "/tests/digests/floats.rom";
    CHECK(digest_of(options) == "c6e9fedf4081e8fd");
}

}  // namespace
}  // namespace smpscope
