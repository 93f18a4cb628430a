// Tests the kernel from user mode: all of it, or the tests whose names start with one of the arguments.
#include "guest-kernel/user/usertests/harness.h"

namespace {

constexpr StringView scratch = "/usertests.tmp";

bool is_chosen(StringView name, Span<char*> prefixes) {
    for (const char* prefix : prefixes) {
        if (name.starts_with(prefix)) return true;
    }
    return prefixes.empty();
}

// What a test has left to init may take a moment to go.
bool all_is_given_back(const SystemInfo& before) {
    constexpr u32 most_ticks = 1000;
    SystemInfo after{};
    for (u32 tick = 0; tick < most_ticks; ++tick, sleep(1)) {
        after = system_info();
        if (after.free_pages >= before.free_pages && after.free_blocks >= before.free_blocks) return true;
    }
    print("free pages went from {} to {}, and free blocks from {} to {}\n", before.free_pages, after.free_pages,
          before.free_blocks, after.free_blocks);
    return false;
}

bool passes(const Test& test) {
    const bool passed = status_of(spawn(test.run)) == 0;
    print("{:<28} {}\n", test.name, passed ? "ok" : "FAILED");
    return passed;
}

}  // namespace

int main(int argc, char** argv) {
    // The tests of exec come back here.
    if (argc > 1 && StringView(argv[1]) == "--count-arguments") return argc;
    const Span<char*> prefixes = Span(argv, static_cast<u32>(argc)).after(1);

    // The root directory never shrinks, so it has its chance to grow before the blocks are counted.
    if (const int result = mkdir(scratch); result < 0) {
        print_error("usertests: {}: {}\n", scratch, describe_error(result));
        return 1;
    }
    SystemInfo before = system_info();
    ++before.free_blocks;  // the scratch directory's
    must(chdir(scratch));

    u32 run = 0;
    u32 failed = 0;
    const Span<const Test> groups[] = {process_tests(), memory_tests(), thread_tests(), pipe_tests(),
                                       file_tests(),    abuse_tests(),  shell_tests()};
    for (const auto& group : groups) {
        for (const Test& test : group) {
            if (!is_chosen(test.name, prefixes)) continue;
            ++run;
            if (!passes(test)) ++failed;
        }
    }

    must(chdir("/"));
    const bool tidy = unlink(scratch) == 0 && all_is_given_back(before);
    if (run == 0) {
        print_error("usertests: no test has such a name\n");
        return 2;
    }
    if (!tidy) print("the tests have left files or memory behind\n");
    if (failed > 0 || !tidy) {
        print("{} OF {} TESTS FAILED\n", failed + (tidy ? 0 : 1), run + 1);
        return 1;
    }
    print("ALL TESTS PASSED\n");
    return 0;
}
