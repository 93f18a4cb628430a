#include "emu/cli/man_page.h"

#include <cctype>

#include "emu/base/file.h"
#include "emu/base/text.h"

namespace smpscope {
namespace {

constexpr std::string_view man_description = R"(.SH DESCRIPTION
.B smpscope
emulates an x86 multiprocessor with its caches, and boots a bundled kernel or one of yours.
It records what every memory access cost, and reports which lock or cache line took the time.
The same inputs always give the same run, whether or not it is traced.
.PP
The guest's serial console is standard output.
The program's own messages go to standard error.
Each command shows its options with
.BR \-\-help .
)";

constexpr std::string_view man_ending = R"(.SH EXIT STATUS
.TP
.B 0
Done.
.TP
.B 1
A test, a budget or a checker failed, or the guest reported failure.
.TP
.B 2
Bad usage or bad input.
.TP
.B 3
The guest crashed: a panic, a triple fault, or a feature that is not emulated.
.TP
.B 4
The guest hung, deadlocked or reached
.BR \-\-max\-cycles .
.SH SEE ALSO
The full manual is installed in
.IR share/doc/smpscope ,
usually under
.IR /usr .
)";

// One line that roff prints as it is, so that it can be pasted into a shell.
std::string roff_text(std::string_view text) {
    std::string escaped = text.starts_with('.') ? "\\&" : "";
    for (const char character : text) {
        switch (character) {
        case '\\': escaped += "\\e"; break;
        case '-': escaped += "\\-"; break;
        case '\'': escaped += "\\(aq"; break;
        case '`': escaped += "\\(ga"; break;
        case '"': escaped += "\\(dq"; break;
        case '\n': escaped += ' '; break;
        default: escaped += character;
        }
    }
    return escaped;
}

// Lines that are indented are laid out by hand; the others are prose.
std::string roff_footer(std::string_view footer) {
    std::string page;
    bool verbatim = false;
    for (const std::string& line : split(footer, '\n')) {
        if (line.empty()) continue;
        if (const bool indented = line.starts_with(' '); indented != std::exchange(verbatim, indented)) {
            page += indented ? ".EX\n" : ".EE\n";
        }
        page += fmt::format("{}{}\n", verbatim ? "" : ".PP\n", roff_text(line));
    }
    return page + (verbatim ? ".EE\n" : "");
}

std::string roff_option(const Option& option) {
    std::string term = option.is_positional()
                           ? fmt::format("\\fI{}\\fR", roff_text(option.names))
                           : fmt::format("\\fB{}\\fR", roff_text(join(split(option.names, ','), ", ")));
    if (!option.value_name.empty()) term += fmt::format(" \\fI{}\\fR", roff_text(option.value_name));
    return fmt::format(".TP\n{}\n{}\n", term, roff_text(option.help));
}

std::string synopsis_of(const Command& command, const std::string& path) {
    bool has_options = command.raw_action != nullptr;
    std::string operands;
    for (const Option& option : command.options) {
        has_options = has_options || !option.is_positional();
        if (!option.is_positional()) continue;
        const std::string name = option.names + (option.repeatable ? "..." : "");
        operands += option.required ? " " + name : " [" + name + "]";
    }
    return path + (has_options ? " [OPTIONS]" : "") + operands + (command.subcommands.empty() ? "" : " COMMAND");
}

std::string roff_command(const Command& command, const std::string& parents) {
    const std::string path = parents + ' ' + command.name;
    std::string page =
        fmt::format(".SS \"{}\"\n{}.\n", roff_text(synopsis_of(command, path)), roff_text(command.summary));
    if (command.raw_action) page += fmt::format("For its options, run \\fB{}\\fR.\n", roff_text(path + " --help"));
    for (const Option& option : command.options) page += roff_option(option);
    page += roff_footer(command.footer);
    for (const Command& child : command.subcommands) page += roff_command(child, path);
    return page;
}

}  // namespace

std::string man_page(const Command& program) {
    std::string title = program.name;
    for (char& letter : title) letter = static_cast<char>(std::toupper(static_cast<unsigned char>(letter)));
    // No date, so that the same source gives the same page.
    std::string page = fmt::format(
        ".TH {0} 1 \"\" \"{1} " SMPSCOPE_VERSION
        "\" \"User Commands\"\n.nh\n.ad l\n"
        ".SH NAME\n{1} \\- {2}\n"
        ".SH SYNOPSIS\n.B {1}\n.I COMMAND\n.RI [ OPTIONS ]\n.br\n.B {1}\n.BR \\-\\-help \" | \" \\-\\-version\n",
        title, program.name, roff_text(program.summary));
    page += man_description;
    page += roff_footer(program.footer) + ".SH COMMANDS\n";
    for (const Command& command : program.subcommands) page += roff_command(command, program.name);
    return page += man_ending;
}

Command manual_command(const Command& program) {
    Command command("manual", "Print the man page");
    command.footer = "Read it with:\n  smpscope manual | man -l -";
    command.action = [&program] {
        print_output(man_page(program));
        return ExitStatus::Done;
    };
    return command;
}

}  // namespace smpscope
