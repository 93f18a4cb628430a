// The shell and the small commands.
#include "guest-kernel/user/usertests/harness.h"

namespace {

// Has a shell read the script from a pipe, and compares all that it prints, without its prompts.
void expect_output(StringView script, StringView expected, Place place = {}) {
    int input[2];
    int output[2];
    must(pipe(input));
    must(pipe(output));
    must(write(input[1], script.begin(), script.size()));
    close(input[1]);
    const int shell = spawn([&] {
        for (int descriptor = standard_input; descriptor <= standard_error; ++descriptor) {
            close(descriptor);
            dup(descriptor == standard_input ? input[0] : output[1]);
        }
        const char* const arguments[] = {"sh", nullptr};
        must(exec("/sh", arguments));
    });
    close(input[0]);
    close(output[1]);

    char text[512];
    u32 size = 0;
    while (size < sizeof text && read(output[0], &text[size], 1) == 1) {
        ++size;
        if (size >= 2 && StringView(&text[size - 2], 2) == StringView("$ ")) size -= 2;
    }
    close(output[0]);
    status_of(shell);
    if (StringView(text, size) != expected) print_error("the shell printed:\n{}", StringView(text, size));
    expect(StringView(text, size) == expected, place);
}

void pipelines_and_redirections() {
    expect_output("echo one 'two  |' > f; echo three >> f # comment\ncat < f | grep '^t.*e$' | wc; cat f; rm f\n",
                  "1 1 6\none two  |\nthree\n");
}

void lists_and_the_background() {
    expect_output("mkdir d && cd d; ln /echo e && ./e linked; rm e; cd ..; rm d d || echo failed\n",
                  "linked\nrm: d: no such file or directory\nfailed\n");
    // A background job's pid goes to the standard error, and is not known beforehand.
    const int quiet = spawn([] {
        close(standard_error);
        must(open("errors", new_file));
        write_file("script", "echo late | cat > f &\nwait; exit 3");
        const char* const arguments[] = {"sh", "script", nullptr};
        must(exec("/sh", arguments));
    });
    expect_equal(status_of(quiet), 3);
    expect_file("f", "late\n");
    const char* const files[] = {"f", "script", "errors"};
    for (const char* file : files) must(unlink(file));
}

void mistakes_are_explained() {
    expect_output("nothing\n| wc\necho >\necho 'a\ncat < none\n",
                  "sh: nothing: no such command; try help\nsh: a command is missing\n"
                  "sh: a file's name must follow <, > or >>\nsh: a quote is not closed\n"
                  "sh: none: no such file or directory\n");
}

void built_in_commands() {
    expect_output("nothing || wait && echo waited\ncd a b || echo refused\nexit 1 2\nwait 9999\n",
                  "sh: nothing: no such command; try help\nwaited\nusage: cd [DIRECTORY]\nrefused\n"
                  "usage: exit [STATUS]\nwait: 9999: no such process\n");
}

}  // namespace

Span<const Test> shell_tests() {
    static constexpr Test tests[] = {
        {"shell-pipelines", pipelines_and_redirections},
        {"shell-lists", lists_and_the_background},
        {"shell-mistakes", mistakes_are_explained},
        {"shell-built-ins", built_in_commands},
    };
    return tests;
}
