#include "emu/run/input_file.h"

#include <algorithm>

#include "emu/base/text.h"

namespace smpscope {
namespace {

constexpr std::string_view input_magic = "smpscope-input ";
constexpr u64 input_format = 1;

// In the order of MachineInput::Kind, and then the two ways to end.
const std::vector<std::string>& input_words() {
    static const std::vector<std::string> words{"keys", "command", "last-command", "open", "close", "end", "stop"};
    return words;
}

bool has_text(MachineInput::Kind kind) {
    return kind == MachineInput::Kind::Type || kind == MachineInput::Kind::AddCommand;
}

std::string quoted_keys(std::string_view text) {
    std::string quoted = "\"";
    for (const char key : text) {
        const bool is_plain = key >= ' ' && key <= '~' && key != '"' && key != '\\';
        quoted += is_plain ? std::string(1, key) : fmt::format("\\x{:02x}", static_cast<u8>(key));
    }
    return quoted + '"';
}

std::string unquoted_keys(std::string_view quoted) {
    if (quoted.size() < 2 || !quoted.starts_with('"') || !quoted.ends_with('"'))
        throw InputError("the text must be in double quotes");
    std::string text;
    for (std::string_view rest = quoted.substr(1, quoted.size() - 2); !rest.empty();) {
        const bool is_escape = rest.starts_with('\\');
        if (is_escape && (!rest.starts_with("\\x") || rest.size() < 4))
            throw InputError("write a byte as \\x and two hexadecimal digits");
        text +=
            is_escape ? static_cast<char>(parse_count(fmt::format("0x{}", rest.substr(2, 2)), 0, 0xff)) : rest.front();
        rest.remove_prefix(is_escape ? 4 : 1);
    }
    return text;
}

std::string_view take_word(std::string_view& line) {
    const std::string_view word = line.substr(0, line.find_first_of(" \t"));
    line = trim(line.substr(word.size()));
    return word;
}

void add_input_line(InputRecording& recording, std::string_view line) {
    if (recording.end) throw InputError("the recording has ended before this line");
    const Cycle earliest = recording.inputs.empty() ? 0 : recording.inputs.back().cycle;
    const Cycle cycle = at_place("the cycle", [&] { return parse_count(take_word(line), earliest, never - 1); });
    const std::string_view word = take_word(line);
    const auto found = std::ranges::find(input_words(), word);
    if (found == input_words().end()) throw InputError("unknown event {}: {}", word, suggest(word, input_words()));

    if (word == "end" || word == "stop") {
        recording.end = {cycle, word == "stop", at_place("the digest", [&] { return parse_count(line); })};
        return;
    }
    const auto kind = static_cast<MachineInput::Kind>(found - input_words().begin());
    if (!has_text(kind) && !line.empty()) throw InputError("{} takes no text", word);
    recording.inputs.push_back({cycle, kind, has_text(kind) ? unquoted_keys(line) : ""});
}

}  // namespace

InputRecording InputRecording::parse(std::string_view text, const std::string& path) {
    const std::vector<std::string> lines = split(text, '\n');
    if (!text.starts_with(input_magic))
        throw InputError("{}: not a recording of input: --record-input makes one", path);
    if (const std::string_view format = trim(lines.front().c_str() + input_magic.size());
        format != std::to_string(input_format))
        throw InputError("{}:1: format {}: this smpscope reads format {}", path, format, input_format);

    InputRecording recording;
    for (std::size_t index = 1; index < lines.size(); ++index) {
        const std::string_view line = trim(lines[index]);
        if (line.starts_with("# smpscope ")) recording.command = line.substr(2);
        if (line.empty() || line.starts_with('#')) continue;
        at_place(fmt::format("{}:{}", path, index + 1), [&] { add_input_line(recording, line); });
    }
    return recording;
}

InputRecorder::InputRecorder(const std::string& path, const Machine& machine) : machine_(machine), file_(path) {
    file_.write(fmt::format("{}{}\n# {}\n", input_magic, input_format, printable(machine.options().command_line())));
}

void InputRecorder::flush() {
    std::string lines;
    for (; written_ < machine_.inputs().size(); ++written_) {
        const MachineInput& input = machine_.inputs()[written_];
        lines += fmt::format("{} {}{}\n", input.cycle, input_words()[static_cast<unsigned>(input.kind)],
                             has_text(input.kind) ? ' ' + quoted_keys(input.text) : "");
    }
    if (!lines.empty()) file_.write(lines);
}

void InputRecorder::finish() {
    flush();
    const Ending& ending = *machine_.ending();
    file_.write(fmt::format("{} {} {:#018x}\n", ending.cycle, ending.reason == StopReason::Requested ? "stop" : "end",
                            machine_.engine().digest()));
    file_.close();
}

Cycle InputReplay::feed(Machine& machine) {
    const std::vector<MachineInput>& inputs = recording_.inputs;
    for (; next_ < inputs.size() && inputs[next_].cycle <= machine.now(); ++next_) machine.give(inputs[next_]);
    if (next_ < inputs.size()) return inputs[next_].cycle;
    if (!recording_.end || !recording_.end->by_user) return never;
    if (machine.now() >= recording_.end->cycle) machine.end({StopReason::Requested, ExitStatus::Done});
    return recording_.end->cycle;
}

std::string InputReplay::difference(const Machine& machine) const {
    const Ending& ending = *machine.ending();
    const bool was_cut_short =
        ending.reason == StopReason::Requested && ending.cycle != (recording_.end ? recording_.end->cycle : never);
    if (!recording_.end || was_cut_short || recording_.end->digest == machine.engine().digest()) return "";
    return fmt::format("this run is not the recorded one: an option, a file or smpscope itself has changed since `{}`",
                       recording_.command);
}

}  // namespace smpscope
