// Completion and the man page, for a small made-up program.
#include <doctest/doctest.h>

#include "emu/base/text.h"
#include "emu/cli/completion.h"
#include "emu/cli/man_page.h"

namespace smpscope {
namespace {

Command kitchen() {
    const OptionSetter ignore = [](const std::string&) {};
    Command bake("bake", "Bake a cake");
    bake.option("--heat", "N", "degrees", ignore);
    bake.option("-r,--recipe", "NAME|FILE", ".cake files use \\ and 'quotes'", ignore);
    bake.option("--rack", "top|bottom", "where", ignore);
    bake.option("--quick", "", "a flag", ignore);
    bake.footer = "Example:\n  kitchen bake --heat 200";
    Command taste("taste", "Taste it");
    taste.option("CAKE", "", "[slice|crumb] and the cake", ignore).required = true;
    Command oven("oven", "Work the oven");
    oven.subcommands = {bake};
    Command program("kitchen", "Makes cakes");
    program.subcommands = {oven, taste};
    return program;
}

// The cursor is at the end of the line.
std::string offers(std::string_view line) {
    std::vector<std::string> words = split(line, ' ');
    const std::string typed = words.back();
    words.pop_back();
    const Completions found = complete(kitchen(), words, typed);
    return join(found.words, " ") + (found.files ? "+files" : "");
}

}  // namespace

TEST_CASE("completion offers what may stand at the cursor") {
    CHECK(offers("o") == "oven");
    CHECK(offers("--") == "--help --version");
    CHECK(offers("oven ") == "bake");
    CHECK(offers("help oven b") == "bake");
    CHECK(offers("oven bake --r") == "--recipe --rack");
    CHECK(offers("oven bake --quick ") == "--help --heat --recipe --rack --quick");
    CHECK(offers("oven bake --rack ") == "top bottom");
    CHECK(offers("oven bake --heat ").empty());
    CHECK(offers("oven bake -r ") == "+files");
    CHECK(offers("oven bake --recipe --rack --q") == "--quick");
    CHECK(offers("taste ") == "slice crumb+files");
    CHECK(offers("taste slice ") == "+files");
}

TEST_CASE("the man page has every command and option, and roff takes none of their text for its own") {
    const std::string page = man_page(kitchen());
    for (const char* part : {
             "\nkitchen \\- Makes cakes\n",
             "\n.SS \"kitchen oven bake [OPTIONS]\"\nBake a cake.\n",
             "\n.SS \"kitchen taste CAKE\"\n",
             "\n\\fB\\-r, \\-\\-recipe\\fR \\fINAME|FILE\\fR\n\\&.cake files use \\e and \\(aqquotes\\(aq\n",
             "\nExample:\n.EX\n  kitchen bake \\-\\-heat 200\n.EE\n",
         }) {
        CHECK_MESSAGE(page.find(part) != std::string::npos, std::string(part), " is not in:\n", page);
    }
}

}  // namespace smpscope
