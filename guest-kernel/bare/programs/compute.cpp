// Branchy integer work that shares nothing, for measuring an emulator's speed: `sort|interpret|compress ROUNDS`.
// Every CPU does the same number of rounds on data of its own, and the last to finish prints a checksum.
#include "guest-kernel/bare/bare.h"

namespace {

constexpr u32 items = 4096;

struct alignas(4096) Workspace {
    u32 values[items];
    u32 table[2 * items];
    u8 text[4 * items];
    u32 state;

    u32 random() {  // Marsaglia's xorshift
        state ^= state << 13;
        state ^= state >> 17;
        return state ^= state << 5;
    }
};

Workspace workspaces[64];

void quicksort(u32* first, u32* last) {
    while (first < last) {
        const u32 pivot = first[(last - first) / 2];
        u32* left = first;
        u32* right = last;
        while (left <= right) {
            while (*left < pivot) ++left;
            while (*right > pivot) --right;
            if (left > right) break;
            *left = exchange(*right, *left);
            ++left;
            --right;
        }
        quicksort(first, right);
        first = left;
    }
}

// Sorts random numbers, and puts them in a hash table with linear probing.
u32 sort_and_hash(Workspace& space) {
    for (u32& value : space.values) value = space.random() | 1;
    quicksort(space.values, space.values + items - 1);
    for (u32& slot : space.table) slot = 0;
    u32 sum = 0;
    for (const u32 value : space.values) {
        u32 slot = value * 2654435761U >> 19;
        while (space.table[slot] != 0) slot = (slot + 1) % (2 * items);
        space.table[slot] = value;
        sum = sum * 31 + slot;
    }
    return sum;
}

// A stack machine counts the steps of the Collatz sequence.
u32 interpret(Workspace& space) {
    enum Code : u8 { Push, Load, Store, Add, Multiply, Halve, Odd, Equal, JumpIf, Jump, Stop };
    // clang-format off
    static constexpr u8 program[] = {
        /*  0 */ Load, 0, Push, 1, Equal, JumpIf, 38,
        /*  7 */ Load, 1, Push, 1, Add, Store, 1,
        /* 14 */ Load, 0, Odd, JumpIf, 26,
        /* 19 */ Load, 0, Halve, Store, 0, Jump, 0,
        /* 26 */ Load, 0, Push, 3, Multiply, Push, 1, Add, Store, 0, Jump, 0,
        /* 38 */ Stop,
    };
    // clang-format on
    u32* const variables = space.values;
    variables[1] = 0;
    for (u32 run = 0; run < 64; ++run) {
        variables[0] = space.random() % 10000 + 1;
        u32* top = space.table;
        for (const u8* at = program; *at != Stop;) {
            switch (*at++) {
            case Push: *++top = *at++; break;
            case Load: *++top = variables[*at++]; break;
            case Store: variables[*at++] = *top--; break;
            case Add: --top, top[0] += top[1]; break;
            case Multiply: --top, top[0] *= top[1]; break;
            case Halve: *top /= 2; break;
            case Odd: *top %= 2; break;
            case Equal: --top, top[0] = top[0] == top[1]; break;
            case JumpIf: at = *top-- != 0 ? program + *at : at + 1; break;
            default: at = program + *at; break;
            }
        }
    }
    return variables[1];
}

// Writes a text of random words, and finds its repeats as an LZ77 compressor does.
u32 compress(Workspace& space) {
    static constexpr const char* words[] = {"lock ", "line ", "cache ", "core ", "the ", "shared ", "store ", "a "};
    constexpr u32 size = sizeof space.text;
    constexpr u32 longest = 32;
    for (u32 at = 0; at < size;) {
        for (const char* letter = words[space.random() % 8]; *letter != 0 && at < size;)
            space.text[at++] = static_cast<u8>(*letter++);
    }
    for (u32& position : space.values) position = 0;
    u32 sum = 0;
    for (u32 at = 1; at + longest < size;) {
        const u8* here = space.text + at;
        const u32 earlier = exchange(space.values[(here[0] * 961U + here[1] * 31U + here[2]) % items], at);
        u32 length = 0;
        while (length < longest && space.text[earlier + length] == here[length]) ++length;
        sum = sum * 31 + (length >= 3 ? at - earlier : *here);
        at += length >= 3 ? length : 1;
    }
    return sum;
}

}  // namespace

void guest_main(u32 cpu) {
    static Atomic<u32> checksum;
    static Atomic<u32> finished;
    u32 (*work)(Workspace&) = sort_and_hash;
    u32 rounds = 1;
    for (StringView rest = command_line(); !rest.empty();) {
        const StringView word = rest.take_word();
        if (!parse_number(word, rounds) && (word == "interpret" || word == "compress"))
            work = word == "interpret" ? interpret : compress;
    }

    Workspace& space = workspaces[cpu];
    space.state = cpu + 1;
    u32 sum = 0;
    for (u32 round = 0; round < rounds; ++round) sum += work(space);
    checksum.fetch_add(sum);
    if (finished.fetch_add(1) + 1 == cpu_count()) print("checksum {:08x}\n", checksum.load());
}
