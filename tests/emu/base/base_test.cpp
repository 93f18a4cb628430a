#include <doctest/doctest.h>

#include "emu/base/json.h"
#include "emu/base/numbers.h"
#include "emu/base/text.h"
#include "emu/base/text_file.h"
#include "emu/base/toml.h"
#include "tests/emu/base/scratch.h"

namespace smpscope {
namespace {

using namespace std::string_literals;

TEST_CASE("counts take their usual spellings") {
    for (const char* text : {"2000000000", "2_000_000_000", "2,000,000,000", "2e9", "2E+9", "0.2e10", "2G", "2000M",
                             "0x77359400", " 2e9 "})
        CHECK_MESSAGE(parse_count(text) == 2'000'000'000, text);
    CHECK(parse_count("18446744073709551615") == ~u64{0});
    CHECK(parse_count("9007199254740993") == (u64{1} << 53) + 1);
    CHECK(parse_count("010") == 10);
}

TEST_CASE("what is not a whole count is refused, never rounded or wrapped") {
    for (const char* text : {"", "-1", "1.5", "1,2", "1,2,4", "1e-1", "e9", "2e", "0x", "k", "4 cpus", "1e20", "1e999",
                             "18446744073709551616", "0xffffffffffffffff0", "99999999999T"})
        CHECK_MESSAGE(!refusal([&] { parse_count(text); }).empty(), text);
    CHECK(refusal([] { parse_count("65", 1, 64); }) == "must be between 1 and 64");
}

TEST_CASE("sizes count in powers of 1024") {
    for (const char* text : {"512M", "512m", "512MiB", "512 MB", "0.5G", "524288K", "536870912", "0x20000000"})
        CHECK_MESSAGE(parse_size(text) == 512 << 20, text);
    CHECK(parse_size("512", 0, ~u64{0}, 1 << 20) == 512 << 20);
    CHECK(parse_size("512B", 0, ~u64{0}, 1 << 20) == 512);
    CHECK(refusal([] { parse_size("4G", 1024, 3U << 30); }) == "must be between 1K and 3G");
    CHECK(format_size(1536 << 10) == "1536K");
    CHECK(format_count(1'234'567) == "1,234,567");
}

TEST_CASE("typed text reads the same in every encoding and line ending") {
    for (const std::string& bytes : {"a\xc3\xa9\nb"s,
                                     "\xef\xbb\xbf"
                                     "a\xc3\xa9\r\nb"s,
                                     "a\xe9\rb"s,
                                     "\xff\xfe"
                                     "a\0\xe9\0\r\0\n\0b\0"s,
                                     "\xfe\xff\0a\0\xe9\0\n\0b"s, "a\0\xe9\0\n\0b\0"s})
        CHECK(decode_text(std::vector<u8>(bytes.begin(), bytes.end())) == "aé\nb");
    CHECK(decode_text(std::vector<u8>{0xff, 0xfe, 0, 0, 'a', 0, 0, 0, 0xe9, 0, 0, 0}) == "aé");
    CHECK(decode_text(std::vector<u8>{0, 0, 0, 'a', 0, 0, 0, 0xe9}) == "aé");
    CHECK(decode_text(std::vector<u8>{0xff, 0xfe, 0x3d, 0xd8, 0x00, 0xde}) == "\U0001f600");
}

TEST_CASE("reading stops at the limit, even from a file without an end") {
    const Scratch scratch;
    const std::string path = scratch.write("ten", "0123456789");
    CHECK(read_file(path, 10).size() == 10);
    CHECK(refusal([&] { read_file(path, 9); }) == Containing{"too large"});
    CHECK(refusal([] { read_file("/dev/zero", 1 << 20); }) == "/dev/zero: too large: the limit is 1M");
    CHECK(refusal([&] { read_file(scratch.path(""), 9); }) == Containing{"Is a directory"});
    CHECK(refusal([&] { read_file(scratch.path("none"), 9); }) == Containing{"No such file"});
}

TEST_CASE("an output that is an input under another name is refused and left whole") {
    const Scratch scratch;
    const std::vector inputs{scratch.write("input", "precious")};
    std::filesystem::create_symlink(inputs[0], scratch.path("soft"));
    std::filesystem::create_hard_link(inputs[0], scratch.path("hard"));
    for (const char* name : {"input", "./input", "soft", "hard"})
        CHECK(refusal([&] { write_file(scratch.path(name), "x", inputs); }) == Containing{"also an input"});
    CHECK(scratch.read("input") == "precious");
    CHECK(refusal([&] { check_outputs(std::vector{scratch.path("new"), scratch.path("./new")}, {}); }) ==
          Containing{"two outputs"});
    CHECK_NOTHROW(check_outputs(std::vector{"/dev/null"s, "/dev/null"s}, {}));
}

TEST_CASE("an output that cannot be written is found before any other is emptied") {
    const Scratch scratch;
    CHECK(refusal([&] { check_outputs(std::vector{scratch.path("no/folder")}, {}); }) == Containing{"No such file"});
    CHECK(refusal([&] { check_outputs(std::vector{scratch.path("")}, {}); }) == Containing{"Is a directory"});
}

TEST_CASE("a legacy code page is refused in a value and harmless in a comment") {
    const Scratch scratch;
    CHECK(TomlNode::read(scratch.write("a", "# caf\xe9\nx = 1")).at("x").as_count() == 1);
    CHECK(refusal([&] { TomlNode::read(scratch.write("b", "\nx = 'caf\xe9'")); }) ==
          Containing{"b:2: this line is not UTF-8"});
}

TEST_CASE("a full disk is reported") {
    CHECK(refusal([] { write_file("/dev/full", "x"); }) == "/dev/full: cannot write: No space left on device");
}

TEST_CASE("guest text cannot steer a terminal") {
    CHECK(printable("é\x1b[2J\n\xff\xc2\x9b\xc0\xaf") == R"(é\x1b[2J\n\xff\xc2\x9b\xc0\xaf)");
    CHECK(printable("\xe2\x80\xae") == R"(\xe2\x80\xae)");
}

TEST_CASE("a word is quoted for the shell only if it has to be") {
    CHECK(shell_quote("l2.latency=14") == "l2.latency=14");
    CHECK(shell_quote("it's $x") == R"('it'\''s $x')");
    CHECK(shell_quote("") == "''");
}

TEST_CASE("a misspelling gets the nearest word, and nonsense gets the list") {
    const std::vector<std::string> words{"cpus", "max-cycles", "memory"};
    CHECK(suggest("cups", words) == "did you mean cpus?");
    CHECK(suggest("MAX_CYCLES", words) == "did you mean max-cycles?");
    CHECK(suggest("mem", words) == "did you mean memory?");
    CHECK(suggest("banana", words) == "choose from cpus, max-cycles, memory");
}

TEST_CASE("JSON keeps its order and its 64 bits, and stays valid whatever the bytes") {
    const Json document = Json::object({{"z", ~u64{0}}, {"a", Json::array({-1, 0.5, true, Json(), "\"\n"})}});
    CHECK(document.dump_line() == R"({"z":18446744073709551615,"a":[-1,0.5,true,null,"\"\n"]})");
    CHECK(Json::parse(document.dump()) == document);
    CHECK(Json("\xff").dump_line() == "\"\ufffd\"");
    CHECK(refusal([] { Json::parse("{"); }) == Containing{"not JSON"});
    CHECK(refusal([] { Json::parse(std::string(100'000, '[')); }) == Containing{"nested"});
    CHECK(refusal([&] { return document.at("z").as_string(); }) == Containing{"a string"});
}

TEST_CASE("TOML errors name the file, the line and the key") {
    const TomlNode file = TomlNode::parse("z = 2e9\nlist = [1, 2]\n[l2]\nwyas = 0\n", "my.toml");
    CHECK(file.members()[0].as_count() == 2'000'000'000);
    CHECK(file.at("list").as_list().size() == 2);
    CHECK(refusal([&] { return file.at("l2").at("wyas").as_count(1, 32); }) ==
          "my.toml:4: l2.wyas = 0: must be between 1 and 32");
    CHECK(refusal([&] { file.at("l2").check_keys({"size", "ways"}); }) ==
          "my.toml:4: unknown key l2.wyas: did you mean ways?");
    CHECK(refusal([] { TomlNode::parse("\nsize = 32K\n", "my.toml"); }) ==
          Containing{"my.toml:2: not valid TOML at `size = 32K`"});
}

}  // namespace
}  // namespace smpscope
