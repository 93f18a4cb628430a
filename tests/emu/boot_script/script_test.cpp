// Scripts are read, refused, run and judged. Most boot the probe kernel, whose shell answers a line with [line].
#include <doctest/doctest.h>

#include "emu/base/json.h"
#include "emu/boot_script/results.h"
#include "emu/machine/machine.h"
#include "tests/emu/machine/probe.h"
#include "tests/emu/run/process.h"

namespace smpscope::boot_script {
namespace {

Script parsed(const std::string& text) { return Script::parse(TomlNode::parse(text, "dir/t.toml"), "dir/t.toml"); }

std::string probing(const std::string& what, const std::string& rest) {
    return fmt::format("kernel = '{}'\nappend = '{}'\ncpus = 1\nmemory = '4M'\n{}", probe_kernel, what, rest);
}

// "ok ..." or all that is said of the failure.
std::string outcome_of(const std::string& text) {
    const Script script = parsed(text);
    const Case test = cases_of(script).front();
    return verdict_text(test, run_case(test), false);
}

struct Ran {
    explicit Ran(const std::vector<std::string>& words) {
        Process process(words);
        process.close_input();
        status = process.wait();
        text = process.output + process.errors;
    }
    int status = 0;
    std::string text;
};

TEST_CASE("a script goes on from a snapshot that was saved at the prompt") {
    const Scratch scratch;
    RunOptions options = probe("shell");
    options.exec = {"one"};
    options.save = scratch.path("booted");
    Machine machine(options);
    machine.run();
    machine.save();
    const std::string steps = fmt::format("restore = '{}'\n[[step]]\nsend = 'two'\nexpect = '^.two.$'", options.save);
    CHECK(outcome_of(probing("shell", steps)).starts_with("ok"));
}

TEST_CASE("a mistake in a script is refused with its line and a remedy") {
    const std::pair<const char*, const char*> cases[] = {
        {"expect = 'x'\nmax-cycle = 5", "dir/t.toml:2: unknown key max-cycle: did you mean max-cycles?"},
        {"[[step]]\nsend = 'ls'\nexpct = 'x'", "t.toml:3: unknown key step.expct: did you mean expect?"},
        {"[[step]]\nexpect = 'x'\ncpus = 2", "t.toml:3: cpus is a key of the script"},
        {"[[budget]]\nlock = 'a'\ncontention = {max = 1}",
         "t.toml:3: unknown key budget.contention: did you mean contentions?"},
        {"[[budget]]\ncycles = 5", "write cycles = { max = N }"},
        {"[[budget]]\ncycles = {min = 0}", "allows any value"},
        {"[[budget]]\nlock = 'a'", "limits nothing"},
        {"cpus = 2\n[[step]]\nsend = 'ls'", "dir/t.toml: the script checks nothing"},
        {"expect = []", "checks nothing"},
        {"expect = 'a*'", "any text matches this"},
        {"expect = 'f(x'", "t.toml:1: expect = f(x: not a regular expression"},
        {"exit = 0\ncpus = [1,\n 65]", "t.toml:3: cpus = 65: must be between 1 and 64"},
        {"exit = 0\ncpus = []", "makes no case"},
        {"exit = 0\nseed = {from = 0, to = 1e9}", "more than 10000 cases"},
        {"exit = 2", "must be a status"},
        {"golden = '{cpu}.txt'", "braces must hold the name of an option"},
        {"format = 2\nnovelty = 1", "needs a newer one"},
    };
    for (const auto& [text, message] : cases)
        CHECK(refusal([script = text] { parsed(script); }) == Containing{message});
}

TEST_CASE("lists make a matrix, and paths start at the script") {
    const Script script = parsed(
        "cpus = [1, 2]\nset = [[], ['a=1', 'b=2']]\ndisk = ['none', 'fs.img']\nmachine = 'textbook'\ngolden = "
        "'{cpus}.txt'");
    const std::vector<Case> cases = cases_of(script);
    REQUIRE(cases.size() == 4);
    CHECK(cases[3].title() == "t [cpus=2 set=a=1,b=2]");
    CHECK(cases[2].options.set.empty());
    CHECK(cases[2].options.disks == std::vector<std::string>{"none", "dir/fs.img"});
    CHECK(cases[2].options.machine == "textbook");
    CHECK(cases[2].golden == "dir/2.txt");
}

TEST_CASE("a match may span lines that come one by one") {
    const Pattern pattern(TomlNode::parse("p = '^b\\nc+\\nd$'", "t").at("p"));
    Search search(pattern);
    for (const char* text : {"ab\n", "ab\nb\n", "ab\nb\ncc\n"}) CHECK_FALSE(search.find_in(text));
    CHECK(search.find_in("ab\nb\ncc\nd\n").value().begin == 3);
}

TEST_CASE("steps see what follows the echo, in order, up to the prompt") {
    const auto with_step = [](const std::string& rest) { return outcome_of(probing("shell", "[[step]]\n" + rest)); };
    CHECK(with_step("send = 'one'\nexpect = ['^\\[o', 'ne\\]$']").starts_with("ok"));
    CHECK(with_step("send = 'one'\nexpect = '^one'") ==
          Containing{"the prompt came back, after this:\n      | [one]\n"});
    CHECK(with_step("send = 'one'\nexpect = ['ne', 'o']") == Containing{"expected  /o/ from `one`"});
    CHECK(with_step("send = 'one'\n[[step]]\nsend = 'two'\nexpect = 'one'").starts_with("FAIL"));
    CHECK(with_step("send = 'one'\nreject = 'two'\n[[step]]\nsend = 'two'").starts_with("ok"));
    CHECK(with_step("send = 'one'\nreject = 'n'") == Containing{"actual    [one]\n"});
    CHECK(with_step("expect = '^\\$ $'\n[[step]]\ntype = \"a\\r\"\nexpect = '\\[a\\]'").starts_with("ok"));
    CHECK(with_step("send = 'exit'\n[[step]]\nsend = 'late'\nexpect = 'late'") ==
          Containing{"the prompt '$ ', to send `late`"});
}

TEST_CASE("time-outs are guest cycles") {
    const auto with_timeout = [](const char* cycles) {
        return outcome_of(probing("shell", fmt::format("[[step]]\nsend = 'decoy'\ntimeout = {}", cycles)));
    };
    CHECK(with_timeout("9e9").starts_with("ok"));
    CHECK(with_timeout("5e6") == Containing{"its timeout of 5,000,000 cycles ran out"});
    CHECK(outcome_of(probing("chatter", "max-cycles = 1e5\nexpect = 'chatter'")) ==
          Containing{"exit status 4: the guest reached --max-cycles"});
    CHECK(outcome_of(probing("chatter", "reject = 'chatter'")) == Containing{"nothing that matches /chatter/"});
}

TEST_CASE("the ending is checked, whether or not the script speaks of it") {
    CHECK(outcome_of(probing("panic", "expect = 'oh no'")) ==
          Containing{"expected  exit status 0\n    actual    exit status 3"});
    CHECK(
        outcome_of(probing("panic", "exit = 3\ndiagnosis = 'panicked'\n[[step]]\nexpect = 'oh no'")).starts_with("ok"));
    CHECK(outcome_of(probing("panic", "exit = 3\ndiagnosis = 'deadlock'")).starts_with("FAIL"));
    CHECK(outcome_of(probing("power-off", "exit = 1")).starts_with("FAIL"));
    CHECK(outcome_of(probing("power-off", "expect = 'never'")).starts_with("FAIL"));
}

TEST_CASE("a failure's replay command makes the same run, and budgets count as the reports do") {
    const Scratch scratch;
    const Script script =
        parsed(fmt::format("stats = '{}'\ntrace = '{}'\nmemory = '16M'\nexec = 'echo first'\n[[step]]\nsend = 'lab "
                           "false-sharing broken'\nexpect = 'times as long'\n"
                           "[[budget]]\nlock = 'kmem'\nacquisitions = {{max = 0}}\n[[budget]]\nline = "
                           "'stats.hits'\ntransfers = {{max = 0}}\n"
                           "[[budget]]\nlock = 'kmem'\nfrom-step = 1\nacquisitions = {{min = 1}}\n[[budget]]\nlock = "
                           "'kmen'\ncontentions = {{max = 9}}",
                           scratch.path("stats"), scratch.path("trace")));
    const Verdict verdict = run_case(cases_of(script).front());
    REQUIRE(verdict.failures.size() == 3);
    CHECK(verdict.failures[2].actual == Containing{"did you mean kmem?"});
    CHECK(verdict.readings[2].value < verdict.readings[0].value);

    const std::string statistics = scratch.read("stats");
    scratch.write("stats", "");
    REQUIRE(verdict.replay.starts_with("smpscope run "));
    REQUIRE(std::system(fmt::format("'{}'/{} > /dev/null", SMPSCOPE_BINARY_DIR, verdict.replay).c_str()) == 0);
    CHECK(scratch.read("stats") == statistics);
    const auto reported = [&](const char* table, const char* option, const char* name, const char* figure) {
        return Json::parse(Ran({"report", table, scratch.path("trace"), option, name, "--whole", "--json"}).text)
            .at(table)
            .items()
            .at(0)
            .at(figure)
            .as_count();
    };
    CHECK(verdict.readings[0].value == reported("locks", "--lock", "kmem", "acquisitions"));
    CHECK(verdict.readings[1].value == reported("lines", "--symbol", "stats.hits", "transfers"));
}

TEST_CASE("the exit status is 1 for a wrong expectation or a broken budget, and 2 for a wrong script") {
    const Scratch scratch;
    const auto status_of = [&](const std::string& rest) {
        return Ran({"test", scratch.write("t.toml", probing("panic", rest))}).status;
    };
    CHECK(status_of("exit = 3") == 0);
    CHECK(status_of("exit = 3\nexpect = 'oh yes'") == 1);
    CHECK(status_of("exit = 3\n[[budget]]\ncycles = {max = 10}") == 1);
    CHECK(status_of("exit = 3\nexpects = 'oh no'") == 2);
    CHECK(status_of("") == 2);
    CHECK(status_of("exit = 3\ninitrd = 'missing'") == 2);
    CHECK(status_of("exit = 3\nseed = [1, 2]\nstats = 'shared.json'") == 2);
    CHECK(Ran({"test", scratch.write("t.toml", probing("panic", "exit = 3")), "--junit", scratch.path("t.toml")})
              .status == 2);
}

TEST_CASE("--update writes a golden transcript only from a run that passes") {
    const Scratch scratch;
    const std::string path =
        scratch.write("t.toml", probing("shell", "golden = 'golden/t.txt'\n[[step]]\nsend = 'one'\nexpect = 'one'"));
    CHECK(Ran({"test", path}).text == Containing{"--update writes it"});
    CHECK(Ran({"test", path, "--update"}).status == 0);
    CHECK(Ran({"test", path, "--update", "--append", "panic"}).status == 1);
    CHECK(scratch.read("golden/t.txt") == "$ one\n[one]\n$\n");
    scratch.write("golden/t.txt", "\xef\xbb\xbf$ one\r\n[one]\r\n$ ");
    CHECK(Ran({"test", path}).status == 0);
    scratch.write("golden/t.txt", "$ one\n[two]\n$\n");
    CHECK(Ran({"test", path}).text == Containing{"t.txt:2\n    expected  these lines:\n      | [two]"});
}

TEST_CASE("shards share out the cases, and JUnit XML has each") {
    const Scratch scratch;
    scratch.write("a.toml", probing("panic", "name = 'a <&> b'\nseed = [0, 1, 2]\nexit = 3"));
    scratch.write("b.toml", probing("shell", "[[step]]\ntype = \"<\\u0001\\n\"\nexpect = 'x'\ntimeout = 1e7"));
    CHECK(Ran({"test", scratch.path(""), "--shard", "1/2"}).text == Containing{"[seed=2]"});
    const Ran second({"test", scratch.path(""), "--shard", "2/2", "--junit", scratch.path("junit.xml")});
    CHECK(second.text == Containing{"b.toml' --verbose\n1 passed, 1 failed\n"});
    CHECK(scratch.read("junit.xml") == Containing{R"(tests="2" failures="1" errors="0")"});
    CHECK(scratch.read("junit.xml") == Containing{R"(name="a &#60;&#38;&#62; b [seed=1]")"});
    CHECK(scratch.read("junit.xml") == Containing{"| [&#60;\\x01]"});
}

TEST_CASE("the sample of format 1 passes") {
    CHECK(Ran({"test", SMPSCOPE_SOURCE_DIR "/tests/emu/boot_script/samples/format-1.toml"}).text ==
          Containing{"\n4 passed\n"});
}

}  // namespace
}  // namespace smpscope::boot_script
