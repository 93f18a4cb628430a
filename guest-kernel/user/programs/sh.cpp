// The shell. With a file as its argument it runs that, and otherwise it prompts.
//
//   line     = { pipeline ( ";" | "&" | "&&" | "||" ) } [ pipeline ]
//   pipeline = command { "|" command }
//   command  = { word | ( "<" | ">" | ">>" ) word }
#include "guest-kernel/user/lib/command.h"

namespace {

enum class Kind : u8 { Word, Append, Output, Input, And, Or, Background, Sequence, Pipe, End };

// In the order of Kind, from Append on. One that starts with another comes before it.
constexpr StringView operators[] = {">>", ">", "<", "&&", "||", "&", ";", "|"};

struct Token {
    Kind kind;
    const char* text;

    [[nodiscard]] bool redirects() const { return kind >= Kind::Append && kind <= Kind::Input; }
    [[nodiscard]] bool ends_command() const { return kind >= Kind::And; }
    [[nodiscard]] bool ends_pipeline() const { return ends_command() && kind != Kind::Pipe; }
};

constexpr u32 max_tokens = 128;
constexpr int cannot_run = 126, not_found = 127, killed = 137;  // as in other shells

// Only a shell whose messages go to the console runs the host's commands. The shells in usertests do not.
bool serves_host;
bool is_interactive;

void tell_host(CommandNews news, int status) {
    if (serves_host) system_call(Syscall::TellHost, static_cast<u32>(news), static_cast<u32>(status));
}

// The status of a script is that of its last command, and it is for the script's caller to judge.
void tell_host_of_status(int status) {
    if (status != 0 && is_interactive) tell_host(CommandNews::Failed, status);
}

// Like wait(), but the status is from 0 to 255, and is 0 only for success. A background command is ended with `kill`,
// so for it that is no failure.
int wait_for_command(int& status, int pid, bool in_background = false) {
    const int result = wait(&status, pid);
    if (result < 0) return result;
    const auto ending = static_cast<Ending>(system_call(Syscall::ChildEnding));
    if (ending == Ending::Killed && in_background) {
        status = 0;
    } else if (ending != Ending::Exited) {
        if (status == killed_status) status = killed;
        tell_host(CommandNews::Killed, killed);
    }
    if (status != 0) status = status % 256 != 0 ? status & 0xff : 1;
    return result;
}

// Collects background commands: all with any_child, and with any_exited_child those that have ended.
void collect_background(int which) {
    for (int status = 0; wait_for_command(status, which, true) > 0;) tell_host_of_status(status);
}

// A line as tokens. Its functions return what is wrong with it, or null.
class Line {
public:
    const char* parse(StringView text) {
        const char* problem = split(text);
        return problem != nullptr ? problem : check();
    }
    [[nodiscard]] const Token* tokens() const { return tokens_; }

private:
    const char* split(StringView text) {
        char* next = words_;
        for (Token& token : tokens_) {
            while (!text.empty() && is_blank(text[0])) text = text.after(1);
            token = {Kind::End, nullptr};
            if (text.empty() || text[0] == '#') return nullptr;
            if (take_operator(text, token)) continue;

            token = {Kind::Word, next};
            while (!text.empty() && !is_blank(text[0]) && !StringView("<>&|;").contains(text[0])) {
                const char first = text[0];
                text = text.after(1);
                if (first != '\'' && first != '"') {
                    *next++ = first;
                    continue;
                }
                if (!text.contains(first)) return "a quote is not closed";
                for (const char quoted : text.take_until(first)) *next++ = quoted;
            }
            *next++ = '\0';
        }
        return "the line has too many words";
    }

    static bool is_blank(char character) { return StringView(" \t\r\n").contains(character); }

    static bool take_operator(StringView& text, Token& token) {
        for (const StringView& spelling : operators) {
            if (!text.starts_with(spelling)) continue;
            token.kind = static_cast<Kind>(&spelling - operators + 1);
            text = text.after(spelling.size());
            return true;
        }
        return false;
    }

    [[nodiscard]] const char* check() const {
        Kind separator = Kind::Sequence;
        bool empty = true;
        for (const Token* token = tokens_;; ++token) {
            if (token->redirects() && token[1].kind != Kind::Word) return "a file's name must follow <, > or >>";
            const bool may_end =
                token->kind == Kind::End && (separator == Kind::Sequence || separator == Kind::Background);
            if (token->ends_command() && empty && !may_end) return "a command is missing";
            if (token->kind == Kind::End) return nullptr;
            empty = token->ends_command();
            if (empty) separator = token->kind;
        }
    }

