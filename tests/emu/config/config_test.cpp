#include <doctest/doctest.h>

#include "emu/config/machine_fields.h"
#include "emu/config/machine_file.h"
#include "tests/emu/base/scratch.h"

namespace smpscope {
namespace {

MachineConfig with(const std::vector<std::string>& settings) { return load_machine("haswell-ep", settings); }

TEST_CASE("haswell-ep has the published latencies") {
    const CacheConfig caches = with({}).caches;
    const LatencyRow &near = caches.at(Distance::Local), &far = caches.at(Distance::OtherSocket);
    CHECK(std::vector{caches.l1_latency, caches.l2_latency, near.l3, near.memory, near.peer_l1, near.peer_l2} ==
          std::vector<Cycle>{4, 12, 53, 241, 132, 122});
    CHECK(std::vector{far.peer_l1, far.peer_l2, far.l3, far.memory} == std::vector<Cycle>{282, 272, 215, 365});
    CHECK(caches.l3.size == 30 << 20);
}

TEST_CASE("every built-in machine loads, and loads the same from the file that shows it") {
    const Scratch scratch;
    REQUIRE(built_in_machines().size() >= 2);
    for (const BuiltInMachine& machine : built_in_machines()) {
        const std::string shown = to_toml(load_machine(std::string(machine.name)));
        CHECK(to_toml(load_machine(scratch.write("copy.toml", shown))) == shown);
    }
}

TEST_CASE("a file of format 1 changes what it names and inherits the rest") {
    const MachineConfig machine = load_machine(SMPSCOPE_SOURCE_DIR "/tests/emu/config/samples/format-1.toml");
    CHECK(machine.name == "format-1");
    CHECK(machine.caches.l2.size == 1 << 20);
    CHECK(machine.caches.l2_latency == 14);
    CHECK(machine.caches.l1_latency == 4);
}

TEST_CASE("a file extends another beside it, and a setting overrides both") {
    const Scratch scratch;
    scratch.write("base.toml", "extends = 'textbook'\r\ncore.pause = 7\r\ncore.fence = 8\r\n");
    const std::string top = scratch.write("top.toml",
                                          "\xef\xbb\xbf"
                                          "extends = 'base.toml'\n[core]\nfence = 9\n");
    const MachineConfig machine = load_machine(top, std::vector<std::string>{"l2.latency = 1_1"});
    CHECK(std::vector{machine.core.pause, machine.core.fence, machine.caches.l2_latency} ==
          std::vector<Cycle>{7, 9, 11});
}

TEST_CASE("a bad machine file is refused with the place, the cause and the remedy") {
    const Scratch scratch;
    const auto error_of = [&](const std::string& text) {
        return refusal([&] { load_machine(scratch.write("my.toml", text)); });
    };
    const std::string base = "extends = 'haswell-ep'\n";
    CHECK(error_of(base + "[l2]\nways = 0") == Containing{"my.toml:3: l2.ways = 0: must be between 1 and 32"});
    CHECK(error_of(base + "l2.latncy = 3") ==
          Containing{"my.toml:2: l2.latncy = 3: unknown key: did you mean l2.latency?"});
    CHECK(error_of(base + "l2.ways = 7") == Containing{"my.toml:2: l2.ways = 7: l2.size (256K) must be a multiple"});
    CHECK(error_of(base + "local.l3 = 40") == Containing{"request_trip (48) must be at most local.l3 (40)"});
    CHECK(error_of(base + "l2.ways = [1]") == Containing{"not a list"});
    CHECK(error_of("[l2]\n" + base) == Containing{"extends belongs above the first [table]"});
    CHECK(error_of("format = 2\nfuture = 1") == Containing{"use a newer one"});
    CHECK(error_of("l2.ways = 4") == Containing{"is missing: give it, or start the file with extends"});
    CHECK(error_of("extends = 'my.toml'") == Containing{"circle"});
    CHECK(error_of("extends = 'haswel'") == Containing{"did you mean haswell-ep?"});
}

TEST_CASE("every field refuses the values beside its limits") {
    MachineConfig machine;
    for (const MachineField& field : fields_of(machine)) {
        CHECK(refusal([&] { with({fmt::format("{}={}", field.key, field.max + 2)}); }) == Containing{": must be"});
        if (field.min == 0) continue;
        CHECK(refusal([&] { with({fmt::format("{}={}", field.key, field.min - 1)}); }) == Containing{": must be"});
    }
    CHECK(refusal([] { with({"tlb.entries=6"}); }) == "--set tlb.entries=6: must be a multiple of 4");
    CHECK(refusal([] { with({"l2.latency"}); }) == Containing{"KEY=VALUE"});
}

TEST_CASE("CPUs fill the sockets one by one, or split evenly when asked") {
    const auto place = [](u64 cpus, u64 sockets, const std::vector<std::string>& settings = {}) {
        RunOptions options;
        options.cpus = cpus;
        options.sockets = sockets;
        return topology_of(options, with(settings));
    };
    CHECK(place(12, 0).sockets() == 1);
    CHECK(place(13, 0).sockets() == 2);
    CHECK(place(32, 1).clusters() == 1);
    CHECK(place(4, 2).socket_of(2) == 1);
    CHECK(place(4, 2).home_of((128 << 20) - 1) == 0);
    CHECK(place(4, 2).home_of(128 << 20) == 1);
    CHECK(place(32, 1, {"topology.cores_per_cluster=4"}).clusters() == 8);
    CHECK(refusal([&] { place(5, 4); }) == Containing{"do not split evenly"});
    CHECK(refusal([&] { place(2, 3); }) == Containing{"do not split evenly"});
}

TEST_CASE("options set by name come back as the command that replays them") {
    RunOptions options;
    CHECK(options.command_line() == "smpscope run");
    options.assign("cpus", "8");
    options.assign("memory", "512");
    options.assign("lockstep", "true");
    options.assign("exec", "echo a | wc");
    options.assign("exec", "ls");
    options.assign("max-cycles", "2e9");
    CHECK(options.command_line() ==
          "smpscope run --cpus 8 --memory 512M --lockstep --exec 'echo a | wc' --exec ls --max-cycles 2000000000");
    options.assign("memory", "268435456");
    CHECK(options.memory == 256 << 20);

    CHECK(refusal([&] { options.assign("cpus", "65"); }) == "must be between 1 and 64");
    CHECK(refusal([&] { options.assign("max_cycles", "1"); }) == Containing{"did you mean max-cycles?"});
    CHECK(refusal([&] { options.assign("trace-level", "al"); }) == "did you mean all?");
    CHECK(refusal([&] { options.assign("kernel", ""); }) == "the name is empty");
}

TEST_CASE("a module's file is told from its arguments even if its path has spaces") {
    const Scratch scratch;
    const std::string path = scratch.write("my module", "x");
    CHECK(module_path(path) == path);
    CHECK(module_path(path + " a=1 b") == path);
}

}  // namespace
}  // namespace smpscope
