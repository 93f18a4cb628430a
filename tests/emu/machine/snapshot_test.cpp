#include <doctest/doctest.h>

#include <fstream>
#include <set>

#include "emu/ground/archive.h"
#include "emu/machine/compression.h"
#include "emu/machine/machine.h"
#include "emu/machine/supplied_files.h"
#include "tests/emu/base/scratch.h"
#include "tests/emu/machine/probe.h"

namespace smpscope {
namespace {

Json finished(const RunOptions& options) {
    Machine machine(options);
    machine.run();
    if (!options.save.empty()) machine.save();
    return machine.statistics();
}

TEST_CASE("a run that is saved at any cycle and restored ends as an unbroken one does") {
    const Scratch scratch;
    for (const char* guest : {"smp", "dma", "pit", "reboot"}) {
        RunOptions options = probe(guest, 3);
        options.disks = {scratch.write("disk", "text")};
        options.reboot = true;
        options.seed = 3;
        const Json whole = finished(options);
        for (u64 eighth = 1; eighth < 8; ++eighth) {
            RunOptions first = options, second = options;
            first.max_cycles = whole.at("cycles").as_count() * eighth / 8;
            first.save = second.restore = scratch.path("snapshot");
            finished(first);
            CHECK_MESSAGE(finished(second).dump() == whole.dump(), std::string(guest), " at ", first.max_cycles);
        }
    }
}

TEST_CASE("commands after a snapshot at the prompt run as if they had followed at once") {
    const Scratch scratch;
    RunOptions whole = probe("shell"), first = whole, second = whole;
    whole.exec = {"one", "two"};
    first.exec = {"one"};
    second.exec = {"two"};
    first.save = second.restore = scratch.path("snapshot");
    finished(first);
    // Each run lists the commands that it typed itself.
    const auto before_commands = [](const std::string& text) { return text.substr(0, text.find("\"commands\"")); };
    CHECK(before_commands(finished(second).dump()) == before_commands(finished(whole).dump()));
}

TEST_CASE("a snapshot goes on under any seed, and each seed gives its own run") {
    const Scratch scratch;
    for (const u64 saving_seed : {0U, 3U}) {
        RunOptions first = probe("smp", 3), second = first;
        first.seed = saving_seed;
        first.max_cycles = 1000;
        first.save = second.restore = scratch.path("snapshot");
        finished(first);
        std::set<std::string> digests;
        for (second.seed = 0; second.seed < 5; ++second.seed) {
            const Json result = finished(second);
            CHECK(result.at("status").as_count() == 0);
            digests.insert(result.at("digest").as_string());
        }
        CHECK(digests.size() == 5);
    }
}

// Changing what a snapshot carries stands for a later release, in which the built-in files are others.
TEST_CASE("a restored run has the built-in machine and the bundled guest that its snapshot carries") {
    const Scratch scratch;
    RunOptions first, second;
    first.memory = second.memory = 16 << 20;
    first.exec = {"echo one"};
    first.save = second.restore = scratch.path("snapshot");
    finished(first);

    const std::string header = fmt::format("smpscope snapshot {}\n", Archive::newest_format);
    const std::vector<u8> file = read_file(first.save, 1 << 30);
    std::vector<u8> bytes = unpack_frame(std::span(file).subspan(header.size()), 1 << 30);
    const auto replace = [&](std::string_view text, std::string_view other) {
        const auto found = std::ranges::search(bytes, text, {}, {}, [](char byte) { return static_cast<u8>(byte); });
        REQUIRE(!found.empty());
        std::ranges::copy(other, found.begin());
    };
    replace("peer_l1 = 132", "peer_l1 = 133");
    replace("// The shell. With a file", "// Old shell. With a file");
    const std::vector<u8> frame = pack_frame(bytes);
    scratch.write("snapshot", header + std::string(frame.begin(), frame.end()));

    const Machine restored(second);
    CHECK(restored.config().caches.at(Distance::Local).peer_l1 == 133);
    const std::vector<bundle::File> sources = restored.supplied_files().bundled_sources();
    const auto shell = std::ranges::find(sources, "guest-kernel/user/programs/sh.cpp", &bundle::File::name);
    REQUIRE(shell != sources.end());
    CHECK(std::string(shell->bytes.begin(), shell->bytes.end()).starts_with("// Old shell"));
}

TEST_CASE("a disk with holes counts as the same disk as one with zeros") {
    const Scratch scratch;
    RunOptions first = probe("smp"), second = first;
    first.disks = {scratch.write("dense", "text" + std::string((1 << 20) - 4, '\0'))};
    second.disks = {scratch.write("sparse", "text")};
    std::filesystem::resize_file(second.disks[0], 1 << 20);
    first.max_cycles = 1000;
    first.save = second.restore = scratch.path("snapshot");
    finished(first);
    CHECK(Machine(second).now() == 1000);
    std::fstream(second.disks[0]).seekp(900'000).put('x');
    CHECK(refusal([&] { Machine machine(second); }) == Containing{"other guest files"});
}

TEST_CASE("a snapshot of each format opens, but not on another machine, with other files or with damage") {
    const Scratch scratch;
    std::string rom(4096, '\0');
    rom.replace(0xff0, 4, "\xe2\xfe\xe6\xf4");  // loop $; out 0xf4, al
    RunOptions options;
    options.cpus = 1;
    options.memory = 2 << 20;
    options.machine = "textbook";
    options.bios = scratch.write("rom", rom);
    for (unsigned format = 1; format <= Archive::newest_format; ++format) {
        options.restore = fmt::format(SMPSCOPE_SOURCE_DIR "/tests/emu/machine/samples/format-{}.snapshot", format);
        CHECK(Machine(options).now() == 1000);
        CHECK(finished(options).at("instructions").as_count() == 0x10001);
    }

    const auto error_with = [&](const char* name, const std::string& value) {
        RunOptions changed = options;
        changed.assign(name, value);
        return refusal([&] { Machine machine(changed); });
    };
    const std::vector<u8> bytes = read_file(options.restore, 1 << 20);
    std::string damaged(bytes.begin(), bytes.end());
    CHECK(error_with("cpus", "2") ==
          Containing{"another machine: it needs the files and options of `smpscope run --cpus 1"});
    CHECK(error_with("bios", scratch.write("other", std::string(4096, 'x'))) == Containing{"other guest files"});
    CHECK(error_with("restore", options.bios) == Containing{"not a snapshot"});
    CHECK(error_with("restore", scratch.write("short", damaged.substr(0, 100))) == Containing{"cut short"});
    damaged[damaged.size() / 2] ^= 1;
    CHECK(error_with("restore", scratch.write("flipped", damaged)) == Containing{"damaged"});
    CHECK(error_with("restore", scratch.write("newer", "smpscope snapshot 99\n")) == Containing{"another version"});
}

}  // namespace
}  // namespace smpscope
