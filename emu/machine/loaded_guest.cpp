#include "emu/machine/loaded_guest.h"

#include <ctime>
#include <filesystem>

#include "emu/base/text.h"
#include "emu/boot/firmware.h"
#include "emu/boot/linux.h"
#include "emu/boot/multiboot.h"
#include "guest-kernel/host/bundle.h"

namespace smpscope {
namespace {

constexpr u64 largest_file = u64{1} << 30;

void check_combination(const RunOptions& options) {
    if (!options.kernel.empty() && !options.bios.empty())
        throw InputError("--kernel starts the kernel without firmware, so it cannot go with --bios: drop one");
    if (!options.add.empty() && !options.uses_bundled_kernel())
        throw InputError("--add puts files on the bundled disk, so it cannot go with --kernel, --disk or --bios");
    if (options.kernel.empty() && !options.uses_bundled_kernel() && !(options.append.empty() && options.initrd.empty()))
        throw InputError("--append and --initrd do not reach a kernel that boots from a disk: give it with --kernel");
    if (options.write_disks && options.disks.empty())
        throw InputError("--write-disks needs a --disk: `smpscope guest export` writes the bundled one");
    if (options.write_disks && !(options.save.empty() && options.restore.empty()))
        throw InputError("a snapshot needs its disk images unchanged, so it cannot go with --write-disks");
    if (options.disks.size() > DiskSet().size()) throw InputError("--disk: there is room for 4 disks");
}

std::chrono::sys_seconds parse_date(const std::string& text) {
    using namespace std::chrono;
    if (text.empty()) return sys_days(2020y / January / 1);
    if (text == "now") return floor<seconds>(system_clock::now());
    for (const char* format : {"%Y-%m-%dT%H:%M:%S", "%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%d %H:%M:%S", "%Y-%m-%d"}) {
        std::tm parts{};
        const char* end = strptime(text.c_str(), format, &parts);
        const year_month_day day = year(1900 + parts.tm_year) / (parts.tm_mon + 1) / parts.tm_mday;
        if (end && *end == '\0' && day.ok() && parts.tm_year >= 0)
            return sys_days(day) + hours(parts.tm_hour) + minutes(parts.tm_min) + seconds(parts.tm_sec);
    }
    throw InputError("--date {}: must be now, or a date from 1900 on such as 2024-05-01 or 2024-05-01T12:00:00",
                     shell_quote(text));
}

void note_file(const RunOptions& options, std::span<const u8> bytes, LoadedGuest& guest) {
    if (options.save.empty() && options.restore.empty()) return;
    guest.files.add(bytes.size());
    guest.files.add_bytes(bytes);
}

Disk bundled_disk(const RunOptions& options, const SuppliedFiles& supplied) {
    std::vector<bundle::File> files;
    files.reserve(options.add.size());
    for (const std::string& path : options.add) files.push_back({path, read_file(path, 64 << 20)});
    try {
        return Disk(bundle::disk(files, supplied.bundled_programs()));
    } catch (const std::runtime_error& error) {
        throw InputError("--add: {}", error.what());
    }
}

void load_kernel(const RunOptions& options, const Topology& topology, LoadedGuest& guest) {
    const std::string path = options.kernel.empty() ? "kernel.elf" : options.kernel;
    if (!options.kernel.empty()) guest.kernel = read_file(path, largest_file);
    note_file(options, guest.kernel, guest);
    note_file(options, std::vector<u8>(options.append.begin(), options.append.end()), guest);
    std::vector<BootModule> modules;
    modules.reserve(options.initrd.size());
    for (const std::string& module : options.initrd) {
        std::vector<u8> bytes = read_file(module_path(module), largest_file);
        note_file(options, bytes, guest);
        modules.push_back({module, std::move(bytes)});
    }

    // By custom the first word is the kernel's name. Its folder is left out, so that it cannot change the run.
    std::string command_line = join(split(std::filesystem::path(path).filename().string(), ' '), "_");
    if (!options.append.empty()) command_line += ' ' + options.append;
    guest.boot = state_after_bios(topology, options.memory);
    at_place(options.kernel.empty() ? "the bundled kernel" : path, [&] {
        if (is_linux_kernel(guest.kernel))
            return add_linux_kernel(guest.boot, guest.kernel, options.append, modules, options.memory);
        add_multiboot_kernel(guest.boot, parse_kernel(guest.kernel, options.memory), command_line, std::move(modules),
                             options.memory);
    });
}

// SeaBIOS boots from the first disk alone, and would otherwise say so on a screen that nobody sees.
void check_bootable(const RunOptions& options, const DiskSet& disks) {
    for (std::size_t position = 0; position < disks.size(); ++position) {
        if (!disks[position]) continue;
        const Disk::Sector first = disks[position]->read(0);
        if (first[510] == 0x55 && first[511] == 0xaa) return;
        throw InputError("{}: has no boot sector (55 aa at byte 510): put a bootable disk first, or give a --kernel",
                         options.disks[position]);
    }
    throw InputError("there is nothing to boot: give a disk image or a --kernel");
}

std::vector<u8> installed_seabios() {
    const auto path = find_seabios();
    if (!path) throw InputError("booting a disk needs SeaBIOS: install the package seabios, or give it with --bios");
    return read_firmware(*path);
}

std::vector<u8> installed_video_bios() {
    const auto path = find_video_bios();
    return path ? read_file(*path, 128 << 10) : std::vector<u8>();
}

void load_firmware(const RunOptions& options, SuppliedFiles& supplied, LoadedGuest& guest) {
    if (options.bios.empty()) check_bootable(options, guest.disks);
    guest.boot =
        bios_image(options.bios.empty() ? supplied.get("bios.bin", installed_seabios) : read_firmware(options.bios));
    note_file(options, guest.boot.rom, guest);
    guest.video_bios = supplied.get("vgabios.bin", installed_video_bios);
}

}  // namespace

LoadedGuest load_guest(const RunOptions& options, const Topology& topology, SuppliedFiles& supplied) {
    check_combination(options);
    LoadedGuest guest;
    guest.date = parse_date(options.date);
    if (options.uses_bundled_kernel()) {
        guest.kernel = supplied.bundled_kernel();
        guest.disks[0] = bundled_disk(options, supplied);
    }
    for (std::size_t position = 0; position < options.disks.size(); ++position)
        if (options.disks[position] != "none")
            guest.disks[position].emplace(options.disks[position], options.write_disks);

    if (options.uses_bundled_kernel() || !options.kernel.empty())
        load_kernel(options, topology, guest);
    else
        load_firmware(options, supplied, guest);
    return guest;
}

}  // namespace smpscope
