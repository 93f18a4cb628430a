#include "emu/base/file.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>

#include "emu/base/error.h"
#include "emu/base/numbers.h"

namespace smpscope {
namespace {

[[noreturn]] void throw_host_error(std::string_view path, std::string_view action) {
    const int number = errno;
    throw InputError("{}: cannot {}: {}", path, action, std::generic_category().message(number));
}

// Opening /dev/stderr anew would empty a log that it is redirected to, and then write over what others add.
int open_or_share(const std::string& path, int flags) {
    if ((flags & O_TRUNC) != 0 && (path == "/dev/stdout" || path == "/dev/stderr"))
        return fcntl(path == "/dev/stdout" ? STDOUT_FILENO : STDERR_FILENO, F_DUPFD_CLOEXEC, 0);
    return open(path.c_str(), flags | O_CLOEXEC, 0666);
}

// Finds the usual reasons why a file cannot be written, without creating or emptying it.
void check_writable(const std::filesystem::path& path) {
    std::error_code error;
    if (std::filesystem::is_directory(path, error)) {
        errno = EISDIR;
        throw_host_error(path.string(), "write");
    }
    if (std::filesystem::is_other(path, error)) return;
    const bool exists = std::filesystem::exists(path, error);
    if (access((exists ? path : path.parent_path() / ".").c_str(), W_OK) != 0) throw_host_error(path.string(), "write");
}

// Whether two paths name one regular file, or would once it is created.
bool is_same_file(const std::string& a, const std::string& b) {
    namespace fs = std::filesystem;
    std::error_code error;
    if (fs::exists(a, error)) return fs::is_regular_file(a, error) && fs::equivalent(a, b, error);
    const auto resolve = [&](const std::string& path) {
        return fs::weakly_canonical(fs::absolute(path, error), error);
    };
    return !resolve(a).empty() && resolve(a) == resolve(b);
}

}  // namespace

FileDescriptor::FileDescriptor(const std::string& path, int flags) : number_(open_or_share(path, flags)) {
    struct stat status{};
    if (number_ >= 0 && fstat(number_, &status) == 0 && S_ISDIR(status.st_mode)) {
        close();
        errno = EISDIR;
    }
    if (number_ < 0) throw_host_error(path, (flags & O_ACCMODE) == O_RDONLY ? "read" : "write");
}

bool FileDescriptor::close() { return number_ < 0 || ::close(std::exchange(number_, -1)) == 0; }

bool write_fully(int descriptor, std::string_view bytes) {
    while (!bytes.empty()) {
        const ssize_t count = ::write(descriptor, bytes.data(), bytes.size());
        if (count >= 0) {
            bytes.remove_prefix(static_cast<std::size_t>(count));
        } else if (errno == EAGAIN) {  // another program left the descriptor non-blocking
            pollfd writable{descriptor, POLLOUT, 0};
            poll(&writable, 1, -1);
        } else if (errno != EINTR) {
            return false;
        }
    }
    return true;
}

std::vector<u8> read_file(const std::string& path, u64 limit) {
    const FileDescriptor file(path, O_RDONLY);
    const auto check_size = [&](u64 size) {
        if (size > limit) throw InputError("{}: too large: the limit is {}", path, format_size(limit));
    };
    struct stat status{};
    const u64 expected = fstat(file.get(), &status) == 0 ? static_cast<u64>(status.st_size) : 0;
    check_size(expected);

    std::vector<u8> bytes(expected + 4096);
    std::size_t size = 0;
    for (;;) {
        if (size == bytes.size()) bytes.resize(std::min(size * 2, limit + 1));
        const ssize_t count = read(file.get(), bytes.data() + size, bytes.size() - size);
        if (count < 0) throw_host_error(path, "read");
        if (count == 0) break;
        size += static_cast<std::size_t>(count);
        check_size(size);
    }
    bytes.resize(size);
    return bytes;
}

void check_no_clash(std::span<const std::string> outputs, std::span<const std::string> inputs) {
    for (std::size_t index = 0; index < outputs.size(); ++index) {
        const std::string& output = outputs[index];
        const auto clashes = [&](const std::string& other) { return !other.empty() && is_same_file(output, other); };
        if (output.empty()) continue;
        if (std::ranges::any_of(inputs, clashes))
            throw InputError("{}: is also an input, and would be overwritten: choose another name", output);
        if (std::ranges::any_of(outputs.first(index), clashes))
            throw InputError("{}: two outputs would go to this file: choose another name for one", output);
    }
}

void check_outputs(std::span<const std::string> outputs, std::span<const std::string> inputs) {
    check_no_clash(outputs, inputs);
    for (const std::string& output : outputs) {
        if (!output.empty() && output != "-") check_writable(output);
    }
}

OutputFile::OutputFile(std::string path, std::span<const std::string> inputs) : path_(std::move(path)) {
    check_outputs({&path_, 1}, inputs);
    file_ = FileDescriptor(path_, O_WRONLY | O_CREAT | O_TRUNC);
}

void OutputFile::write(std::string_view bytes) {
    if (!write_fully(file_.get(), bytes)) throw_host_error(path_, "write");
}

void OutputFile::close() {
    if (!file_.close()) throw_host_error(path_, "write");
}

void write_file(const std::string& path, std::string_view bytes, std::span<const std::string> inputs) {
    OutputFile file(path, inputs);
    file.write(bytes);
    file.close();
}

void print_output(std::string_view text) {
    if (write_fully(STDOUT_FILENO, text)) return;
    if (errno == EPIPE) throw OutputClosed();
    throw_host_error("standard output", "write");
}

}  // namespace smpscope
