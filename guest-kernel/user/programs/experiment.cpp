// Has the kernel run the experiment that this program is named after: lockbench, kallocbench, bcachebench or lab.
#include <smpscope.h>

int main(int argc, char** argv) {
    if (argc == 0) return 2;
    // The arguments still lie one after another, as the kernel wants them. Only the program's directory has to go.
    StringView name = argv[0];
    while (name.contains('/')) name.take_until('/');
    const u32 start = address_of(name.begin());
    const int status = system_call(Syscall::Experiment, start, address_of(StringView(argv[argc - 1]).end()) - start);
    if (status >= 0) return status;
    print_error("{}: {}\n", name,
                status == error::busy ? "another experiment is running" : "the kernel has no such experiment");
    return 1;
}
