#include "emu/boot_script/dialogue.h"

#include <algorithm>
#include <utility>

#include "emu/base/text.h"

namespace smpscope::boot_script {
namespace {

// A line that has no newline yet, such as "login: ", is matched once the console has been silent for so long.
constexpr Cycle cycles_between_looks = 1'000'000;
constexpr std::size_t largest_transcript = 32 << 20;

// A line editor may put anything between the characters, and shows control characters as it likes.
bool is_echo_of(std::string_view command, std::string_view shown) {
    if (std::ranges::any_of(command, [](u8 byte) { return byte < ' ' || byte == 0x7f; })) return true;
    for (const char character : shown)
        if (command.starts_with(character)) command.remove_prefix(1);
    return command.empty();
}

std::string_view lines_around(std::string_view text, const Match& match) {
    const std::size_t before = text.substr(0, match.begin).rfind('\n') + 1;
    return text.substr(before, text.find('\n', std::max(match.end, match.begin + 1) - 1) - before);
}

}  // namespace

std::string describe(const Ending& ending) {
    if (!ending.message.empty()) return ending.message;
    if (ending.reason == StopReason::Prompt) return "the guest came back to its prompt";
    return fmt::format("the run ended ({})", name_of(ending.reason));
}

Dialogue::Dialogue(const Script& script, const std::vector<std::string>& commands, Machine& machine,
                   std::function<void(std::size_t)> on_step)
    : script_(script), machine_(machine), on_step_(std::move(on_step)) {
    for (const std::string& command : commands) steps_.push_back({script.path, command});
    steps_.insert(steps_.end(), script.steps.begin(), script.steps.end());
    for (const Pattern& pattern : script.reject) rejections_.emplace_back(pattern);
    machine.tap_console([this](char character) { see(character); });
    machine.tap_prompt([this] { see_prompt(); });
    examine();
}

void Dialogue::see(char character) {
    const Escape before = escape_;
    const bool goes_on = before == Escape::Started ? character == '['
                                                   : before == Escape::Sequence && character >= ' ' && character < '@';
    escape_ = character == '\x1b' ? Escape::Started : goes_on ? Escape::Sequence : Escape::None;
    if (character != '\n' &&
        (before != Escape::None || escape_ != Escape::None || character == '\r' || character == '\0'))
        return;

    text_ += character;
    if (text_.size() > largest_transcript)
        fail({script_.path, fmt::format("at most {} of output", format_size(largest_transcript)), "more"});
    if (character != '\n') return;
    if (phase_ == Phase::AwaitingEcho && machine_.input_backlog() == 0) end_echo();
    examine();
}

void Dialogue::see_prompt() {
    is_at_prompt_ = true;
    if (phase_ == Phase::AwaitingEcho) end_echo();
    examine();
    if (is_at_prompt_ && index_ < steps_.size() && steps_[index_].send) fail_step("the prompt came back");
    // --exec would end the run here.
    if (is_at_prompt_ && !has_concluded_ && !failure_ && !sent_.empty()) is_like_exec_ = false;
}

void Dialogue::poll() {
    if (machine_.ending()) return;
    if (machine_.now() >= next_look_) {
        next_look_ = machine_.now() + cycles_between_looks;
        const bool is_silent = std::exchange(size_at_last_look_, text_.size()) == text_.size();
        const bool lacks_echo = is_silent && phase_ == Phase::AwaitingEcho && machine_.input_backlog() == 0 &&
                                text_.size() == output_begin_;
        if (lacks_echo) end_echo();
        if (lacks_echo || (is_silent && examined_ != text_.size())) examine();
    }
    if (machine_.now() >= deadline_) examine();
    if (machine_.now() >= deadline_)
        fail_step(fmt::format("its timeout of {} cycles ran out", format_count(steps_[index_].timeout)));
}

void Dialogue::finish() {
    if (phase_ == Phase::AwaitingEcho && machine_.input_backlog() == 0) end_echo();
    examine();
    if (index_ < steps_.size()) fail_step(describe(*machine_.ending()));
    for (const Pattern& pattern : script_.expect)
        if (!Search(pattern).find_in(text_))
            fail({pattern.place, fmt::format("/{}/", pattern.source), "no match, and " + describe(*machine_.ending())});
}

void Dialogue::examine() {
    examined_ = text_.size();
    check_rejections();
    while (!failure_ && index_ < steps_.size() && play(steps_[index_])) {
        ++index_;
        phase_ = Phase::Starting;
        deadline_ = never;
        check_rejections();
    }
    if (index_ == steps_.size() && !std::exchange(has_concluded_, true)) conclude();
}

void Dialogue::check_rejections() {
    for (Search& search : rejections_) {
        if (const std::optional<Match> match = failure_ ? std::nullopt : search.find_in(text_))
            fail({search.pattern().place, fmt::format("nothing that matches /{}/", search.pattern().source),
                  std::string(lines_around(text_, *match))});
    }
}

// Takes the step as far as it goes now, and says whether it is done.
bool Dialogue::play(const Step& step) {
    if (phase_ == Phase::Starting || phase_ == Phase::AwaitingPrompt) {
        phase_ = Phase::AwaitingPrompt;
        const bool has_input = step.send || !step.type.empty();
        if ((step.send && !is_at_prompt_) || (has_input && machine_.ending())) return false;
        begin(step);
    }
    if (phase_ != Phase::Matching) return false;

    for (; matched_ < step.expect.size(); ++matched_) {
        if (!search_) search_.emplace(step.expect[matched_], output_begin_, cursor_);
        const std::optional<Match> match = search_->find_in(text_);
        if (!match) return false;
        cursor_ = match->end;
        search_.reset();
    }
    const bool times_the_command = step.expect.empty() && step.timeout != never;
    return !times_the_command || is_at_prompt_ || machine_.ending();
}

void Dialogue::begin(const Step& step) {
    const std::size_t exec_count = steps_.size() - script_.steps.size();
    if (index_ >= exec_count) on_step_(index_ - exec_count + 1);
    if (step.timeout != never) {
        deadline_ = machine_.now() + std::min(step.timeout, never - machine_.now());
        machine_.pause();  // it may be running towards a later cycle
    }
    matched_ = 0;
    if (!step.send && step.type.empty()) return begin_matching(cursor_);

    rejections_.erase(rejections_.begin() + std::ssize(script_.reject), rejections_.end());
    output_begin_ = text_.size();
    is_at_prompt_ = false;
    if (step.send) {
        machine_.add_command(sent_.emplace_back(*step.send));
        phase_ = Phase::AwaitingEcho;
    } else {
        machine_.type(step.type);
        is_like_exec_ = false;
        begin_matching(output_begin_);
    }
}

void Dialogue::end_echo() {
    if (is_echo_of(*steps_[index_].send, std::string_view(text_).substr(output_begin_))) output_begin_ = text_.size();
    begin_matching(output_begin_);
}

void Dialogue::begin_matching(std::size_t at) {
    phase_ = Phase::Matching;
    cursor_ = at;
    for (const Pattern& pattern : steps_[index_].reject) rejections_.emplace_back(pattern, output_begin_, at);
}

// A last command runs to its prompt. Otherwise the run is over, unless the script wants to see how it ends.
void Dialogue::conclude() {
    if (steps_.empty() || machine_.ending()) return;
    if (steps_.back().send) return machine_.end_at_prompt();
    const bool awaits_ending = script_.exit || !script_.diagnosis.empty() || !machine_.options().until.empty();
    if (awaits_ending && is_at_prompt_ && !sent_.empty()) is_like_exec_ = false;
    if (awaits_ending) return;
    stop({StopReason::Until, ExitStatus::Done});
}

void Dialogue::fail_step(const std::string& what_happened) {
    const Step& step = steps_[index_];
    const std::string command = step.send ? fmt::format("`{}`", *step.send) : "";
    if (phase_ == Phase::AwaitingPrompt) {
        const std::string wanted =
            step.send ? fmt::format("the prompt {}, to send {}", shell_quote(machine_.options().prompt), command)
                      : "a guest to type to";
        return fail({step.place, wanted, what_happened});
    }
    if (matched_ == step.expect.size())
        return fail({step.place, fmt::format("the prompt after {}", command), what_happened});

    const Pattern& pattern = step.expect[matched_];
    std::string_view output = std::string_view(text_).substr(std::max(cursor_, output_begin_));
    if (is_at_prompt_ && output.ends_with(machine_.options().prompt))
        output.remove_suffix(machine_.options().prompt.size());
    fail({pattern.place, fmt::format("/{}/{}", pattern.source, step.send ? " from " + command : ""),
          fmt::format("{}, after {}", what_happened, output.empty() ? "no output" : fmt::format("this:\n{}", output))});
}

void Dialogue::fail(Failure failure) {
    if (failure_) return;
    failure_ = std::move(failure);
    stop({StopReason::Requested, ExitStatus::Failed});
}

void Dialogue::stop(Ending ending) {
    if (machine_.ending()) return;
    has_stopped_machine_ = true;
    machine_.end(std::move(ending));
}

std::optional<RunOptions> Dialogue::as_plain_run(RunOptions options) const {
    if (!is_like_exec_) return std::nullopt;
    options.exec = sent_;
    const Ending& ending = *machine_.ending();
    if (ending.reason == StopReason::CycleLimit) options.max_cycles = ending.cycle;
    if (has_stopped_machine_ && (!is_at_prompt_ || sent_.empty())) options.max_cycles = ending.cycle + 1;
    return options;
}

}  // namespace smpscope::boot_script
