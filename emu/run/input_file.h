// What was typed in a run, with the cycle of each key: --record-input writes it and --replay-input types it again.
// docs/testing.md describes the format.
#pragma once

#include "emu/base/file.h"
#include "emu/base/text_file.h"
#include "emu/machine/machine.h"

namespace smpscope {

struct InputRecording {
    // Throws an InputError with the file and line of the first mistake.
    static InputRecording parse(std::string_view text, const std::string& path);

    struct End {
        Cycle cycle = 0;
        bool by_user = false;
        u64 digest = 0;
    };

    std::string command;  // of the recorded run
    std::vector<MachineInput> inputs;
    std::optional<End> end;  // none if the program was killed
};

class InputRecorder {
public:
    InputRecorder(const std::string& path, const Machine& machine);

    // Writes what the machine has been given since the last call, so that a crash loses nothing.
    void flush();
    // After the run.
    void finish();

private:
    const Machine& machine_;
    OutputFile file_;
    std::size_t written_ = 0;
};

class InputReplay {
public:
    explicit InputReplay(const std::string& path) : recording_(InputRecording::parse(read_text_file(path), path)) {}

    // Gives the machine what is due, and returns the cycle up to which it may run before the next call.
    Cycle feed(Machine& machine);
    [[nodiscard]] bool is_over(Cycle now) const {
        return next_ == recording_.inputs.size() && (!recording_.end || now > recording_.end->cycle);
    }
    // After the run: a line for the user if it was not the recorded one.
    [[nodiscard]] std::string difference(const Machine& machine) const;

private:
    InputRecording recording_;
    std::size_t next_ = 0;
};

}  // namespace smpscope
