// Random system-level programs end in the same state here and on QEMU, but where the Intel manual is against QEMU.
#include <doctest/doctest.h>

#include <cstdio>
#include <map>
#include <sstream>

#include "emu/base/text.h"
#include "emu/machine/machine.h"

namespace smpscope {
namespace {

const std::string guest = SMPSCOPE_BINARY_DIR "/guest-kernel/bare/protection.elf";

struct TrialEnd {
    unsigned vector = 0, error_code = 0, cs = 0, ip = 0, flags = 0, ss = 0;
    std::string rest;

    bool operator==(const TrialEnd&) const = default;
};

std::vector<TrialEnd> parse_endings(const std::string& console) {
    std::vector<TrialEnd> endings;
    std::istringstream lines(console);
    for (std::string line; std::getline(lines, line);) {
        TrialEnd& ending = endings.emplace_back();
        int length = 0;
        REQUIRE(std::sscanf(line.c_str(), "%u %x at %x:%x flags %x stack %x%n", &ending.vector, &ending.error_code,
                            &ending.cs, &ending.ip, &ending.flags, &ending.ss, &length) == 6);
        ending.rest = line.substr(static_cast<std::size_t>(length));
    }
    return endings;
}

std::string run_here(const std::string& seed) {
    RunOptions options;
    options.cpus = 1;
    options.kernel = guest;
    options.append = seed;
    Machine machine(options);
    machine.run();
    return machine.console();
}

std::string run_on_qemu(const std::string& seed) {
    const std::string command =
        "timeout -s KILL 120 qemu-system-i386 -nic none -no-reboot -display none -serial file:/dev/stdout "
        "-device isa-debug-exit,iobase=0xf4 -append " +
        seed + " -kernel " + shell_quote(guest);
    FILE* pipe = popen(command.c_str(), "r");
    REQUIRE(pipe != nullptr);
    std::string console;
    for (int character = 0; (character = std::fgetc(pipe)) != EOF;) console += static_cast<char>(character);
    pclose(pipe);
    return console;
}

// Two things that QEMU 7.2 does against the manual (SDM 2A, the operation of JMP and of CALL, under CALL-GATE).
bool is_known_fault_of_qemu(TrialEnd ours, const TrialEnd& theirs) {
    // "IF code segment is not present THEN #NP": QEMU raises #GP for a jump.
    if (ours.vector == 11 && theirs.vector == 13) ours.vector = 13;
    // "CS(RPL) <- CPL" when the ring stays: QEMU takes the conforming segment's DPL. The stack shows the real ring.
    if ((ours.cs & 3) == (ours.ss & 3) && (ours.cs ^ theirs.cs) < 4 && theirs.cs < ours.cs) ours.cs = theirs.cs;
    return ours == theirs;
}

TEST_CASE("random trials of rings, gates, paging and 16-bit code end as on QEMU") {
    std::map<unsigned, unsigned> vectors;
    unsigned excused = 0;
    for (const std::string seed : {"1", "2", "3"}) {
        std::vector<TrialEnd> ours = parse_endings(run_here(seed));
        std::vector<TrialEnd> theirs = parse_endings(run_on_qemu(seed));
        REQUIRE(ours.size() == 4000);
        REQUIRE(theirs.size() == ours.size());
        for (std::size_t trial = 0; trial < ours.size(); ++trial) {
            CAPTURE(seed);
            CAPTURE(trial);
            // A fault saves the flags with RF set (SDM 3B, 17.3.1.1). QEMU leaves it clear.
            CHECK(((ours[trial].flags & flag::RF) != 0) == (ours[trial].vector < 32));
            ours[trial].flags &= ~flag::RF;
            theirs[trial].flags &= ~flag::RF;
            ++vectors[ours[trial].vector];
            if (ours[trial] == theirs[trial]) continue;
            CHECK(is_known_fault_of_qemu(ours[trial], theirs[trial]));
            ++excused;
        }
    }
    CHECK(excused < 10);
    for (const unsigned vector : {0U, 6U, 11U, 13U, 14U, 48U}) CHECK(vectors[vector] > 50);
}

}  // namespace
}  // namespace smpscope
