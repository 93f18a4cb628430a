// Reading and writing the user's files. Every failure is an InputError that starts with the path.
#pragma once

#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "emu/ground/types.h"

namespace smpscope {

// Owns an open file of the host.
class FileDescriptor {
public:
    FileDescriptor() = default;
    explicit FileDescriptor(int number) : number_(number) {}
    // `flags` are those of open(2). A directory is refused.
    FileDescriptor(const std::string& path, int flags);
    FileDescriptor(FileDescriptor&& other) noexcept : number_(std::exchange(other.number_, -1)) {}
    FileDescriptor& operator=(FileDescriptor&& other) noexcept {
        std::swap(number_, other.number_);
        return *this;
    }
    ~FileDescriptor() { close(); }

    [[nodiscard]] int get() const { return number_; }
    // False, with errno set, if the host reports a late write error.
    bool close();

private:
    int number_ = -1;
};

// Writes all of `bytes` to a descriptor of the host. False, with errno set, if it cannot.
bool write_fully(int descriptor, std::string_view bytes);

// The whole of a file or pipe, which may hold at most `limit` bytes.
std::vector<u8> read_file(const std::string& path, u64 limit);

// Throws if an output is also an input or another output. Empty paths are skipped.
void check_no_clash(std::span<const std::string> outputs, std::span<const std::string> inputs);
// The same, and throws too if an output cannot be written, as when its folder does not exist yet.
void check_outputs(std::span<const std::string> outputs, std::span<const std::string> inputs);

// A file written from start to end without a buffer, so that all that write() took is in it whatever happens next.
class OutputFile {
public:
    // Creates or empties the file, unless it is one of `inputs`.
    explicit OutputFile(std::string path, std::span<const std::string> inputs = {});

    void write(std::string_view bytes);
    void write(std::span<const u8> bytes) { write({reinterpret_cast<const char*>(bytes.data()), bytes.size()}); }
    // The destructor closes too, but cannot report a failure.
    void close();

private:
    std::string path_;
    FileDescriptor file_;
};

void write_file(const std::string& path, std::string_view bytes, std::span<const std::string> inputs = {});

// The reader of standard output has gone. The program ends without a word, as other filters do.
struct OutputClosed : std::exception {};

// Writes to standard output at once. Throws OutputClosed, or an InputError for a full disk.
void print_output(std::string_view text);

}  // namespace smpscope
