#include "emu/cli/completion.h"

#include <algorithm>
#include <cctype>

#include "emu/base/file.h"
#include "emu/base/text.h"

namespace smpscope {
namespace {

// The program answers with a line that says whether files fit, and then a word a line.
constexpr std::string_view bash_script = R"script(# Completion of smpscope for bash.
_smpscope() {
  local typed=$2 answer words=() word before
  # bash makes three words of --option=value, and at `--option=` the cursor is on the second.
  for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do [[ $word == = ]] || words+=("$word"); done
  [[ $typed == = ]] && typed=
  printf -v before '%s\n' "${words[@]}"
  mapfile -t answer < <("${1/#\~/$HOME}" completion --after=":$before" --typed=":$typed" 2>/dev/null)
  COMPREPLY=("${answer[@]:1}")
  [[ ${answer[0]-} == files ]] || return 0
  compopt -o default -o filenames 2>/dev/null
  ((${#COMPREPLY[@]} == 0)) || mapfile -t -O "${#COMPREPLY[@]}" COMPREPLY < <(compgen -f -- "$typed")
}
complete -F _smpscope smpscope
)script";

constexpr std::string_view zsh_script = R"script(#compdef smpscope
_smpscope() {
  local -a answer before=("${(@)words[2,CURRENT-1]}")
  if [[ $PREFIX == --*=* ]]; then
    before+=("${PREFIX%%=*}")
    compset -P 1 '*='
  fi
  answer=("${(@f)$(${~words[1]} completion --after=":${(F)before}" --typed=":$PREFIX" 2>/dev/null)}")
  compadd -- "${(@)answer[2,-1]}"
  [[ $answer[1] != files ]] || _files
  ((compstate[nmatches]))
}
if [[ $funcstack[1] == _smpscope ]]; then _smpscope "$@"; else compdef _smpscope smpscope; fi
)script";

constexpr std::string_view fish_script = R"script(# Completion of smpscope for fish.
function __smpscope_complete
    set -l before (commandline -opc)
    set -l typed (commandline -ct)
    set -l option ''
    if string match -qr -- '^--[^=]+=' "$typed"
        set -l parts (string split -m 1 = -- $typed)
        set -a before $parts[1]
        set option "$parts[1]="
        set typed "$parts[2]"
    end
    set -l after (string join \n -- $before[2..] | string collect)
    set -l answer ($before[1] completion --after=":$after" --typed=":$typed" 2>/dev/null)
    set -l found $answer[2..]
    test "$answer[1]" = files; and set -a found (__fish_complete_path "$typed" '')
    for word in $found
        printf '%s%s\n' "$option" $word
    end
end
complete -c smpscope -f -a '(__smpscope_complete)'
)script";

// A value is described as "FILE", as "text|csv", or in a positional argument's help as "[locks|lines] and ...".
void add_values(const Option& option, bool with_choices, Completions& found) {
    std::string choices = option.value_name;
    if (option.is_positional() && option.help.starts_with('['))
        choices = option.help.substr(1, option.help.find(']') - 1);
    found.files = found.files || option.is_positional();
    for (const std::string& choice : split(choices, '|')) {
        if (choice.empty()) continue;
        for (const char* path : {"FILE", "DIR", "TRACE", "PROGRAM"})
            found.files = found.files || choice.ends_with(path);
        if (with_choices && std::ranges::none_of(choice, [](unsigned char letter) { return std::isupper(letter); })) {
            found.words.push_back(choice);
        }
    }
}

const Option* option_with_value(const Command& command, const std::string& word) {
    for (const Option& option : command.options) {
        if (!option.value_name.empty() && std::ranges::count(split(option.names, ','), word) > 0) return &option;
    }
    return nullptr;
}

}  // namespace

Completions complete(const Command& program, std::span<const std::string> before, const std::string& typed) {
    const Command* command = &program;
    const Option* awaits_value = nullptr;
    bool has_operand = false;
    for (const std::string& word : before) {
        if (std::exchange(awaits_value, nullptr) != nullptr || (command == &program && word == "help")) continue;
        const auto child = std::ranges::find(command->subcommands, word, &Command::name);
        if (child != command->subcommands.end()) {
            command = &*child;
        } else if (word.starts_with('-')) {
            awaits_value = option_with_value(*command, word);
        } else {
            has_operand = true;
        }
    }

    Completions found;
    if (awaits_value != nullptr) {
        add_values(*awaits_value, true, found);
    } else if (typed.starts_with('-') || (command->subcommands.empty() && !command->raw_action &&
                                          std::ranges::none_of(command->options, &Option::is_positional))) {
        found.words = {"--help"};
        if (command == &program) found.words.emplace_back("--version");
        for (const Option& option : command->options) {
            if (!option.is_positional()) found.words.push_back(option.long_name());
        }
    } else {
        found.files = command->raw_action != nullptr;
        for (const Command& child : command->subcommands) found.words.push_back(child.name);
        for (const Option& option : command->options) {
            if (option.is_positional()) add_values(option, !has_operand, found);
        }
    }
    std::erase_if(found.words, [&](const std::string& word) { return !word.starts_with(typed); });
    return found;
}

Command completion_command(const Command& program) {
    struct Request {
        std::string shell, after, typed;
    };
    Command command("completion", "Print the script that completes these commands in a shell");
    auto& request = command.keep<Request>();
    command.option("SHELL", "", "[bash|zsh|fish]", request.shell);
    command.option("--after", "TEXT", "for the scripts: a colon and the words so far, one a line", request.after);
    command.option("--typed", "TEXT", "for the scripts: a colon and the start of the word to complete", request.typed);
    command.footer =
        "An installed smpscope has these already. Otherwise, in bash or zsh:\n  source <(smpscope completion bash)";
    command.action = [&program, &request] {
        // The colons keep the values from being empty, or taken for options.
        if (!request.typed.empty()) {
            std::vector<std::string> before =
                split(std::string_view(request.after).substr(request.after.empty() ? 0 : 1), '\n');
            std::erase(before, "");
            Completions found = complete(program, before, request.typed.substr(1));
            found.words.insert(found.words.begin(), found.files ? "files" : "words");
            print_output(join(found.words, "\n") + '\n');
            return ExitStatus::Done;
        }
        if (request.shell != "bash" && request.shell != "zsh" && request.shell != "fish") {
            throw InputError("name the shell: smpscope completion bash, zsh or fish");
        }
        print_output(request.shell == "bash" ? bash_script : request.shell == "zsh" ? zsh_script : fish_script);
        return ExitStatus::Done;
    };
    return command;
}

}  // namespace smpscope
