#include "emu/machine/typist.h"

#include <algorithm>
#include <utility>

namespace smpscope {
namespace {

// All in microseconds of guest time.
constexpr u64 between_keys = 20;
// The prompt's text is a prompt if the console then stays silent. Otherwise it was part of some output...
constexpr u64 silence_after_prompt = 100;
// ...or, if it began a line, perhaps a prompt with a background job's output on its heels. A long silence decides.
constexpr u64 silence_after_doubt = 200'000;

}  // namespace

bool Typist::Tail::add(char character) {
    const auto append = [&](std::string& text) {
        text += character;
        if (text.size() > 4 * length_) text.erase(0, text.size() - length_);
    };
    append(raw_);
    const Escape before = escape_;
    if (character == '\x1b')
        escape_ = Escape::Started;
    else if (before == Escape::Started)
        escape_ = character == '[' ? Escape::Sequence : Escape::None;
    else if (character >= '@' || character < ' ')
        escape_ = Escape::None;
    if (before != Escape::None || escape_ != Escape::None || character == '\r') return false;
    append(shown_);
    return true;
}

Typist::Typist(const RunOptions& options, Scheduler& clock, InputDevice& device, Callbacks callbacks)
    : clock_(clock),
      device_(device),
      callbacks_(std::move(callbacks)),
      prompt_(options.prompt),
      prompt_on_new_line_('\n' + prompt_),
      until_(options.until),
      tail_(std::max(prompt_on_new_line_.size(), until_.size())),
      finishes_at_prompt_(!options.exec.empty()) {
    if (prompt_.empty()) throw InputError("--prompt is empty: give the text after which the guest reads a command");
    for (const std::string& command : options.exec) add_command(command);
}

void Typist::see(char character) {
    const bool shows = tail_.add(character);
    if (!until_.empty() && tail_.ends_with(until_)) callbacks_.finished(StopReason::Until);
    if (!keys_.empty() || is_at_prompt_) return;
    if (tail_.ends_with(prompt_)) {
        may_have_missed_prompt_ |= tail_.ends_with(prompt_on_new_line_);
        prompt_timer_.set_in(clock_.microseconds(silence_after_prompt));
    } else if (may_have_missed_prompt_) {
        prompt_timer_.set_in(clock_.microseconds(silence_after_doubt));
    } else if (shows && prompt_timer_.is_set()) {
        prompt_timer_.cancel();
    }
}

void Typist::on_prompt() {
    if (!std::exchange(is_at_prompt_, true)) callbacks_.prompt_seen();
    if (commands_.empty()) {
        if (finishes_at_prompt_) callbacks_.finished(StopReason::Prompt);
        return;
    }
    type(commands_.front());
    keys_.back().ends_command = true;
    command_bytes_ -= commands_.front().size();
    being_typed_.push_back(std::move(commands_.front()));
    being_typed_.back().pop_back();  // its newline
    commands_.pop_front();
}

void Typist::add_command(std::string_view command) {
    command_bytes_ += commands_.emplace_back(std::string(command) + '\n').size();
    if (is_at_prompt_) prompt_timer_.set_in(1);
}

void Typist::finish_at_prompt() {
    finishes_at_prompt_ = true;
    if (is_at_prompt_) prompt_timer_.set_in(1);
}

void Typist::type(std::string_view text) {
    if (text.empty()) return;
    is_at_prompt_ = may_have_missed_prompt_ = false;
    prompt_timer_.cancel();
    for (const char character : text) keys_.push_back({character});
    if (!key_timer_.is_set()) key_timer_.set_in(clock_.microseconds(between_keys));
}

// A device that has only just become ready is left one more interval, in which its driver can finish starting.
void Typist::press_key() {
    if (!device_.is_ready()) {
        refusals_ = std::min(refusals_ + 1, most_refusals);
    } else if (std::exchange(refusals_, 0) == 0) {
        const Key key = keys_.front();
        keys_.pop_front();
        device_.type(key.character);
        if (key.ends_command) {
            callbacks_.command_typed(being_typed_.front());
            being_typed_.pop_front();
        }
    }
    if (!keys_.empty()) key_timer_.set_in(clock_.microseconds(between_keys << refusals_));
}

}  // namespace smpscope
