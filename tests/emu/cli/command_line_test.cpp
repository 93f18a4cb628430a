#include "emu/cli/command_line.h"

#include <doctest/doctest.h>

#include "tests/emu/base/scratch.h"

namespace smpscope {
namespace {

using Words = std::vector<std::string>;

struct Program {
    Program() {
        Command work("work", "");
        work.option("FILE", "", "", files).required = true;
        work.option("--exec", "COMMAND", "", commands);
        work.count("-n,--cpus", "", cpus, 1, 64);
        work.flag("--json", "", json);
        work.choice("--format", {"text", "csv"}, "", format);
        work.action = [] { return ExitStatus::Hung; };
        Command raw("raw", "");
        raw.raw_action = [this](const Words& words) {
            files = words;
            return ExitStatus::Failed;
        };
        root.subcommands = {work, raw};
    }
    std::string error_of(const Words& words) {
        return refusal([&] { dispatch(root, words); });
    }

    Command root{"tool", ""};
    Words files, commands;
    unsigned cpus = 0;
    bool json = false;
    std::string format;
};

TEST_CASE_FIXTURE(Program, "options and arguments mix in any order, and each value stays one word") {
    CHECK(dispatch(root, {"work", "--exec", "a b", "x", "--cpus=2", "--exec", "[c,d]", "y", "--json", "-n", "0x8",
                          "--exec", "", "--exec", "work"}) == ExitStatus::Hung);
    CHECK(files == Words{"x", "y"});
    CHECK(commands == Words{"a b", "[c,d]", "", "work"});
    CHECK(cpus == 8);
    CHECK(json);
}

TEST_CASE_FIXTURE(Program, "a value may start with a dash") {
    dispatch(root, {"work", "--exec", "--json", "--", "-x"});
    CHECK(commands == Words{"--json"});
    CHECK(files == Words{"-x"});
    CHECK(!json);
}

TEST_CASE_FIXTURE(Program, "a command with its own syntax gets its words untouched") {
    CHECK(dispatch(root, {"raw", "-help", "--", "--x=1"}) == ExitStatus::Failed);
    CHECK(files == Words{"-help", "--", "--x=1"});
}

TEST_CASE_FIXTURE(Program, "bad usage is one line with a remedy") {
    CHECK(error_of({"wrok"}) == "unknown command wrok: did you mean work?");
    CHECK(error_of({"work", "x", "--cups=2"}) == "unknown option --cups: did you mean --cpus?");
    CHECK(error_of({"work", "x", "--cpus", "0"}) == "--cpus 0: must be between 1 and 64");
    CHECK(error_of({"work", "x", "--format", "cvs"}) == "--format cvs: did you mean csv?");
    CHECK(error_of({"work"}) == "FILE is required: see `tool work --help`");
    CHECK(error_of({"work", "x", "--cpus"}) == "--cpus needs a value: see `tool work --help`");
    CHECK(error_of({"work", "x", "--json=maybe"}) == "--json maybe: must be true or false");
}

}  // namespace
}  // namespace smpscope
