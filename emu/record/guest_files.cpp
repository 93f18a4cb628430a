#include "emu/record/guest_files.h"

#include <algorithm>
#include <filesystem>
#include <map>

#include "emu/base/file.h"
#include "emu/base/text.h"
#include "emu/base/text_file.h"
#include "emu/base/warning.h"
#include "emu/machine/machine.h"
#include "emu/machine/supplied_files.h"
#include "emu/symbols/names.h"

namespace smpscope {
namespace {

constexpr u64 largest_executable = u64{2} << 30;

// The user's own sources. A file that is missing, or the system's, goes without text.
std::string source_on_disk(const std::string& path) {
    constexpr u64 largest_source = 1 << 20;
    std::error_code ignored;
    if (path.starts_with("/usr/") || !std::filesystem::is_regular_file(path, ignored)) return "";
    try {
        return decode_text(read_file(path, largest_source));
    } catch (const InputError&) {
        return "";
    }
}

// Programs from `guest cc` have inlined code of the bundled headers, wherever these lay while it ran.
SourceFinder bundled_source_finder(const SuppliedFiles& supplied) {
    auto sources = std::make_shared<std::map<std::string, std::string>>();
    for (const bundle::File& file : supplied.bundled_sources())
        (*sources)[file.name].assign(file.bytes.begin(), file.bytes.end());
    return [sources](const std::string& path) {
        const std::size_t start = path.rfind("guest-kernel/");
        const auto found = start == std::string::npos ? sources->end() : sources->find(path.substr(start));
        return found != sources->end() ? found->second : source_on_disk(path);
    };
}

KnownProgram known_program(const std::string& name, std::vector<u8> file, SourceFinder find_source) {
    Image image = read_elf(name, file);
    return {std::move(image), std::move(file), std::move(find_source), name};
}

// --add takes any file, and only some are programs. One that cannot be read still runs.
void add_if_program(GuestFiles& files, const std::string& path, const SourceFinder& find_source) {
    std::vector<u8> file = read_file(path, largest_executable);
    if (!is_elf(file)) return;
    try {
        files.programs.push_back(known_program(path, std::move(file), find_source));
    } catch (const InputError& error) {
        warn_user(fmt::format("{}; its symbols and markers are left out", error.what()));
    }
}

// Says whether the image has the function. The compiler may have made several copies of it.
bool mark_region(Image& image, const std::string& function) {
    const std::size_t before = image.markers.size();
    for (const Symbol& symbol : image.functions) {
        if (symbol.name == function || symbol.name.ends_with("::" + function))
            image.markers.push_back(
                {.address = symbol.address, .kind = MarkerKind::RegionBegin, .arguments = {}, .is_entry = true});
    }
    std::ranges::stable_sort(image.markers, {}, &Marker::address);
    return image.markers.size() != before;
}

// Every program has a `main`. So the user's own programs come first, then the kernel, and the shell never.
void mark_region(GuestFiles& files, std::size_t own_programs) {
    const auto mark_in = [&](std::span<KnownProgram> programs) {
        bool found = false;
        for (KnownProgram& program : programs)
            if (program.image.name != "sh" && program.image.name != "init")
                found |= mark_region(program.image, files.region);
        return found;
    };
    const std::span programs(files.programs);
    if (mark_in(programs.first(own_programs)) || mark_region(files.kernel, files.region) ||
        mark_in(programs.subspan(own_programs)))
        return;

    std::vector<Image> images{files.kernel};
    for (const KnownProgram& program : programs.first(own_programs)) images.push_back(program.with_debug_info());
    std::vector<std::string> names;
    for (const Image& image : images) {
        if (std::ranges::any_of(image.inlined, [&](const InlinedCall& call) {
                return unqualified(call.function) == unqualified(files.region);
            }))
            throw InputError(
                "--region {}: the compiler has inlined that function; declare it with __attribute__((noinline))",
                files.region);
        for (const Symbol& function : image.functions) names.push_back(function.name);
    }
    const auto nearest = nearest_word(files.region, names);
    throw InputError(
        "--region {}: the guest has no such function; {}", shell_quote(files.region),
        nearest ? fmt::format("did you mean {}?", printable(*nearest)) : "give the file that has it with --symbols");
}

}  // namespace

Image KnownProgram::with_debug_info(std::string* problem) const {
    Image whole = image;
    const std::string found = add_debug_info(whole, file, path);
    if (problem != nullptr) *problem = found;
    add_sources(whole, find_source);
    return whole;
}

GuestFiles load_guest_files(const Machine& machine) {
    const RunOptions& options = machine.options();
    const std::span<const u8> kernel_file = machine.kernel_image();
    GuestFiles files;
    std::string problem;
    const bool bundled = options.uses_bundled_kernel();
    const SourceFinder find_source = bundled ? bundled_source_finder(machine.supplied_files()) : source_on_disk;
    if (is_elf(kernel_file)) {
        const std::string name = bundled ? "kernel" : options.kernel;
        files.kernel =
            known_program(name, {kernel_file.begin(), kernel_file.end()}, find_source).with_debug_info(&problem);
    }

    // A list is the kernel's wherever it stands, so the executables are placed after it.
    std::vector<std::pair<std::string, std::vector<u8>>> given;
    given.reserve(options.symbols.size());
    for (const std::string& path : options.symbols) given.emplace_back(path, read_file(path, largest_executable));
    std::ranges::stable_partition(given, [](const auto& entry) { return !is_elf(entry.second); });
    for (auto& [path, file] : given) {
        if (!is_elf(file)) {
            Image listed = read_symbol_list(path, decode_text(file));
            listed.code = std::move(files.kernel.code);
            listed.markers = std::move(files.kernel.markers);
            files.kernel = std::move(listed);
            continue;
        }
        KnownProgram program = known_program(path, std::move(file), find_source);
        if (program.image.functions.empty() && program.image.variables.empty()) {
            throw InputError("{}: the file has no symbols; give it as it was before `strip`", path);
        }
        if (files.kernel.name.empty() || program.image.entry == files.kernel.entry) {
            // A file from `objcopy --only-keep-debug` has no code.
            if (program.image.code.empty()) program.image.code = std::move(files.kernel.code);
            if (program.image.markers.empty()) program.image.markers = std::move(files.kernel.markers);
            files.kernel = program.with_debug_info(&problem);
        } else {
            files.programs.push_back(std::move(program));
        }
    }

    for (const std::string& path : options.add) add_if_program(files, path, find_source);
    const std::size_t own_programs = files.programs.size();
    if (bundled) {
        for (bundle::File& file : machine.supplied_files().bundled_programs()) {
            files.programs.push_back(known_program(file.name, std::move(file.bytes), find_source));
        }
    }
    if (options.kernel_offset != 0) files.kernel.move_by(options.kernel_offset);
    if (!problem.empty())
        files.warnings.push_back(
            fmt::format("{}: {}, so fields and source lines are missing", files.kernel.name, problem));
    if (files.kernel.functions.empty() && options.kernel.empty())
        files.warnings.emplace_back(
            "a guest that boots from a disk has no names; give its kernel's ELF file with --symbols");
    if (options.no_lock_markers) {
        const auto is_of_lock = [](const Marker& marker) { return marker.kind <= MarkerKind::LockAbandoned; };
        std::erase_if(files.kernel.markers, is_of_lock);
        for (KnownProgram& program : files.programs) std::erase_if(program.image.markers, is_of_lock);
    }
    files.discovers_locks = !options.no_discovery;
    files.profile = choose_lock_profile(options.lock_profile, files.kernel);
    files.region = options.region;
    if (!files.region.empty()) mark_region(files, own_programs);
    return files;
}

}  // namespace smpscope
