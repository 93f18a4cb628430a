// The heap, the protection of memory, and running out of it.
#include "guest-kernel/user/usertests/harness.h"

namespace {

constexpr int page = page_size;

void heap_grows_and_shrinks() {
    u8* start = sbrk(0);
    expect(sbrk(3 * page + 1) == start);
    for (int offset = 0; offset <= 3 * page; offset += page) expect_equal(exchange(start[offset], u8{9}), 0);
    expect_equal(status_of(spawn([&] { exit(start[3 * page]); })), 9);

    const u32 free_pages = system_info().free_pages;
    expect(sbrk(-2 * page) == start + 3 * page + 1);
    expect(system_info().free_pages >= free_pages + 2);
    expect_equal(start[page], 9);
    sbrk(2 * page);
    expect_equal(start[3 * page], 0);
}

void heap_has_bounds() {
    const u8* end = sbrk(0);
    expect(sbrk(-page) == nullptr);
    expect(sbrk(INT32_MAX) == nullptr);
    expect(sbrk(INT32_MIN) == nullptr);
    expect(sbrk(0) == end);
}

void malloc_aligns_and_reuses() {
    void* first = malloc(100);
    void* second = malloc(100);
    expect(address_of(first) % 16 == 0 && address_of(second) >= address_of(first) + 100);
    const u32 address = address_of(first);
    free(first);
    expect_equal(address_of(malloc(128)), address);
    expect(malloc(INT32_MAX) == nullptr);

    struct alignas(256) Aligned {
        int value = 5;
    };
    const auto* aligned = new Aligned[2];
    expect(address_of(aligned) % 256 == 0 && aligned[1].value == 5);
    delete[] aligned;
}

void division_of_64_bits_is_exact() {
    const volatile u64 large = 0xfedc'ba98'7654'3210;
    const volatile i64 negative = -1'000'000'000'007;
    expect(large / 0x1'0000'0001 == 0xfedc'ba97 && large % 0x1'0000'0001 == 0x7777'7779);
    expect(large / 16 == 0x0fed'cba9'8765'4321 && large / 1000 == 18'364'758'544'493'064 && large % 1000 == 720);
    expect(negative / 1000 == -1'000'000'000 && negative % 1000 == -7);
}

void expect_killed(auto body, Place place = {}) { expect_equal(status_of(spawn(body)), killed_status, place); }

void store_at(u32 address) { asm volatile("movb $0, (%0)" : : "r"(address) : "memory"); }
void load_from(u32 address) { asm volatile("cmpb $0, (%0)" : : "r"(address) : "memory"); }

void stray_accesses_kill() {
    expect_killed([] { load_from(0); });
    expect_killed([] { load_from(0x80100000); });  // the kernel
    expect_killed([] { store_at(0xfee000b0); });   // the local APIC
    expect_killed([] { store_at(reinterpret_cast<u32>(store_at)); });
    expect_killed([] { asm volatile("1: pushl $0; subl $1000, %esp; jmp 1b"); });
    expect_killed([] {
        u8* memory = sbrk(page);
        store_at(address_of(memory));
        sbrk(-page);
        load_from(address_of(memory));
    });
}

void forbidden_instructions_kill() {
    expect_killed([] { asm volatile("cli"); });
    expect_killed([] { asm volatile("outb %al, $0xf4"); });
    expect_killed([] { asm volatile("int $0x30"); });
    expect_killed([] { asm volatile("ud2"); });
    expect_killed([] { asm volatile("fld1"); });
    expect_killed([] { asm volatile("xorl %%ecx, %%ecx; divl %%ecx" : : : "eax", "ecx", "edx"); });
}

void the_kernel_ignores_odd_registers() {
    int result = static_cast<int>(Syscall::GetPid);
    asm volatile("pushl %%ds; pushl %%es; movl %1, %%ds; movl %1, %%es; std; int %2; cld; popl %%es; popl %%ds"
                 : "+a"(result)
                 : "r"(0), "n"(syscall_vector));
    expect_equal(result, getpid());
}

// With no page to spare, and then one more each time, so that exec fails at each of its allocations until it works.
void memory_runs_out() {
    system_call(Syscall::LimitMemory, 64);
    const int hog = spawn([] {
        while (sbrk(page) != nullptr) {
        }
        int ends[2];
        if (pipe(ends) == 0) expect_equal(pipe(ends), error::no_memory);  // sbrk may have lacked only a page table
        const char* const arguments[] = {"sleep", "0", nullptr};
        for (;;) {
            expect_equal(fork(), error::no_memory);
            expect(sbrk(16 * page) == nullptr);
            expect_equal(exec("/sleep", arguments), error::no_memory);
            expect(sbrk(-page) != nullptr);
        }
    });
    const int status = status_of(hog);
    system_call(Syscall::LimitMemory, 0);
    expect_equal(status, 0);
}

}  // namespace

Span<const Test> memory_tests() {
    static constexpr Test tests[] = {
        {"memory-heap", heap_grows_and_shrinks},
        {"memory-heap-bounds", heap_has_bounds},
        {"memory-malloc", malloc_aligns_and_reuses},
        {"memory-division", division_of_64_bits_is_exact},
        {"memory-protection", stray_accesses_kill},
        {"memory-instructions", forbidden_instructions_kill},
        {"memory-odd-registers", the_kernel_ignores_odd_registers},
        {"memory-exhaustion", memory_runs_out},
    };
    return tests;
}
