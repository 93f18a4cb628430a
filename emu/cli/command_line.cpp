#include "emu/cli/command_line.h"

#include <CLI/CLI.hpp>

#include <csignal>

#include "emu/base/file.h"
#include "emu/base/text.h"

namespace smpscope {
namespace {

// Shows an option as "--cpus N", without the parser's notes on types and repetition.
class PlainHelp : public CLI::Formatter {
    std::string make_option_opts(const CLI::Option* option) const override {
        return option->get_type_name().empty() ? "" : " " + option->get_type_name();
    }
};

void declare_option(CLI::App& app, const Option& option) {
    const std::string name = option.long_name();
    const auto set_all = [&option, name](const CLI::results_t& values) {
        for (const std::string& value : values) at_place(name + ' ' + shell_quote(value), [&] { option.set(value); });
        return true;
    };
    CLI::Option* added = nullptr;
    if (!option.is_positional() && option.value_name.empty()) {
        added =
            app.add_flag(option.names, option.help)->each([set_all](const std::string& value) { set_all({value}); });
    } else {
        added = app.add_option(option.names, set_all, option.help)->type_name(option.value_name);
        added->multi_option_policy(option.repeatable ? CLI::MultiOptionPolicy::TakeAll
                                                     : CLI::MultiOptionPolicy::TakeLast);
        if (option.repeatable && option.is_positional()) added->expected(1, -1)->allow_extra_args();
    }
    added->required(option.required)->group(option.group);
}

void declare_command(CLI::App& app, const Command& command) {
    app.footer(command.footer)->allow_extras()->require_subcommand(0, 1);
    for (const Option& option : command.options) declare_option(app, option);
    for (const Command& child : command.subcommands)
        declare_command(*app.add_subcommand(child.name, child.summary)->group("Commands"), child);
}

const Command* find_subcommand(const Command& command, const std::string& name) {
    const auto found = std::ranges::find(command.subcommands, name, &Command::name);
    return found == command.subcommands.end() ? nullptr : &*found;
}

[[noreturn]] void refuse_word(const Command& command, const std::string& path, const std::string& word) {
    const bool is_option = word.starts_with('-');
    const std::string name = is_option ? split(word, '=').front() : word;
    std::vector<std::string> valid;
    if (is_option) {
        for (const Option& option : command.options) valid.push_back(option.long_name());
    } else {
        for (const Command& child : command.subcommands) valid.push_back(child.name);
    }
    const std::string_view what = is_option ? "unknown option" : valid.empty() ? "unexpected word" : "unknown command";
    const auto nearest = nearest_word(name, valid);
    throw InputError("{} {}: {}", what, shell_quote(name),
                     nearest ? fmt::format("did you mean {}?", *nearest) : fmt::format("see `{} --help`", path));
}

}  // namespace

ExitStatus dispatch(const Command& program, const std::vector<std::string>& words) {
    if (const Command* command = words.empty() ? nullptr : find_subcommand(program, words.front()))
        if (command->raw_action) return command->raw_action({words.begin() + 1, words.end()});

    CLI::App app(program.summary, program.name);
    app.formatter(std::make_shared<PlainHelp>());
    app.set_help_flag("-h,--help", "show this help");
    app.set_version_flag("--version", program.name + " " SMPSCOPE_VERSION, "show the version");
    declare_command(app, program);

    std::vector<std::string> reversed(words.rbegin(), words.rend());
    if (!words.empty() && words.front() == "help") {
        reversed.pop_back();
        reversed.insert(reversed.begin(), "--help");
    }
    std::string problem;
    bool wants_help = false;
    try {
        app.parse(reversed);
    } catch (const CLI::CallForVersion& version) {
        print_output(fmt::format("{}\n", version.what()));
        return ExitStatus::Done;
    } catch (const CLI::CallForHelp&) {
        wants_help = true;
    } catch (const CLI::ArgumentMismatch& error) {
        problem = split(error.what(), ':').front() + " needs a value";
    } catch (const CLI::ParseError& error) {
        problem = error.what();
    }

    const CLI::App* parsed = &app;
    const Command* chosen = &program;
    std::string parents;
    for (;;) {
        for (const std::string& word : parsed->remaining())
            if (word != "--" && !wants_help) refuse_word(*chosen, parents + chosen->name, word);
        if (parsed->get_subcommands().empty()) break;
        parents += chosen->name + ' ';
        parsed = parsed->get_subcommands().front();
        chosen = find_subcommand(*chosen, parsed->get_name());
    }
    if (!problem.empty()) throw InputError("{}: see `{}{} --help`", problem, parents, chosen->name);
    if (chosen->action && !wants_help) return chosen->action();
    if (chosen->raw_action) return chosen->raw_action({"--help"});

    const std::string help = parsed->help(std::string(trim(parents)));
    if (wants_help)
        print_output(help);
    else
        fmt::print(stderr, "{}", help);
    return wants_help ? ExitStatus::Done : ExitStatus::BadInput;
}

ExitStatus run_program(const Command& program, const std::vector<std::string>& words) {
    // A closed pipe and a file size limit become errors of write(), so that files are closed and the terminal restored.
    std::signal(SIGPIPE, SIG_IGN);
    std::signal(SIGXFSZ, SIG_IGN);
    std::string message;
    try {
        return dispatch(program, words);
    } catch (const OutputClosed&) {
        return status_after_signal(SIGPIPE);
    } catch (const std::bad_alloc&) {
        message = "the host is out of memory";
    } catch (const InputError& error) {
        message = error.what();
    } catch (const std::exception& error) {
        message = fmt::format("internal error: {}", error.what());
    }
    std::fputs(fmt::format("{}: {}\n", program.name, printable(message)).c_str(), stderr);
    return ExitStatus::BadInput;
}

}  // namespace smpscope
