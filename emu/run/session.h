// A machine together with the files that its options ask for. Like a machine it touches no terminal.
#pragma once

#include <list>

#include "emu/base/file.h"
#include "emu/machine/machine.h"
#include "emu/run/input_file.h"

namespace smpscope {

// Gathers the bytes that a guest writes one by one, for a file or, under the name "-", for standard output.
class ByteLog {
public:
    explicit ByteLog(const std::string& path);

    [[nodiscard]] std::function<void(char)> tap() {
        return [this](char byte) { pending_ += byte; };
    }
    void flush();

private:
    std::optional<OutputFile> file_;
    std::string pending_;
};

class Recorder;
class TraceOutput;

class Session {
public:
    // Reads and checks every input before it creates any output.
    explicit Session(const RunOptions& options);
    ~Session();

    [[nodiscard]] Machine& machine() { return machine_; }
    // Made and attached on first use, which must come before the run.
    Recorder& recorder();
    [[nodiscard]] const std::optional<InputReplay>& replay() const { return replay_; }

    // Runs for a few milliseconds of the host's time, and says whether the run has ended. A stop signal ends it.
    bool run_slice(Cycle limit = never);
    // Writes the files of a run that has ended.
    void finish();
    // Both of those, to the end.
    const Ending& run();

private:
    Machine machine_;
    std::optional<InputReplay> replay_;
    std::unique_ptr<Recorder> recorder_;
    std::unique_ptr<TraceOutput> trace_;
    std::optional<OutputFile> statistics_, screen_;
    std::list<ByteLog> port_logs_;
};

}  // namespace smpscope
