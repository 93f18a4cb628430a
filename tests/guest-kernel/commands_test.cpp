// `smpscope guest`, from a copy of the program in a folder of its own.
#include <doctest/doctest.h>
#include <fmt/core.h>

#include "emu/base/file.h"
#include "emu/base/text.h"
#include "emu/base/text_file.h"
#include "emu/guest_tools/files.h"
#include "tests/guest-kernel/shell.h"

namespace smpscope::guest_test {
namespace {

class Installed {
public:
    Installed() {
        std::filesystem::create_directories(folder_ / "my wörk/tmp");
        std::filesystem::copy_file(SMPSCOPE_BINARY_DIR "/smpscope", path("smpscope"));
    }

    [[nodiscard]] std::string path(std::string_view name) const { return folder_.path() / "my wörk" / name; }
    [[nodiscard]] std::vector<u8> contents(std::string_view name) const { return read_file(path(name), 1 << 26); }
    [[nodiscard]] Result run(std::string_view line) const {
        return run_shell(
            fmt::format("cd {} && export PATH=\"$PWD:$PATH\" TMPDIR=\"$PWD/tmp\" && {}", shell_quote(path("")), line));
    }

private:
    guest_tools::TemporaryFolder folder_;
};

}  // namespace

TEST_CASE("a user's lock is compiled, run and reported") {
    const Installed here;
    const Result run = here.run(
        "smpscope guest example > my_lock.cpp && smpscope guest cc my_lock.cpp --flag=-Werror --flag=-Wconversion && "
        "smpscope run --add my_lock --exec my_lock --trace t.trace");
    REQUIRE_MESSAGE(run.has(": correct\n"), run.text);
    CHECK(lock_report(here.path("t.trace"), "my_lock").at("acquisitions").as_count() == 4 * 500);
    CHECK(std::filesystem::is_empty(here.path("tmp")));
}

TEST_CASE("a user's program gets what C++ promises") {
    const Installed here;
    write_file(here.path("a.cpp"), R"(#include <smpscope.h>
        struct Base { virtual ~Base() {} virtual int value() = 0; };
        struct Derived : Base { int pid = getpid(); int value() override { return pid > 1 ? ANSWER : 0; } } global;
        int twice(int);
        int main(int argc, char** argv) {
            static Base* base = new Derived;
            print("{} {} {} {} {:04x} {:<3}| {}\n", argc, argv[1], twice(global.value()), base->value(), 255, 'c', -5);
        })");
    write_file(here.path("b.cpp"), "int twice(int n) { return 2 * n; }");
    const Result run =
        here.run("smpscope guest cc a.cpp b.cpp -D ANSWER=21 -O0 && smpscope run --add a --exec 'a x || poweroff 1'");
    CHECK_MESSAGE(run.has("2 x 42 21 00ff c  | -5\n"), run.text);
    CHECK(run.status == 0);
}

TEST_CASE("a failed compilation says why and harms no file") {
    const Installed here;
    write_file(here.path("bad.cpp"), "int missing(); int main() { return missing(); }");
    write_file(here.path("bad"), "the last good program");
    const std::pair<const char*, const char*> cases[] = {
        {"bad.cpp", "missing"},
        {"none.cpp", "none.cpp: "},
        {"bad.cpp -o bad.cpp", "input"},
        {"bad.cpp --compiler no-such-compiler", "install g++"},
    };
    for (const auto& [arguments, cause] : cases) {
        const Result run = here.run(fmt::format("smpscope guest cc {}", arguments));
        INFO(run.text);
        CHECK(run.status == 2);
        CHECK(run.has(cause));
    }
    CHECK(read_text_file(here.path("bad")).starts_with("the last good program"));
    CHECK(read_text_file(here.path("bad.cpp")).starts_with("int missing"));
}

TEST_CASE("the exported files are those of the build, and a disk that was written to is not overwritten") {
    const Installed here;
    REQUIRE(here.run("smpscope guest export out --sources && smpscope guest export out").status == 0);
    for (const std::string name : {"kernel.elf", "disk.img"}) {
        CHECK((here.contents("out/" + name) == read_file(SMPSCOPE_BINARY_DIR "/guest-kernel/" + name, 1 << 26)));
    }
    CHECK((here.contents("out/guest-kernel/fs/pipe.cpp") ==
           read_file(SMPSCOPE_SOURCE_DIR "/guest-kernel/fs/pipe.cpp", 1 << 26)));

    const std::string boot = "smpscope run --kernel out/kernel.elf --disk out/disk.img --write-disks --exec ";
    REQUIRE(here.run(boot + "'echo kept > f'").status == 0);
    CHECK(here.run("smpscope guest export out").status == 2);
    CHECK(here.run(boot + "'cat f'").has("\nkept\n"));
    CHECK(here.run("smpscope guest check out/disk.img").has("consistent"));
    CHECK(here.run("smpscope guest check out/kernel.elf").status == 2);
    CHECK(here.run("smpscope guest export out --force && " + boot + "'cat f'").has("no such file"));
}

TEST_CASE("the guest's files hold no path of the checkout or the build") {
    std::vector<bundle::File> files = bundle::programs();
    files.push_back({"kernel", {bundle::kernel().begin(), bundle::kernel().end()}});
    for (const bundle::File& file : files) {
        const std::string_view text(reinterpret_cast<const char*>(file.bytes.data()), file.bytes.size());
        CHECK_MESSAGE(text.find(SMPSCOPE_SOURCE_DIR "/guest-kernel") == std::string_view::npos, file.name);
        CHECK_MESSAGE(text.find(SMPSCOPE_BINARY_DIR) == std::string_view::npos, file.name);
    }
}

TEST_CASE("a shell script works however an editor has saved it") {
    const Installed here;
    write_file(here.path("plain"), "echo one\necho two");
    write_file(here.path("windows"),
               "\xef\xbb\xbf"
               "echo one\r\n\r\necho two\r\n");
    write_file(here.path("wide"), std::string_view("\xff\xfe"
                                                   "e\0c\0h\0o\0\n\0",
                                                   12));
    const Result run =
        here.run("smpscope run --add plain --add windows --add wide --exec 'sh plain; sh windows; sh wide'");
    CHECK_MESSAGE(run.has("one\ntwo\none\ntwo\nsh: this is not ASCII or UTF-8"), run.text);
}

}  // namespace smpscope::guest_test
