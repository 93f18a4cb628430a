// Runs the built program as a user would: on pipes, or on a terminal.
#pragma once

#include <fcntl.h>
#include <poll.h>
#include <pty.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <utility>

#include "tests/emu/base/scratch.h"

namespace smpscope {

class Process {
public:
    enum class On : u8 { Pipes, Terminal };

    explicit Process(std::vector<std::string> words, On on = On::Pipes) {
        words.insert(words.begin(), SMPSCOPE_BINARY_DIR "/smpscope");
        std::vector<char*> argv(words.size() + 1);
        for (std::size_t index = 0; index < words.size(); ++index) argv[index] = words[index].data();
        const FileDescriptor error_file(scratch_.path("errors"), O_WRONLY | O_CREAT);

        std::array<int, 2> in{}, out{};
        if (on == On::Terminal ? openpty(out.data(), &out[1], nullptr, nullptr, nullptr) != 0
                               : pipe2(in.data(), O_CLOEXEC) != 0 || pipe2(out.data(), O_CLOEXEC) != 0)
            throw std::runtime_error("cannot connect to the program");
        if (on == On::Terminal) in = {dup(out[1]), dup(out[0])};
        id_ = fork();
        if (id_ == 0) {
            setsid();
            ioctl(in[0], TIOCSCTTY, 0);
            dup2(in[0], STDIN_FILENO);
            dup2(out[1], STDOUT_FILENO);
            dup2(error_file.get(), STDERR_FILENO);
            execv(argv[0], argv.data());
            _exit(127);
        }
        close(in[0]);
        close(out[1]);
        input_ = in[1];
        output_ = out[0];
    }
    Process(const Process&) = delete;
    Process& operator=(const Process&) = delete;
    ~Process() {
        if (id_ > 0 && kill(id_, SIGKILL) == 0) waitpid(id_, nullptr, 0);
        close_input();
        close_output();
    }

    void type(std::string_view text) const { write_fully(input_, text); }
    void send(int signal) const { kill(id_, signal); }
    void close_input() { close(std::exchange(input_, -1)); }
    void close_output() { close(std::exchange(output_, -1)); }

    // Reads until the output holds the text, or ends.
    bool shows(std::string_view text) {
        constexpr int patience_ms = 60'000;
        std::array<char, 4096> bytes{};
        while (output.find(text) == std::string::npos) {
            pollfd readable{output_, POLLIN, 0};
            if (output_ < 0) return false;
            if (poll(&readable, 1, patience_ms) <= 0)
                throw std::runtime_error("the program is silent after: " + output);
            const ssize_t count = read(output_, bytes.data(), bytes.size());
            if (count <= 0) return false;
            output.append(bytes.data(), static_cast<std::size_t>(count));
        }
        return true;
    }

    // The exit status, or minus the signal that killed it.
    int wait() {
        shows("text that never comes");
        int status = 0;
        waitpid(std::exchange(id_, 0), &status, 0);
        errors = scratch_.read("errors");
        return WIFEXITED(status) ? WEXITSTATUS(status) : -WTERMSIG(status);
    }

    [[nodiscard]] std::string errors_so_far() const { return scratch_.read("errors"); }

    [[nodiscard]] bool terminal_echoes() const {
        termios settings{};
        return tcgetattr(output_, &settings) == 0 && (settings.c_lflag & ECHO) != 0;
    }

    std::string output, errors;

private:
    Scratch scratch_;
    pid_t id_ = 0;
    int input_ = -1, output_ = -1;
};

}  // namespace smpscope
