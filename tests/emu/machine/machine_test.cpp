#include "emu/machine/machine.h"

#include <doctest/doctest.h>

#include <sstream>
#include <thread>

#include "tests/emu/base/scratch.h"
#include "tests/emu/machine/probe.h"

namespace smpscope {
namespace {

// The console of a run that has to succeed.
std::string console_of(const RunOptions& options) {
    Machine machine(options);
    const Ending& ending = machine.run();
    CHECK_MESSAGE(ending.status == ExitStatus::Done, ending.message);
    return machine.console();
}

RunOptions shell_with(const std::vector<std::string>& commands) {
    RunOptions options = probe("shell");
    options.exec = commands;
    return options;
}

TEST_CASE("every CPU starts exactly once on an INIT and two SIPIs with no delay") {
    for (const u64 cpus : {1U, 2U, 13U, 64U}) {
        RunOptions options = probe("smp", cpus);
        options.seed = cpus % 2 * 5;
        CHECK(console_of(options) == std::to_string(cpus));
    }
}

TEST_CASE("each way to end has its reason and its exit status") {
    struct Case {
        const char* guest;
        const char* reason;
        int status;
        const char* message;
    };
    for (const Case& expected : std::initializer_list<Case>{
             {"", "exit", 0, ""},
             {"power-off", "power-off", 0, ""},
             {"reboot", "reset", 0, "reset"},
             {"long-sleep", "exit", 0, ""},
             {"fail", "exit", 1, "wrote 3"},
             {"panic", "panic", 3, "CPU 0"},
             {"triple-fault", "triple-fault", 3, "CPU 0 at 0x10"},
             {"smi", "unsupported", 3, "system management mode"},
             {"halt", "hang", 4, "interrupts off"},
             {"no-eoi", "hang", 4, "no interrupt will come"},
             {"shell", "hang", 4, "no interrupt will come"},
             {"tick", "max-cycles", 4, "20,000,000,000"},
         }) {
        CAPTURE(std::string(expected.guest));
        Machine machine(probe(expected.guest, 2));
        const Ending& ending = machine.run();
        CHECK(std::string(name_of(ending.reason)) == expected.reason);
        CHECK(static_cast<int>(ending.status) == expected.status);
        CHECK(ending.message == Containing{expected.message});
    }
}

TEST_CASE("a guest that waits for input is idle while someone may type") {
    Machine machine(probe("shell"));
    machine.set_input_open(true);
    CHECK(!machine.run_until(5'000'000'000));
    CHECK(machine.now() == 5'000'000'000);
    machine.type("hello\nexit\n");
    CHECK(machine.run().reason == StopReason::ExitPort);
    CHECK(machine.console() == Containing{"[hello]"});
}

TEST_CASE("input that is there before the guest listens loses no byte") {
    Machine machine(probe("shell"));
    machine.type("early\nexit\n");
    machine.run();
    CHECK(machine.console() == Containing{"[early]"});
}

TEST_CASE("each command waits for a prompt, and text that looks like one does not count") {
    const std::string prompt = "\x1b[1m$ \x1b[0m";
    CHECK(console_of(shell_with({"a $ b $ ", "decoy", ""})) == prompt + "a $ b $ \n[a $ b $ ]\n" + prompt +
                                                                   "decoy\n$ is not a prompt here\n[decoy]\n" + prompt +
                                                                   "\n[]\n" + prompt);
}

TEST_CASE("a prompt that a background job's output follows at once still counts") {
    Machine machine(shell_with({"job"}));
    CHECK(machine.run().reason == StopReason::Prompt);
}

TEST_CASE("--until stops at its text, and a run that ends with something left to do has failed") {
    RunOptions options = shell_with({"one", "two"});
    options.until = "[on";
    CHECK(console_of(options).ends_with("[on"));
    options.until = "three";
    CHECK(Machine(options).run().status == ExitStatus::Failed);
    Machine early(shell_with({"exit", "two"}));
    CHECK(early.run().status == ExitStatus::Failed);
    CHECK(early.ending()->message == Containing{"for the command two"});
}

TEST_CASE("slices, threads and lockstep change nothing in a run, and a seed does") {
    const auto statistics = [](RunOptions options, Cycle slice) {
        Machine machine(std::move(options));
        while (!machine.run_until(machine.now() + slice)) continue;
        return machine.statistics().dump();
    };
    for (RunOptions options : {probe("smp", 5), shell_with({"one", "decoy"}), probe("no-eoi")}) {
        std::string sliced;
        std::jthread other([&] { sliced = statistics(options, 997); });
        const std::string whole = statistics(options, options.max_cycles);
        other.join();
        CHECK(sliced == whole);
        options.lockstep = true;
        CHECK(statistics(options, options.max_cycles) == whole);
        options.seed = 1;
        CHECK(Json::parse(statistics(options, options.max_cycles)).at("digest") != Json::parse(whole).at("digest"));
    }
}

struct Tally : MachineObserver {
    Tally(Cycle every, bool all) : interval(every), hits_too(all) {}
    [[nodiscard]] Cycle tick_interval() const override { return interval; }
    [[nodiscard]] bool wants_private_hits() const override { return hits_too; }
    void on_tick(Cycle cycle) override { CHECK(cycle == ++ticks * interval); }
    void on_access(const Access&) override { ++accesses; }
    void on_ipi(const IpiEvent& event) override { ipis.push_back(event.cycle - event.sent); }
    void on_stop(Cycle) override { ++stops; }

    Cycle interval;
    bool hits_too;
    u64 ticks = 0, accesses = 0, stops = 0;
    std::vector<Cycle> ipis;
};

TEST_CASE("an observer sees the same alone and in company, and changes nothing") {
    Machine bare(probe("smp", 2)), single(probe("smp", 2)), shared(probe("smp", 2));
    Tally alone(1000, false), together(1000, false), greedy(777, true);
    single.add_observer(alone);
    shared.add_observer(together);
    shared.add_observer(greedy);
    for (Machine* machine : {&bare, &single, &shared}) machine->run();

    CHECK(shared.statistics() == bare.statistics());
    CHECK(together.accesses == alone.accesses);
    CHECK(greedy.accesses > alone.accesses);
    CHECK(together.ticks == (bare.now() - 1) / 1000);
    CHECK(together.ipis == std::vector<Cycle>(3, bare.config().board.ipi));
    CHECK(together.stops == 1);
}

TEST_CASE("a port access costs what the machine file says, and a string of them pays that once") {
    const auto costs = [](const char* setting) {
        RunOptions options = probe("costs");
        options.set = {setting};
        std::array<int, 3> cycles{};
        std::istringstream(console_of(options)) >> cycles[0] >> cycles[1] >> cycles[2];
        return cycles;
    };
    const auto [write, read, hundred_writes] = costs("board.device_read=1500");
    CHECK(read == doctest::Approx(1500).epsilon(0.05));
    CHECK(costs("board.device_read=2500") == std::array{write, read + 1000, hundred_writes});
    CHECK(costs("board.device_write=700") == std::array{write + 200, read, hundred_writes + 200});
    CHECK(costs("board.burst_word=30") == std::array{write, read, hundred_writes + 99 * 10});
}

TEST_CASE("a directly loaded kernel finds the timer ticking through the 8259 at 18.2 Hz") {
    Machine machine(probe("pit"));
    CHECK(machine.run().status == ExitStatus::Done);
    CHECK(static_cast<double>(machine.now()) / 2.5e9 == doctest::Approx(10 / 18.2065).epsilon(0.001));
}

TEST_CASE("modules, the date, the screen, the keyboard and DMA reach a guest") {
    const Scratch scratch;
    RunOptions options = probe("module");
    options.initrd = {scratch.write("m", "contents;") + " x"};
    CHECK(console_of(options) == "contents;" + options.initrd[0]);

    options = probe("date");
    CHECK(console_of(options) == "20");
    options.date = "2031-02-03";
    CHECK(console_of(options) == "31");

    options = probe("dma");
    options.disks = {scratch.write("disk", "on the disk")};
    CHECK(console_of(options) == "on the disk");

    Machine screen(probe("screen"));
    screen.run();
    CHECK(screen.screen_text() == "Hi\n");

    options = probe("key");
    options.keyboard = true;
    Machine keyboard(options);
    keyboard.type("a");
    keyboard.run();
    CHECK(keyboard.console() == "30");
}

TEST_CASE("a reboot loads the kernel afresh and puts the other CPUs back to waiting") {
    RunOptions options = probe("reboot", 3);
    options.reboot = true;
    CHECK(console_of(options) == "370 370 ");
}

TEST_CASE("SeaBIOS boots a disk, whose image changes only with --write-disks") {
    const Scratch scratch;
    const std::vector<u8> image = read_file(probe_disk, 1024);
    const std::string original(image.begin(), image.end());
    RunOptions options;
    options.cpus = 2;
    options.disks = {scratch.write("disk", original)};
    options.max_cycles = 5'000'000'000;
    {
        Machine machine(options);
        CHECK_MESSAGE(machine.run().status == ExitStatus::Done, machine.ending()->message);
        CHECK(machine.console() == "from the second sector");
        CHECK(machine.screen_text() == Containing{"from the second sector"});
        CHECK(machine.notices() == std::vector<std::string>{});
        CHECK(machine.disk_contents(0)[1023] == 0xaa);
        CHECK(scratch.read("disk") == original);
    }
    options.write_disks = true;
    console_of(options);
    CHECK(scratch.read("disk").substr(512) == original.substr(0, 512));
}

TEST_CASE("options that do not go together are refused") {
    const Scratch scratch;
    const auto error_of = [](std::initializer_list<std::pair<const char*, std::string>> settings) {
        RunOptions options;
        for (const auto& [name, value] : settings) options.assign(name, value);
        return refusal([&] { Machine machine(options); });
    };
    CHECK(error_of({{"kernel", probe_disk}}) == Containing{"boot_sector.img: has a boot sector"});
    CHECK(error_of({{"disk", scratch.write("data", "x")}}) == Containing{"no boot sector"});
    CHECK(error_of({{"disk", probe_disk}, {"append", "x"}}) == Containing{"--append"});
    CHECK(error_of({{"kernel", probe_kernel}, {"add", probe_disk}}) == Containing{"--add"});
    CHECK(error_of({{"bios", probe_disk}}) == Containing{"not firmware"});
    CHECK(error_of({{"date", "2023-02-29"}}) == Containing{"--date 2023-02-29"});
    CHECK(error_of({{"prompt", ""}}) == Containing{"--prompt"});
}

}  // namespace
}  // namespace smpscope
