// What runs before and after a program's main function.
#include <smpscope.h>

extern "C" {

int program_main(int argc, char** argv) asm("main");  // C++ does not let a program call main by its name
extern void (*const constructors_start[])(), (*const constructors_end[])();

// The kernel passes the arguments one after another, each with its zero.
[[noreturn]] void program_entry(char* text, u32 size) {
    char** argv = static_cast<char**>(__builtin_alloca((size + 1) * sizeof(char*)));
    int argc = 0;
    for (u32 offset = 0; offset < size; offset += strlen(text + offset) + 1) argv[argc++] = text + offset;
    argv[argc] = nullptr;

    for (const auto* constructor = constructors_start; constructor != constructors_end; ++constructor) (*constructor)();
    exit(program_main(argc, argv));
}

// NOLINTBEGIN(bugprone-reserved-identifier, readability-identifier-naming): the compiler chooses these names

// Globals are not destroyed at exit: the kernel takes back all that they could hold.
void* __dso_handle;
int __cxa_atexit(void (*)(void*), void*, void*) { return 0; }

void __cxa_pure_virtual() { __builtin_trap(); }

// NOLINTEND(bugprone-reserved-identifier, readability-identifier-naming)

}  // extern "C"
