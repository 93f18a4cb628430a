#include "tests/emu/diagnose/findings.h"

namespace smpscope {
namespace {

RunOptions ending_by(const std::string& how, Cycle limit = 2'000'000'000) {
    RunOptions options = bare_run("diagnose/endings.elf", how);
    options.max_cycles = limit;
    return options;
}

Finding diagnose(const RunOptions& options, StopReason reason, ExitStatus status) {
    Session session(options);
    const Ending ending = session.run();
    INFO(session.explanation());
    REQUIRE(ending.reason == reason);
    CHECK(ending.status == status);
    REQUIRE(session.diagnosis() != nullptr);
    return *session.diagnosis();
}

Finding triple_fault(const std::string& how) {
    return diagnose(ending_by(how), StopReason::TripleFault, ExitStatus::Crashed);
}

TEST_CASE("a bad IDT: each exception of the chain comes with its gate") {
    const Finding finding = triple_fault("bad-idt");
    INFO(finding.text());
    CHECK(says(finding, "#UD (invalid opcode)"));
    CHECK(says(finding,
               "entering the handler of #UD (invalid opcode) raised #NP (not present): the gate is not present"));
    CHECK(says(finding, "entering the handler of #DF (double fault) raised #NP"));
    CHECK(says(finding, "IDT[0x6]"));
    CHECK(says(finding, "interrupt gate to 0x0008:"));
    CHECK(says(finding, "DPL 0, not present"));
    CHECK(says(finding, "0f 0b                   ud2"));
    CHECK(points_at(finding, "the stack of CPU 0", "\"ud2\""));
    CHECK(points_at(finding, "the stack of CPU 0", "crash(how)"));
}

TEST_CASE("an unmapped stack: the page walk shows the missing entry") {
    const Finding finding = triple_fault("unmapped-stack");
    INFO(finding.text());
    CHECK(says(finding, "kernel write to 0x7ffffc, the top of the stack"));
    CHECK(says(finding, "PDE[0x1] at physical"));  // 0x7ffffc >> 22
    CHECK(says(finding, "= 0x00000000: not present"));
    CHECK(says(finding, "esp 00800000"));
    CHECK(points_at(finding, "the stack of CPU 0", "push %eax"));
}

TEST_CASE("a bad selector: the descriptor that it names is decoded") {
    const Finding finding = triple_fault("bad-selector");
    INFO(finding.text());
    CHECK(says(finding, "GDT[0x1]"));
    CHECK(says(finding, "0x00cf9b000000ffff: code segment, base 0x0, limit 0xffffffff, DPL 0, present"));
}

TEST_CASE("a call through a wild pointer is traced to its caller") {
    const Finding finding = triple_fault("wild-call");
    INFO(finding.text());
    CHECK(says(finding, ") -> 0xc0de0000"));
    CHECK(says(finding, "(no memory is mapped here)"));
    CHECK(points_at(finding, "the stack of CPU 0", "0xc0de0000"));
}

TEST_CASE("a panic in a handler shows the fault, with the registers from before the handler") {
    const Finding finding = diagnose(ending_by("panic"), StopReason::Panic, ExitStatus::Crashed);
    INFO(finding.text());
    CHECK(finding.title.ends_with(": a fault in the kernel"));
    CHECK(says(finding, "kernel write to 0xc00000"));
    CHECK(says(finding, "edx 00005eed"));
    CHECK(points_at(finding, "the stack at the fault", "0xc00000"));
}

TEST_CASE("a trampoline without a GDT: the fault is traced to the startup IPI") {
    const Finding finding = triple_fault("trampoline-without-gdt");
    INFO(finding.text());
    CHECK(says(finding, "the stack of CPU 1"));
    CHECK(says(finding, "CPU 0 sent it a startup IPI for 0x9000"));
    CHECK(says(finding, "GDT[0x1]"));
    CHECK(says(finding, "=> 00009009  ea 00 00 08 00"));
}

TEST_CASE("a trampoline that was never copied: one CPU is lost in real mode and the other waits for it") {
    const Finding finding =
        diagnose(ending_by("trampoline-missing", 1'000'000), StopReason::CycleLimit, ExitStatus::Hung);
    INFO(finding.text());
    CHECK(says(finding, "CPU 1 was started and never left real mode"));
    CHECK(says(finding, "there is no code at that address"));
    CHECK(says(finding, "it reads acknowledged"));
    CHECK(says(finding, "has never changed"));
    CHECK(points_at(finding, "CPU 0 is spinning", "acknowledged.await(1)"));
}

TEST_CASE("a wait for an IPI that a CPU with interrupts off never takes ends the run") {
    RunOptions options = ending_by("ipi-wait");
    options.set = {"core.frequency_mhz=100"};  // the watchdog counts in guest time
    const Finding finding = diagnose(options, StopReason::Hang, ExitStatus::Hung);
    INFO(finding.text());
    CHECK(says(finding, "CPU 1 has interrupts off, and so never takes IPI 0x40 from CPU 0"));
    CHECK(points_at(finding, "CPU 0 is spinning with interrupts on", "acknowledged.load() == 0"));
    CHECK(points_at(finding, "CPU 1 is spinning with interrupts off", "stage.load() != 3"));
    CHECK(points_at(finding, "which holds 0x2; CPU 0 wrote that", "stage.store(2)"));
}

TEST_CASE("a deadlock ends a plain run, and is told from the cycle at which it formed") {
    const Finding finding = diagnose(ending_by("deadlock"), StopReason::Deadlock, ExitStatus::Hung);
    INFO(finding.text());
    CHECK(finding.kind == "deadlock");
    CHECK(points_at(finding, "CPU 0 waits for", "take(locks[1 - cpu])"));
    CHECK(points_at(finding, "CPU 1 waits for", "take(locks[1 - cpu])"));
    CHECK(points_at(finding, "it holds", "take(locks[cpu])"));
    CHECK(says(finding, "with interrupts off"));
}

TEST_CASE("a run ends at the same cycle, with the same account, however it is observed") {
    const auto outcome = [](auto change) {
        RunOptions options = ending_by("deadlock");
        change(options);
        Session session(options);
        session.run();
        return std::pair(session.machine().engine().digest(), session.diagnosis()->text());
    };
    const auto plain = outcome([](RunOptions&) {});
    CHECK(plain == outcome([](RunOptions& options) { options.checks = {"locks"}; }));
    CHECK(plain == outcome([](RunOptions& options) { options.lockstep = true; }));
}

TEST_CASE("a long wait is no deadlock, and watching it changes nothing") {
    RunOptions options = ending_by("long-hold");
    Session watched(options);
    CHECK(watched.run().status == ExitStatus::Done);
    CHECK(watched.diagnosis() == nullptr);
    options.no_diagnosis = true;
    Session unwatched(options);
    unwatched.run();
    CHECK(watched.machine().engine().digest() == unwatched.machine().engine().digest());
}

TEST_CASE("polling a device with interrupts off is no hang") {
    const Finding finding = diagnose(ending_by("poll", 200'000'000), StopReason::CycleLimit, ExitStatus::Hung);
    CHECK(points_at(finding, "CPU 0 is polling a device", "inb"));
}

TEST_CASE("what was typed is part of the replay that finds the sleepers") {
    RunOptions options;
    options.cpus = 2;
    options.max_cycles = 40'000'000;
    Session session(options);
    session.machine().add_command("echo one");
    while (!session.machine().console().ends_with("one\n$ ")) REQUIRE(!session.run_slice());
    session.machine().type("cat\n");
    session.run();
    const Finding& finding = *session.diagnosis();
    INFO(finding.text());
    CHECK(points_at(finding, "thread 'cat'", "sleep("));
    CHECK(says(finding, "thread 'sh' (pid 2) sleeps on"));
}

}  // namespace
}  // namespace smpscope
