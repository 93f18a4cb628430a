// The first program. It keeps a shell running on the console, and collects the processes that have lost their parents.
#include <smpscope.h>

int main() {
    if (open("/console", open_mode::read | open_mode::write) < 0) return 1;
    dup(standard_input);
    dup(standard_input);

    constexpr int no_shell = 127;
    for (;;) {
        const int shell = fork();
        if (shell == 0) {
            const char* const arguments[] = {"sh", nullptr};
            print_error("init: cannot run /sh: {}\n", describe_error(exec("/sh", arguments)));
            return no_shell;
        }
        if (shell < 0) {
            sleep(100);
            continue;
        }
        int status = 0;
        while (wait(&status) != shell) {
        }
        if (status == no_shell) power_off(1);
    }
}
