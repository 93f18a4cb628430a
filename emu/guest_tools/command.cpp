#include "emu/guest_tools/command.h"

#include "emu/base/file.h"
#include "emu/base/text.h"
#include "emu/guest_tools/compile.h"
#include "emu/guest_tools/files.h"
#include "guest-kernel/abi/disk_layout.h"
#include "guest-kernel/host/disk_check.h"

namespace smpscope {
namespace {

constexpr u64 largest_disk = u64{disk_layout::max_blocks} * disk_layout::block_size;

// What the bundle refuses is the user's input.
auto as_input_error(auto action) {
    try {
        return action();
    } catch (const std::runtime_error& error) {
        throw InputError("{}", printable(error.what()));
    }
}

struct GuestExportOptions {
    std::string folder;
    std::vector<std::string> add;
    bool sources = false;
    bool force = false;
};

ExitStatus export_guest(const GuestExportOptions& options) {
    std::vector<bundle::File> added;
    added.reserve(options.add.size());
    for (const std::string& path : options.add) added.push_back({path, read_file(path, largest_disk)});

    std::vector<bundle::File> files = options.sources ? bundle::sources() : std::vector<bundle::File>{};
    files.push_back({"kernel.elf", {bundle::kernel().begin(), bundle::kernel().end()}});
    files.push_back({"disk.img", as_input_error([&] { return bundle::disk(added); })});

    // A guest may have written to that disk, or the user to a source.
    const std::filesystem::path folder = options.folder.empty() ? "." : options.folder;
    for (const bundle::File& file : files) {
        const std::string path = folder / file.name;
        check_no_clash({&path, 1}, options.add);
        std::error_code missing;
        const auto size = std::filesystem::file_size(path, missing);
        if (options.force || missing || (size == file.bytes.size() && read_file(path, size) == file.bytes)) continue;
        throw InputError("{}: exists with other contents; choose another folder, or overwrite it with --force", path);
    }
    guest_tools::write_files(folder, files);
    return ExitStatus::Done;
}

Command export_subcommand() {
    Command command("export", "Write the bundled kernel.elf and disk.img to a folder");
    auto& options = command.keep<GuestExportOptions>();
    command.option("DIR", "", "the folder, which is made if need be", options.folder).required = true;
    command.option("--add", "FILE", "put a file on the disk (repeatable)", options.add);
    command.flag("--sources", "write the source of the kernel and its programs too", options.sources);
    command.flag("--force", "overwrite files that have other contents", options.force);
    command.footer =
        "Then, for example:\n"
        "  smpscope run --kernel DIR/kernel.elf --disk DIR/disk.img --write-disks\n"
        "  qemu-system-i386 -nic none -nographic -smp 4 -kernel DIR/kernel.elf \\\n"
        "      -drive file=DIR/disk.img,format=raw";
    command.action = [&options] { return export_guest(options); };
    return command;
}

Command cc_subcommand() {
    Command command("cc", "Compile a C++ program for the bundled kernel");
    auto& options = command.keep<guest_tools::CompileOptions>();
    const auto pass_on = [&options](const std::string& prefix) {
        return [&options, prefix](const std::string& value) { options.flags.push_back(prefix + value); };
    };
    command.option("SOURCE", "", "the program's source files", options.sources).required = true;
    command.option("-o,--output", "FILE", "default: the first source's name without its extension", options.output);
    command.option("-D", "NAME[=VALUE]", "define a macro", pass_on("-D")).repeatable = true;
    command.option("-I", "DIR", "look for headers there too", pass_on("-I")).repeatable = true;
    command.option("-O", "LEVEL", "optimize; default 2", pass_on("-O"));
    command.option("--flag", "FLAG", "give the compiler any other flag: --flag=-Werror", pass_on("")).repeatable = true;
    command.option("--compiler", "PROGRAM", "default g++", options.compiler);
    command.footer =
        "For example:\n"
        "  smpscope guest example > my_lock.cpp\n"
        "  smpscope guest cc my_lock.cpp -o my_lock\n"
        "  smpscope run --cpus 8 --add my_lock --exec my_lock --trace t.trace";
    command.action = [&options] {
        guest_tools::compile(options);
        return ExitStatus::Done;
    };
    return command;
}

Command example_subcommand() {
    Command command("example", "Print a program with a lock of its own, to start from");
    command.action = [] {
        for (const bundle::File& file : bundle::sources()) {
            if (file.name.ends_with("/examples/my_lock.cpp"))
                print_output(std::string(file.bytes.begin(), file.bytes.end()));
        }
        return ExitStatus::Done;
    };
    return command;
}

ExitStatus check_guest_disk(const std::string& path) {
    std::vector<u8> image = read_file(path, 8 * largest_disk);
    const auto report =
        at_place(path, [&] { return as_input_error([&] { return bundle::check_disk(std::move(image)); }); });
    for (const std::string& problem : report.problems) print_output(fmt::format("{}: {}\n", path, printable(problem)));
    if (!report.problems.empty()) return ExitStatus::Failed;

    print_output(
        fmt::format("{}: consistent: {} files, {} blocks free\n", path, report.files.size(), report.free_blocks));
    if (report.logged_blocks + report.orphans > 0) {
        print_output(
            fmt::format("The next boot will replay {} blocks of the log, and free {} files that have no name.\n",
                        report.logged_blocks, report.orphans));
    }
    return ExitStatus::Done;
}

Command check_subcommand() {
    Command command("check", "Check the file system on a disk of the bundled kernel");
    auto& path = command.keep<std::string>();
    command.option("DISK", "", "the image, which is not changed", path).required = true;
    command.action = [&path] { return check_guest_disk(path); };
    return command;
}

}  // namespace

Command guest_command() {
    Command command("guest", "Export the bundled kernel, or compile a program for it");
    command.subcommands = {export_subcommand(), cc_subcommand(), example_subcommand(), check_subcommand()};
    return command;
}

}  // namespace smpscope
