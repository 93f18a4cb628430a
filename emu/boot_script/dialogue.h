// Plays a script's steps against a machine's console. All that it does is decided in guest time.
#pragma once

#include <functional>

#include "emu/boot_script/script.h"
#include "emu/machine/machine.h"

namespace smpscope::boot_script {

class Dialogue {
public:
    // Before the run. `commands` are those of `exec`, which come first. `on_step` gets each step's number, from 1.
    Dialogue(const Script& script, const std::vector<std::string>& commands, Machine& machine,
             std::function<void(std::size_t)> on_step);
    Dialogue(const Dialogue&) = delete;
    Dialogue& operator=(const Dialogue&) = delete;

    // The machine may run up to next_poll(), and poll() has to follow whenever it returns.
    [[nodiscard]] Cycle next_poll() const { return std::min(next_look_, deadline_); }
    void poll();
    // After the run.
    void finish();

    // The console without carriage returns and without what only steers a terminal.
    [[nodiscard]] const std::string& transcript() const { return text_; }
    // The first failure ends the run.
    [[nodiscard]] const std::optional<Failure>& failure() const { return failure_; }
    // The options with which `smpscope run` does the same, if there are any.
    [[nodiscard]] std::optional<RunOptions> as_plain_run(RunOptions options) const;

private:
    enum class Phase : u8 { Starting, AwaitingPrompt, AwaitingEcho, Matching };
    enum class Escape : u8 { None, Started, Sequence };

    void see(char character);
    void see_prompt();
    void examine();
    void check_rejections();
    [[nodiscard]] bool play(const Step& step);
    void begin(const Step& step);
    void end_echo();
    void begin_matching(std::size_t at);
    void conclude();
    void fail_step(const std::string& what_happened);
    void fail(Failure failure);
    void stop(Ending ending);

    const Script& script_;
    Machine& machine_;
    std::function<void(std::size_t)> on_step_;
    std::vector<Step> steps_;

    std::string text_;
    Escape escape_ = Escape::None;
    std::size_t examined_ = 0;
    std::size_t size_at_last_look_ = 0;
    Cycle next_look_ = 0;

    std::size_t index_ = 0;
    Phase phase_ = Phase::Starting;
    Cycle deadline_ = never;
    std::size_t output_begin_ = 0;  // of the last input
    std::size_t cursor_ = 0;        // the end of the last match
    std::size_t matched_ = 0;       // of the step's patterns
    std::optional<Search> search_;
    std::vector<Search> rejections_;               // the script's, then those of the steps since the last input
    bool is_at_prompt_ = machine_.is_at_prompt();  // a restored one may be
    bool has_concluded_ = false;
    std::optional<Failure> failure_;

    std::vector<std::string> sent_;
    bool is_like_exec_ = true;
    bool has_stopped_machine_ = false;
};

// How a run ended, for the middle of a sentence.
[[nodiscard]] std::string describe(const Ending& ending);

}  // namespace smpscope::boot_script
