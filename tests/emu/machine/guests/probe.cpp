// A Multiboot kernel that does one thing to the board, chosen by the word on its command line.
using u8 = unsigned char;
using u16 = unsigned short;
using u32 = unsigned;

extern "C" const u8 trampoline[];

namespace {

void out(u16 port, u8 value) { asm volatile("outb %0, %1" : : "a"(value), "d"(port) : "memory"); }
void out16(u16 port, u16 value) { asm volatile("outw %0, %1" : : "a"(value), "d"(port) : "memory"); }
void out32(u16 port, u32 value) { asm volatile("outl %0, %1" : : "a"(value), "d"(port) : "memory"); }
u8 in(u16 port) {
    u8 value;
    asm volatile("inb %1, %0" : "=a"(value) : "d"(port) : "memory");
    return value;
}
u32 cycles() { return static_cast<u32>(__builtin_ia32_rdtsc()); }
void halt() { asm volatile("hlt"); }
void wait_for_interrupt() { asm volatile("sti; hlt; cli" : : : "memory"); }

template <class T = u32>
volatile T& at(u32 address) {
    asm("" : "+r"(address));
    return *reinterpret_cast<volatile T*>(address);
}
volatile u32& apic(u32 offset) { return at(0xfee00000 + offset); }

void print(const char* text) {
    while (*text) out(0x3f8, *text++);
}
void print(u32 number) {
    if (number >= 10) print(number / 10);
    out(0x3f8, '0' + number % 10);
}
bool equal(const char* a, const char* b) {
    while (*a && *a == *b) ++a, ++b;
    return *a == *b;
}

[[gnu::interrupt]] void end_apic_interrupt(void*) { apic(0xb0) = 0; }
[[gnu::interrupt]] void end_pic_interrupt(void*) { asm volatile("outb %0, $0x20" : : "a"(u8{0x20})); }
[[gnu::interrupt]] void forget_to_end(void*) {}

void handle_all_with(void (*handler)(void*)) {
    static u32 table[256][2];
    const auto address = reinterpret_cast<u32>(handler);
    for (auto& gate : table) gate[0] = 0x80000 | (address & 0xffff), gate[1] = (address & 0xffff0000) | 0x8e00;
    const u32 pointer[2] = {(sizeof table - 1) << 16, reinterpret_cast<u32>(table)};
    asm volatile("lidt 2(%0)" : : "r"(pointer) : "memory");
}

void use_apic(void (*handler)(void*) = end_apic_interrupt) {
    out(0x21, 0xff);
    handle_all_with(handler);
}
void route(u32 pin) {
    at(0xfec00000) = 0x10 + 2 * pin;
    at(0xfec00010) = 0x40;
}
void start_timer(u32 mode, u32 count) {
    apic(0x3e0) = 0xb;
    apic(0x320) = mode | 0x41;
    apic(0x380) = count;
}
constexpr u32 periodic = 1 << 17;

// As xv6 does it: a broadcast de-assert, and then for each CPU an INIT and two SIPIs with no delay.
void start_other_cpus() {
    out16(0x510, 5);
    const u32 cpus = in(0x511);
    for (u32 byte = 0; byte < 32; ++byte) at<u8>(0x7000 + byte) = trampoline[byte];
    at(0x6000) = 1;
    apic(0x300) = 0x88500;
    for (u32 cpu = 1; cpu < cpus; ++cpu) {
        static constexpr u32 commands[] = {0xc500, 0x8500, 0x607, 0x607};
        apic(0x310) = cpu << 24;
        for (const u32 command : commands) apic(0x300) = command;
        while (at(0x6000) <= cpu) continue;
    }
    for (const u32 start = cycles(); cycles() - start < 100'000;) continue;
    print(at(0x6000));
}

// Answers each line with the line in brackets. Like many drivers, it empties the receiver when it starts.
void shell() {
    use_apic();
    out(0x3f9, 1);
    in(0x3f8);
    route(4);
    for (;;) {
        print("\x1b[1m$ \x1b[0m");
        char line[80];
        u32 length = 0;
        for (char key = 0; key != '\n' && key != '\r';) {
            while ((in(0x3fd) & 1) == 0) wait_for_interrupt();
            out(0x3f8, key = line[length++ % sizeof line] = in(0x3f8));
        }
        line[(length - 1) % sizeof line] = 0;
        if (equal(line, "exit")) return;
        if (equal(line, "decoy")) print("$ is not a prompt here\n"), start_timer(0, 10'000'000), wait_for_interrupt();
        if (equal(line, "job")) print("$ output of a job\n"), wait_for_interrupt();
        print("["), print(line), print("]\n");
    }
}

// Overwrites a line that this CPU holds Modified with the start of disk 0.
void read_by_dma() {
    use_apic();
    route(14);
    static const u32 table[2] = {0x20000, 0x80000200};
    at(0x20000) = 1;
    out32(0xc004, reinterpret_cast<u32>(table));
    out(0x1f6, 0xe0), out(0x1f2, 1), out(0x1f3, 0), out(0x1f7, 0xc8);
    out(0xc000, 9);
    wait_for_interrupt();
    print(reinterpret_cast<const char*>(0x20000));
}

// Prints its data and its zeroed data and changes both, until the CMOS says that it has done so twice.
void reboot() {
    static volatile u32 data = 7, zeroed;
    start_other_cpus();
    print(data), print(zeroed), print(" ");
    data = 9;
    out(0x70, 0x60);
    if (in(0x71) != 0) return;
    out(0x71, 1);
    out(0x64, 0xfe);
    for (;;) zeroed = 9;
}

template <class Action>
void print_cycles_of(Action action) {
    static volatile int rounds = 2;  // the first warms the caches
    u32 start = 0;
    for (int round = 0; round < rounds; ++round) start = cycles(), action();
    print(cycles() - start), print(" ");
}

}  // namespace

extern "C" void probe(const u32* info) {
    const char* name = reinterpret_cast<const char*>(info[4]);
    while (*name && *name++ != ' ') continue;
    const auto is = [&](const char* wanted) { return equal(name, wanted); };

    if (is("smp")) start_other_cpus();
    if (is("shell")) shell();
    if (is("dma")) read_by_dma();
    if (is("reboot")) reboot();
    if (is("module"))
        print(reinterpret_cast<const char*>(at(info[6]))), print(reinterpret_cast<const char*>(at(info[6] + 8)));
    if (is("date")) out(0x70, 9), print(in(0x71) / 16 * 10 + in(0x71) % 16);
    if (is("screen")) at(0xb8000) = 0x0769'0748;
    if (is("debug")) out(0xe9, 'o'), out(0xe9, 'k');
    if (is("costs")) {
        static u16 words[100];
        print_cycles_of([] { out(0x80, 0); });
        print_cycles_of([] { in(0x80); });
        print_cycles_of([] {
            const u16* from = words;
            u32 count = 100;
            asm volatile("rep outsw" : "+S"(from), "+c"(count) : "d"(0x80) : "memory");
        });
    }
    if (is("pit")) {
        handle_all_with(end_pic_interrupt);
        for (int tick = 0; tick < 10; ++tick) wait_for_interrupt();
    }
    if (is("long-sleep")) use_apic(), start_timer(0, 0xffffffff), wait_for_interrupt();
    if (is("key")) {
        while ((in(0x64) & 1) == 0) continue;
        print(in(0x60));
    }

    if (is("fail")) out(0xf4, 3);
    if (is("panic")) print("oh no\n"), out(0x505, 1);
    if (is("power-off")) out16(0x604, 0x2000);
    if (is("triple-fault")) asm volatile("lidt (%0); int3" : : "r"(0x500));
    if (is("smi")) apic(0x300) = 0x200;
    if (is("halt")) start_timer(periodic, 100'000), halt();
    if (is("no-eoi"))
        use_apic(forget_to_end), start_timer(periodic, 100'000), wait_for_interrupt(), wait_for_interrupt();
    if (is("tick")) {
        use_apic(), start_timer(periodic, 25'000'000), print("ready\n");
        for (;;) wait_for_interrupt();
    }
    while (is("chatter")) print("chatter\n");
    out(0xf4, 0);
}
