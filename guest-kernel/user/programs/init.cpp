// The first program. It keeps a shell running on the console, and collects the processes that have lost their parents.
#include <smpscope.h>

int main() {
    if (open("/console", open_mode::read | open_mode::write) < 0) return 1;
    dup(standard_input);
    dup(standard_input);

    for (;;) {
        const int shell = fork();
        if (shell == 0) {
            const char* const arguments[] = {"sh", nullptr};
            print_error("init: cannot run /sh: {}\n", describe_error(exec("/sh", arguments)));
            power_off(1);
        }
        if (shell < 0) {
            sleep(100);
            continue;
        }
        while (wait() != shell) {
        }
    }
}
