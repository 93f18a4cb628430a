// For tests: a folder that is removed afterwards, and the message of an InputError.
#pragma once

#include <cstdlib>
#include <filesystem>
#include <string>

#include "emu/base/error.h"
#include "emu/base/file.h"

namespace smpscope {

class Scratch {
public:
    // The name has a space and an accent, as users' folders do.
    Scratch() : folder_((std::filesystem::temp_directory_path() / "smpscope tést XXXXXX").string()) {
        if (!mkdtemp(folder_.data())) throw std::runtime_error("cannot make " + folder_);
    }
    Scratch(const Scratch&) = delete;
    Scratch& operator=(const Scratch&) = delete;
    ~Scratch() {
        std::error_code ignored;
        std::filesystem::remove_all(folder_, ignored);
    }

    [[nodiscard]] std::string path(const std::string& name) const { return folder_ + '/' + name; }
    std::string write(const std::string& name, std::string_view bytes) const {
        write_file(path(name), bytes);
        return path(name);
    }
    [[nodiscard]] std::string read(const std::string& name) const {
        const std::vector<u8> bytes = read_file(path(name), 64 << 20);
        return {bytes.begin(), bytes.end()};
    }

private:
    std::string folder_;
};

// Empty if the action is accepted.
template <class Action>
std::string refusal(Action action) {
    try {
        action();
    } catch (const InputError& error) {
        return error.what();
    }
    return "";
}

// Compares equal to a string that contains `part`, so that a failed check prints the whole string.
struct Containing {
    std::string part;

    friend bool operator==(const std::string& text, const Containing& wanted) {
        return text.find(wanted.part) != std::string::npos;
    }
    friend std::ostream& operator<<(std::ostream& out, const Containing& wanted) {
        return out << '*' << wanted.part << '*';
    }
};

}  // namespace smpscope
