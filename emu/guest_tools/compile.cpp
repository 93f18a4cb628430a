#include "emu/guest_tools/compile.h"

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>

#include "emu/base/error.h"
#include "emu/base/file.h"
#include "emu/base/signals.h"
#include "emu/guest_tools/files.h"

namespace smpscope::guest_tools {
namespace {

// Returns whether it succeeded.
bool run_compiler(std::vector<std::string> words) {
    std::vector<char*> arguments;
    arguments.reserve(words.size() + 1);
    for (std::string& word : words) arguments.push_back(word.data());
    arguments.push_back(nullptr);

    pid_t child = 0;
    if (const int error = posix_spawnp(&child, arguments[0], nullptr, nullptr, arguments.data(), environ)) {
        throw InputError("{}: cannot be run: {}; install g++, or name a compiler for x86 with --compiler", words[0],
                         std::strerror(error));
    }
    int status = 0;
    while (waitpid(child, &status, 0) < 0) {
        if (errno != EINTR) return false;
    }
    return WIFEXITED(status) && WEXITSTATUS(status) == 0;
}

}  // namespace

void compile(const CompileOptions& options) {
    const std::string output =
        options.output.empty() ? std::filesystem::path(options.sources.at(0)).stem().string() : options.output;
    for (const std::string& source : options.sources) const FileDescriptor readable(source, O_RDONLY);
    check_outputs({&output, 1}, options.sources);

    catch_stop_signals();  // Ctrl-C ends the compiler, and leaves us to remove the folder
    const TemporaryFolder kit;
    write_files(kit.path(), bundle::toolkit());
    auto headers = bundle::sources();
    std::erase_if(headers, [](const bundle::File& file) { return !file.name.ends_with(".h"); });
    write_files(kit.path(), headers);

    std::vector<std::string> words = {
        options.compiler,
        "-std=c++20",
        "@" + kit / "compile.flags",
        "@" + kit / "link.flags",
        "-T",
        kit / "user.ld",
        "-I" + kit.path().string(),
        "-I" + kit / "guest-kernel/user/include",
        "-ffile-prefix-map=" + kit / "=",  // the same source gives the same file, wherever the headers lay
    };
    words.insert(words.end(), options.flags.begin(), options.flags.end());
    words.insert(words.end(), options.sources.begin(), options.sources.end());
    // A failed link removes its output, which must not be the user's last good program.
    words.insert(words.end(), {kit / "libuser.a", "-o", kit / "program"});
    if (!run_compiler(std::move(words))) {
        throw InputError(
            "{} was not built; a guest program has <smpscope.h>, but no standard library, exceptions or floating point",
            output);
    }

    constexpr u64 largest_program = u64{1} << 30;
    OutputFile file(output);
    file.write(read_file(kit / "program", largest_program));
    file.close();
}

}  // namespace smpscope::guest_tools
