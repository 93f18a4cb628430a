// Snapshots that are damaged behind their checksum, restored and then run. Nearly all of a snapshot is RAM and empty
// tables, so an input is a list of changes to a good one: which number, and its new value.
#include <zstd.h>

#include <algorithm>

#include "emu/config/machine_file.h"
#include "emu/ground/archive.h"
#include "emu/machine/machine.h"
#include "tests/emu/base/scratch.h"
#include "tests/emu/machine/probe.h"
#include "tests/fuzz/targets.h"

namespace smpscope::fuzz {
namespace {

RunOptions small_machine(const std::string& disk) {
    RunOptions options = probe("smp", 2);
    options.memory = 2 << 20;
    options.disks = {disk};
    options.set = {"l1i.size=1K", "l1d.size=1K", "l2.size=2K", "l3.size=5K", "tlb.entries=4", "tlb.level2_entries=8"};
    return options;
}

// A good snapshot, unpacked and cut up. A number ends with its first byte below 0x80.
struct Original {
    // It is taken while the CPUs work.
    Original() {
        const Scratch scratch;
        RunOptions saving = small_machine(disk.path());
        saving.max_cycles = Machine(saving).run().cycle * 9 / 10;
        saving.save = scratch.path("snapshot");
        Machine machine(saving);
        machine.run();
        machine.save();
        Archive ram;
        ram(machine.ram());
        cut_up(bytes_from(scratch.read("snapshot")), ram.output());
    }

    void cut_up(const Bytes& file, const Bytes& ram) {
        const auto frame = std::ranges::find(file, '\n') + 1;
        header.assign(file.begin(), frame);
        const std::span packed(frame, file.end());
        archive.resize(ZSTD_getFrameContentSize(packed.data(), packed.size()));
        ZSTD_decompress(archive.data(), archive.size(), packed.data(), packed.size());

        constexpr std::size_t dull_run = 24;
        std::size_t small_numbers = 0;
        const auto ram_start = static_cast<std::size_t>(std::ranges::search(archive, ram).begin() - archive.begin());
        // The text of the machine is TOML, whose parser is not ours.
        const std::string_view text = find_built_in_machine("haswell-ep")->text;
        const auto text_start = static_cast<std::size_t>(
            std::ranges::search(archive, Bytes(text.begin(), text.end())).begin() - archive.begin());
        for (std::size_t at = 1; at < archive.size(); ++at) {
            if (at == text_start + 8) at = text_start + text.size();
            if (at == ram_start + 8) at = ram_start + ram.size();
            small_numbers = archive[at] <= 3 ? small_numbers + 1 : 0;
            if (archive[at - 1] < 0x80 && small_numbers < dull_run) numbers.push_back(at);
        }
    }

    MemoryFile disk{Bytes(4096, 'x')};
    Bytes header, archive;
    std::vector<std::size_t> numbers;  // where they start
};

const Original& the_original() {
    static const Original original;
    return original;
}

void restore_changed(std::span<const u8> input) {
    const Original& original = the_original();
    std::vector<std::pair<std::size_t, u64>> changes;
    try {
        for (Archive list(input); !list.is_used_up();) {
            std::array<u8, 2> which{};
            list.bytes(which);
            changes.emplace_back(original.numbers[(which[0] | which[1] << 8) % original.numbers.size()], 0);
            list(changes.back().second);
        }
    } catch (const BadArchive& problem) {
        throw InputError("{}", problem.what());
    }

    Bytes archive = original.archive;
    std::ranges::sort(changes, std::greater{});
    for (auto& [at, value] : changes) {
        Archive number;
        number(value);
        const auto first = archive.begin() + static_cast<std::ptrdiff_t>(at);
        const auto last = std::find_if(first, archive.end() - 1, [](u8 byte) { return byte < 0x80; });
        archive.insert(archive.erase(first, last + 1), number.output().begin(), number.output().end());
    }
    Bytes file = original.header;
    file.resize(file.size() + ZSTD_compressBound(archive.size()));
    const std::span room = std::span(file).subspan(original.header.size());
    file.resize(original.header.size() + ZSTD_compress(room.data(), room.size(), archive.data(), archive.size(), -5));

    const MemoryFile changed(file);
    RunOptions options = small_machine(original.disk.path());
    options.restore = changed.path();
    Machine machine(options);
    machine.run_until(machine.now() + 20'000);
}

}  // namespace

std::size_t numbers_in_snapshot() { return the_original().numbers.size(); }

Target snapshot_target() { return {"snapshot", restore_changed, {{}}}; }

}  // namespace smpscope::fuzz
