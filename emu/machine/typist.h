// Plays the person at the console, in guest time: waits for the prompt, types commands, and watches for a text.
#pragma once

#include <deque>
#include <optional>
#include <string>

#include "emu/config/run_options.h"
#include "emu/devices/wiring.h"
#include "emu/machine/ending.h"

namespace smpscope {

class Typist {
public:
    struct Callbacks {
        std::function<void(std::string_view command)> command_typed;
        std::function<void(StopReason)> finished;
        std::function<void()> prompt_seen;
    };

    Typist(const RunOptions& options, Scheduler& clock, InputDevice& device, Callbacks callbacks);

    void see(char character);

    void type(std::string_view text);
    void add_command(std::string_view command);
    void finish_at_prompt();

    [[nodiscard]] bool is_at_prompt() const { return is_at_prompt_; }
    // The bytes that have not been typed yet.
    [[nodiscard]] std::size_t backlog() const { return keys_.size() + command_bytes_; }
    // The first command that has not been typed.
    [[nodiscard]] const std::string* next_command() const { return commands_.empty() ? nullptr : &commands_.front(); }

    // What the console has shown and the keys under way, but not the commands: those belong to each run.
    void transfer(auto& archive) {
        keys_.resize(archive.length(keys_.size()));
        for (Key& key : keys_) archive(key.character);
        archive(tail_, is_at_prompt_, may_have_missed_prompt_, refusals_);
        archive.require(refusals_ <= most_refusals && keys_.empty() != key_timer_.is_set(),
                        "its typing is out of step");
        if (archive.is_loading() && is_at_prompt_ && !commands_.empty()) on_prompt();
    }

private:
    static constexpr unsigned most_refusals = 8;

    // The end of the console's output, with and without what only steers a terminal.
    class Tail {
    public:
        explicit Tail(std::size_t length) : length_(length) {}
        // Whether the character shows.
        bool add(char character);
        void transfer(auto& archive) { archive(raw_, shown_, escape_); }
        [[nodiscard]] bool ends_with(std::string_view text) const {
            return raw_.ends_with(text) || shown_.ends_with(text);
        }

    private:
        enum class Escape : u8 { None, Started, Sequence };
        std::size_t length_;
        std::string raw_, shown_ = "\n";
        Escape escape_ = Escape::None;
    };
    struct Key {
        char character = 0;
        bool ends_command = false;
    };

    void on_prompt();
    void press_key();

    Scheduler& clock_;
    InputDevice& device_;
    Callbacks callbacks_;
    std::string prompt_, prompt_on_new_line_, until_;
    Tail tail_;

    std::deque<std::string> commands_;
    std::size_t command_bytes_ = 0;
    std::deque<std::string> being_typed_;
    bool finishes_at_prompt_ = false;
    bool is_at_prompt_ = false;
    bool may_have_missed_prompt_ = false;
    Timer prompt_timer_{clock_, [this] { on_prompt(); }};

    std::deque<Key> keys_;
    unsigned refusals_ = 0;  // in a row, by a device that was not ready
    Timer key_timer_{clock_, [this] { press_key(); }};
};

}  // namespace smpscope
