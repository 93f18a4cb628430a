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

class Checks;
class Diagnosis;
class Recorder;
class TraceOutput;
class Watchdog;
struct Finding;

class Session {
public:
    // Reads and checks every input before it creates any output.
    explicit Session(const RunOptions& options);
    ~Session();

    [[nodiscard]] Machine& machine() { return machine_; }
    // Made and attached on first use, which must come before the run.
    Recorder& recorder();
    // Before the run: a deadlock or a spin shall not end it, as someone wants to look at it.
    void dismiss_watchdog();
    [[nodiscard]] const std::optional<InputReplay>& replay() const { return replay_; }

    // Runs for a few milliseconds of the host's time, and says whether the run has ended. A stop signal ends it.
    bool run_slice(Cycle limit = never);
    // Writes the files of a run that has ended.
    void finish();
    // Both of those, to the end.
    const Ending& run();

    // After finish(): the machine's ending, which counts as a failure if a checker has found something.
    [[nodiscard]] const Ending& ending() const { return ending_; }
    // After finish(): what the recorder could not do as it was asked.
    [[nodiscard]] std::vector<std::string> warnings() const;
    // Null without --check.
    [[nodiscard]] const Checks* checks() const { return checks_.get(); }
    // Why the run crashed or hung; null if it did neither. The first call may replay the run.
    const Finding* diagnosis();
    // The checkers' findings and the diagnosis, as lines of text.
    std::string explanation();

private:
    Machine machine_;
    std::optional<InputReplay> replay_;
    Ending ending_;
    std::unique_ptr<Diagnosis> diagnosis_;
    std::unique_ptr<Checks> checks_;
    std::unique_ptr<Watchdog> watchdog_;
    std::unique_ptr<Finding> account_;
    std::unique_ptr<Recorder> recorder_;
    std::unique_ptr<TraceOutput> trace_;
    std::optional<OutputFile> statistics_, screen_;
    std::list<ByteLog> port_logs_;
};

}  // namespace smpscope
