#include <cstdlib>

#include "emu/check/checks.h"
#include "tests/emu/base/scratch.h"
#include "tests/emu/diagnose/findings.h"

namespace smpscope {
namespace {

struct Checked {
    explicit Checked(RunOptions options) {
        options.checks = {"locks,races"};
        Session session(options);
        status = session.run().status;
        findings = session.checks()->findings().kept();
        summary = session.checks()->summary();
        text = session.explanation();
        console = session.machine().console();
        digest = session.machine().engine().digest();
    }

    // The first finding of the kind.
    [[nodiscard]] const Finding& get(const std::string& kind) const {
        const auto found = std::ranges::find(findings, kind, &Finding::kind);
        REQUIRE_MESSAGE(found != findings.end(), text);
        CHECK(status == ExitStatus::Failed);
        return *found;
    }

    ExitStatus status;
    std::vector<Finding> findings;
    std::vector<std::string> summary;
    std::string text, console;
    u64 digest;
};

RunOptions misuse(const std::string& how) { return bare_run("check/misuse.elf", how); }

RunOptions typed(std::vector<std::string> commands, u64 cpus = 2) {
    RunOptions options;
    options.cpus = cpus;
    options.exec = std::move(commands);
    return options;
}

Checked broken_lab(const std::string& name) { return Checked(typed({"lab " + name + " broken"})); }

TEST_CASE("a cycle of three locks is found in a run that did not deadlock") {
    const Finding finding = Checked(misuse("order")).get("lock-order");
    CHECK(finding.title.ends_with("'red' -> 'green' -> 'blue' -> 'red'"));
    CHECK(points_at(finding, "CPU 0 wants 'green'", "nest(red, green)"));
    CHECK(points_at(finding, "CPU 1 wants 'red'", "nest(blue, red)"));
    CHECK(points_at(finding, "holds 'blue'", "outer.lock()"));
}

TEST_CASE("locks of one name are ordered by instance") {
    CHECK(points_at(Checked(misuse("same-name")).get("lock-order"), "CPU 1 wants", "nest(forks[1], forks[0])"));
}

TEST_CASE("a release by a non-holder names the holder") {
    const Finding finding = Checked(misuse("foreign-release")).get("bad-release");
    CHECK(points_at(finding, "CPU 1 releases", "red.unlock()"));
    CHECK(points_at(finding, "CPU 0 took it", "red.lock()"));
}

TEST_CASE("a sleep with a spinlock shows both places") {
    const Finding finding = Checked(misuse("sleep")).get("sleep-with-lock");
    CHECK(points_at(finding, "thread 'worker' (pid 7) on CPU 0 took it", "red.lock()"));
    CHECK(points_at(finding, "went to sleep on flag", "mark::sleep(&flag)"));
}

TEST_CASE("a race comes with the whole stack of each access, however far apart they are") {
    const Finding finding = Checked(misuse("race")).get("race");
    CHECK(finding.title == "data race on shared_word");
    CHECK(points_at(finding, "CPU 0 writes", "shared_word = 1"));
    CHECK(points_at(finding, "CPU 0 writes", "first_turn(how)"));
    CHECK(points_at(finding, "CPU 1 reads", "second_turn(how)"));
}

TEST_CASE("different locks, a read lock and a missing lock prefix order nothing") {
    for (const std::string how : {"two-locks", "readers", "unlocked-inc"}) {
        CAPTURE(how);
        CHECK(Checked(misuse(how)).get("race").passages.size() == 2);
    }
}

TEST_CASE("what is ordered, or does not conflict, is not reported") {
    for (const std::string how : {"same-order", "one-lock", "published", "migration", "freed", "neighbours", "reads"}) {
        const Checked run(misuse(how));
        INFO(how, "\n", run.text);
        CHECK(run.status == ExitStatus::Done);
    }
}

TEST_CASE("a suppression hides what it matches and nothing else, and an idle one is pointed out") {
    const auto suppressed = [](const std::string& how) {
        RunOptions options = misuse(how);
        options.suppressions = {SMPSCOPE_SOURCE_DIR "/tests/emu/check/suppressions-1.toml"};
        return Checked(options);
    };
    const Checked race = suppressed("race");
    CHECK(race.status == ExitStatus::Done);
    CHECK(race.summary.front().ends_with("no findings, and 1 suppressed"));
    CHECK(race.summary.back().ends_with("suppressions-1.toml:10: this suppression matched nothing"));
    CHECK(suppressed("two-locks").status == ExitStatus::Failed);
}

TEST_CASE("bad options and suppressions are refused with their place and a remedy") {
    const auto refusal = [](std::string_view document) -> std::string {
        try {
            Suppressions().add(TomlNode::parse(document, "my.toml"));
        } catch (const InputError& error) {
            return error.what();
        }
        return "";
    };
    CHECK(refusal("format = 2").starts_with("my.toml:1: format = 2"));
    CHECK(refusal("[[suppress]]\nkind = 'race'").find("format") != std::string::npos);
    CHECK(refusal("format = 1\n[[suppress]]\nfuncton = 'f'").find("function?") != std::string::npos);
    CHECK(refusal("format = 1\n[[suppress]]\nkind = 'races'").starts_with("my.toml:3:"));
    CHECK(refusal("format = 1\n[[suppress]]\nreason = 'x'").find("every finding") != std::string::npos);

    RunOptions options = misuse("race");
    options.checks = {"locks,race"};
    CHECK_THROWS_WITH_AS(Session{options}, "--check locks,race: did you mean races?", InputError);
}

TEST_CASE("the labs that race are caught at the lines that do") {
    struct Lab {
        const char *name, *variable, *code;
    };
    for (const Lab& lab :
         {Lab{"list-race", "list_head", "list_head = &node"}, Lab{"cli-only", "cli_balance", "cli_balance = seen + 1"},
          Lab{"counter", "plain_counter", "incl"}, Lab{"naive-lock", "naive_balance", "naive_balance = seen + 1"},
          Lab{"peterson", "peterson_balance", "peterson_balance = seen + 1"}}) {
        const Checked run = broken_lab(lab.name);
        INFO(run.text);
        CHECK(run.get("race").subjects == std::vector<std::string>{lab.variable});
        CHECK(points_at(run.get("race"), "writes", lab.code));
        if (lab.variable == std::string("naive_balance") || lab.variable == std::string("peterson_balance"))
            CHECK(points_at(run.get("exclusion"), "got it", "mark::lock_wait"));
    }
}

TEST_CASE("the deadlock lab has an order cycle, and the deadlock itself") {
    const Checked run = broken_lab("deadlock");
    INFO(run.text);
    CHECK(points_at(run.get("lock-order"), "wants", "second.lock.lock()"));
    CHECK(points_at(run.get("deadlock"), "waits for 'account A'", "second.lock.lock()"));
    CHECK(points_at(run.get("deadlock"), "it holds 'account B'", "first.lock.lock()"));
}

TEST_CASE("the lab of the interrupted holder") {
    const Checked run = broken_lab("irq-deadlock");
    INFO(run.text);
    CHECK(points_at(run.get("irq-unsafe"), "with interrupts on", "if (!packet_lock.lock()) return"));
    CHECK(points_at(run.get("irq-unsafe"), "in the handler", "if (packet_lock.lock()) {"));
    CHECK(says(run.get("deadlock"), "a handler waits for 'packets', whose holder it has interrupted"));
}

TEST_CASE("the lab of the lost wakeup") {
    const Checked run = broken_lab("lost-wakeup");
    INFO(run.text);
    CHECK(points_at(run.get("lost-wakeup"), "released 'mailbox'", "while (!mailbox.lock()->has_mail)"));
    CHECK(points_at(run.get("lost-wakeup"), "too early", "wakeup(&mailbox)"));
}

TEST_CASE("the lab that sleeps with a lock") {
    const Checked run = broken_lab("sleep-with-lock");
    INFO(run.text);
    CHECK(points_at(run.get("sleep-with-lock"), "waits on 'items'", "items_available.down()"));
    CHECK(points_at(run.get("sleep-with-lock"), "posts 'items'", "items_available.up()"));
}

TEST_CASE("the fixed labs are clean") {
    std::vector<std::string> commands;
    for (const char* name :
         {"list-race", "naive-lock", "cli-only", "peterson", "counter", "deadlock", "irq-deadlock", "busy-wait",
          "lost-wakeup", "sleep-with-lock", "thundering-herd", "priority-inversion", "false-sharing"})
        commands.push_back(fmt::format("lab {} fixed", name));
    const Checked run(typed(commands));
    INFO(run.text, run.console);
    CHECK(run.status == ExitStatus::Done);
    CHECK(run.console.find("FAULT") == std::string::npos);
}

// SMPSCOPE_FULL_TESTS=1 runs all of usertests.
TEST_CASE("usertests is clean") {
    const bool is_full = std::getenv("SMPSCOPE_FULL_TESTS") != nullptr;
    const Checked run(
        typed({is_full ? "usertests" : "usertests thread pipe process-exit process-kill file-name-race"}, 4));
    INFO(run.text, run.console);
    CHECK(run.status == ExitStatus::Done);
    CHECK(run.console.find("ALL TESTS PASSED") != std::string::npos);
}

TEST_CASE("locks that were held when a snapshot was saved are no finding after it") {
    const Scratch scratch;
    RunOptions saving = typed({"usertests thread pipe process-exit process-kill file-name-race"}, 4);
    saving.max_cycles = 6'000'000;  // while the program is read from the disk
    saving.save = scratch.path("snapshot");
    REQUIRE(Session(saving).run().reason == StopReason::CycleLimit);

    RunOptions restored = typed({}, 4);
    restored.restore = saving.save;
    restored.until = "ALL TESTS PASSED";
    restored.max_cycles = 300'000'000;
    const Checked run(restored);
    INFO(run.text, run.console);
    CHECK(run.status == ExitStatus::Done);
}

TEST_CASE("checking changes no cycle, and finds the same in lockstep") {
    RunOptions options = typed({"lab list-race broken"});
    const Checked fast(options);
    Session plain(options);
    plain.run();
    CHECK(plain.machine().engine().digest() == fast.digest);
    options.lockstep = true;
    CHECK(Checked(options).text == fast.text);
}

}  // namespace
}  // namespace smpscope