    Token tokens_[max_tokens];
    char words_[LineReader::capacity + max_tokens];
};

void move_descriptor(int from, int to) {
    if (from == to) return;
    close(to);
    dup(from);
    close(from);
}

void redirect(Kind kind, const char* path) {
    using namespace open_mode;
    const u32 mode =
        kind == Kind::Input ? open_mode::read : open_mode::write | create | (kind == Kind::Append ? append : truncate);
    const int descriptor = open(path, mode);
    if (descriptor < 0) exit(status_of("sh", path, descriptor));
    move_descriptor(descriptor, kind == Kind::Input ? standard_input : standard_output);
}

// In a child. A name without a slash is looked for in the root directory and then in the current one.
[[noreturn]] void become_command(const Token* token) {
    const char* arguments[max_tokens];
    u32 count = 0;
    for (; !token->ends_command(); ++token) {
        if (token->kind == Kind::Word) {
            arguments[count++] = token->text;
        } else {
            redirect(token->kind, token[1].text);
            ++token;
        }
    }
    if (count == 0) exit(0);
    arguments[count] = nullptr;

    const StringView name = arguments[0];
    char in_root[max_path_length + 1] = "/";
    name.copy_to(Span(in_root).after(1));
    int result = name.contains('/') ? error::not_found : exec(in_root, arguments);
    if (result == error::not_found) result = exec(name, arguments);
    print_error("sh: {}: {}\n", name,
                result == error::not_found ? "no such command; try help" : describe_error(result));
    const int status = result == error::not_found ? not_found : cannot_run;
    tell_host(CommandNews::NotFound, status);
    exit(status);
}

// Returns the status of the last command.
int run_pipeline(const Token* token) {
    int children[max_tokens / 2];
    u32 count = 0;
    int input = standard_input;
    int failure = 0;
    for (bool last = false; !last && failure == 0;) {
        const Token* command = token;
        while (!token->ends_command()) ++token;
        last = token++->kind != Kind::Pipe;

        int ends[2] = {-1, standard_output};
        const int result = last ? 0 : pipe(ends);
        const int child = result < 0 ? result : fork();
        if (child == 0) {
            close(ends[0]);
            move_descriptor(input, standard_input);
            move_descriptor(ends[1], standard_output);
            become_command(command);
        }
        if (input != standard_input) close(input);
        if (ends[1] != standard_output) close(ends[1]);
        input = ends[0];
        failure = status_of("sh", "cannot start the command", child);
        if (failure == 0) children[count++] = child;
    }
    close(input);
    int status = 0;
    for (const int child : Span(children, count)) wait_for_command(status, child);
    return failure != 0 ? failure : status;
}

// The shell does these itself, as they would be of no use in a child. Returns false for anything else.
bool run_builtin(const Token* first, const Token* end, int& status) {
    const StringView name = first->kind == Kind::Word ? first->text : "";
    if (name != "cd" && name != "wait" && name != "exit") return false;
    const bool is_simple = end - first == 1 || (end - first == 2 && first[1].kind == Kind::Word);
    const char* operand = end - first == 2 ? first[1].text : nullptr;
    if (name == "cd") {
        const char* path = operand != nullptr ? operand : "/";
        status = is_simple ? status_of("cd", path, chdir(path)) : usage("cd [DIRECTORY]");
    } else if (name == "wait") {
        u32 pid = 0;
        if (operand == nullptr && is_simple) {
            collect_background(any_child);
            status = 0;
        } else if (!is_simple || !parse_number(operand, pid) || pid == 0 || pid > INT32_MAX) {
            status = usage("wait [PID]");
        } else if (const int result = wait_for_command(status, static_cast<int>(pid)); result < 0) {
            status = status_of("wait", operand, result);
        }
    } else {
        u32 number = 0;
        if (is_simple && (operand == nullptr || parse_number(operand, number))) {
            if (operand != nullptr) status = static_cast<int>(number);
            if (is_interactive) tell_host(CommandNews::LineEnded, status);
            exit(status);
        }
        status = usage("exit [STATUS]");
    }
    return true;
}

// A single command becomes the child itself, so that the pid which is printed is the one to kill.
int run_in_background(const Token* first, const Token* end) {
    const int child = fork();
    if (child > 0) print_error("[{}]\n", child);
    if (child != 0) return status_of("sh", "cannot start the command", child);
    for (const Token* token = first; token != end; ++token) {
        if (token->kind == Kind::Pipe) exit(run_pipeline(first));
    }
    become_command(first);
}

void run_line(const Token* first, int& status) {
    for (bool skip = false; first->kind != Kind::End;) {
        const Token* end = first;
        while (!end->ends_pipeline()) ++end;
        if (!skip && end->kind == Kind::Background) {
            status = run_in_background(first, end);
        } else if (!skip && !run_builtin(first, end, status)) {
            status = run_pipeline(first);
        }
        if (end->kind != Kind::Or) tell_host_of_status(status);
        skip = (end->kind == Kind::And && status != 0) || (end->kind == Kind::Or && status == 0);
        first = end->kind == Kind::End ? end : end + 1;
    }
}

}  // namespace

int main(int argc, char** argv) {
    if (argc > 2) return usage("sh [SCRIPT]");
    is_interactive = argc < 2;
    const int input = is_interactive ? standard_input : open(argv[1]);
    if (input < 0) return status_of("sh", argv[1], input);

    LineReader reader(input);
    Line line;
    FileInfo messages{};
    serves_host = stat(standard_error, messages) == 0 && messages.type == disk_layout::InodeType::Console;
    for (int status = 0;;) {
        collect_background(any_exited_child);
        if (is_interactive) {
            tell_host(CommandNews::LineEnded, status);
            write_error("$ ");
        }
        StringView text = reader.next();
        if (text.empty()) return status;
        if (text.starts_with("\xef\xbb\xbf")) text = text.after(3);  // the byte-order mark of some editors

        const char* problem = text.contains('\0') ? "this is not ASCII or UTF-8 text" : line.parse(text);
        for (; text.size() == LineReader::capacity && !text.contains('\n'); text = reader.next())
            problem = "the line is too long";
        if (problem == nullptr) {
            run_line(line.tokens(), status);
            continue;
        }
        print_error("sh: {}\n", problem);
        status = 2;
        if (!is_interactive) return status;
    }
}
