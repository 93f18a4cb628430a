#include "guest-kernel/boot/options.h"

#include "guest-kernel/dev/console.h"
#include "guest-kernel/sys/panic.h"

constinit BootOptions boot_options;

namespace {

struct Option {
    const char* name;
    const char* values;  // in the order of the enumeration
    StringView chosen;
};

constinit Option options[] = {
    {"spinlock", "tas|ttas|ticket|mcs", "tas"},
    {"kalloc", "global|percpu", "global"},
    {"bcache", "global|hashed", "global"},
    {"disk", "pio|dma|poll|dma-poll", "pio"},
};

void choose(StringView word) {
    StringView value = word;
    const StringView name = value.take_until('=');
    for (Option& option : options) {
        if (name != option.name) continue;
        for (StringView values = option.values; !values.empty();) {
            option.chosen = values.take_until('|');
            if (option.chosen == value) return;
        }
        refuse_to_boot("boot option '{}': write {}={}", word, option.name, option.values);
    }
    for (const Option& option : options) print("  {}={}\n", option.name, option.values);
    refuse_to_boot("boot option '{}' is none of the above", word);
}

u8 position_of_choice(const Option& option) {
    u8 position = 0;
    for (StringView values = option.values; values.take_until('|') != option.chosen;) ++position;
    return position;
}

}  // namespace

void parse_boot_options(StringView command_line) {
    // Most boot loaders put the path of the kernel first, and a path may have spaces in it.
    const char* start = command_line.begin();
    StringView rest = command_line;
    for (StringView word; !(word = rest.take_word()).empty() && !word.contains('=');) {
        const bool is_first = word.begin() == start;
        if (is_first || word.contains('/') || word.contains('.')) command_line = rest;
    }
    for (StringView word; !(word = command_line.take_word()).empty();) choose(word);

    const auto& [spinlock, kalloc, bcache, disk] = options;
    boot_options = {static_cast<SpinlockKind>(position_of_choice(spinlock)), kalloc.chosen == "percpu",
                    bcache.chosen == "hashed", static_cast<DiskMode>(position_of_choice(disk))};
}

void print_boot_options() {
    for (const Option& option : options) print(" {}={}", option.name, option.chosen);
}
