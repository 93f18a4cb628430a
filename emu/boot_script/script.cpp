#include "emu/boot_script/script.h"

#include <algorithm>
#include <filesystem>

#include "emu/base/text.h"

namespace smpscope::boot_script {
namespace {

constexpr u64 most_cases = 10'000;

std::string beside(const std::string& script_path, const std::string& file) {
    return (std::filesystem::path(script_path).parent_path() / file).lexically_normal();
}

// A value of an option as `run` would have to be given it in the working directory.
std::string option_value(const RunOption& option, const TomlNode& node, const std::string& script_path) {
    std::string value = node.as_string();
    at_place(node.where(), [&] { RunOptions().assign(option.name, value); });
    if (const std::size_t equals = value.find('='); option.name == "port-log" && equals != std::string::npos)
        return value.substr(0, equals + 1) + beside(script_path, value.substr(equals + 1));
    if (option.type != RunOption::Type::InputPath && option.type != RunOption::Type::OutputPath) return value;

    std::error_code error;
    const bool may_be_name = option.value_name == "NAME|FILE" && value.find_first_of("./") == std::string::npos;
    const bool is_name = may_be_name && !std::filesystem::is_regular_file(beside(script_path, value), error);
    return is_name || (option.name == "disk" && value == "none") ? value : beside(script_path, value);
}

Axis read_axis(const RunOption& option, const TomlNode& node, const std::string& script_path) {
    Axis axis{std::string(option.name), {}};
    if (node.kind == TomlNode::Kind::Table && std::holds_alternative<RunOption::Member<u64>>(option.member)) {
        node.check_keys({"from", "to"});
        const u64 from = node.at("from").as_count(option.min, option.max);
        const u64 to = node.at("to").as_count(from, option.max);
        if (to - from >= most_cases) node.fail(fmt::format("makes more than {} cases", most_cases));
        for (u64 offset = 0; offset <= to - from; ++offset) axis.settings.push_back({std::to_string(from + offset)});
        return axis;
    }

    // The plain value of a repeatable option is a list, so its matrix is a list of lists.
    const auto is_list = [](const TomlNode& item) { return item.kind == TomlNode::Kind::Array; };
    const bool is_matrix = !option.is_list() || std::ranges::any_of(node.as_list(), is_list);
    for (const TomlNode& setting : is_matrix ? node.as_list() : std::span(&node, 1)) {
        std::vector<std::string>& values = axis.settings.emplace_back();
        for (const TomlNode& value : option.is_list() ? setting.as_list() : std::span(&setting, 1))
            values.push_back(option_value(option, value, script_path));
    }
    if (axis.settings.empty()) node.fail("an empty list makes no case");
    return axis;
}

std::vector<Pattern> read_patterns(const TomlNode& table, std::string_view key) {
    std::vector<Pattern> patterns;
    if (const TomlNode* node = table.find(key))
        for (const TomlNode& item : node->as_list()) patterns.emplace_back(item);
    return patterns;
}

std::span<const TomlNode> tables_named(const TomlNode& root, std::string_view key) {
    const TomlNode* node = root.find(key);
    return node ? node->as_list() : std::span<const TomlNode>();
}

// TOML gives a key to the table above it, which is easily forgotten when one is added at the end of a file.
void refuse_stray_keys(const TomlNode& table) {
    for (const TomlNode& member : table.members()) {
        if (!find_run_option(member.key) && member.key != "exit" && member.key != "golden") continue;
        throw InputError("{}: {} is a key of the script, not of a {}: move it above the first [[...]] line",
                         member.place, member.key, table.key);
    }
}

Step read_step(const TomlNode& table) {
    refuse_stray_keys(table);
    table.check_keys({"send", "type", "expect", "reject", "timeout", "status"});
    Step step{.place = table.place, .expect = read_patterns(table, "expect"), .reject = read_patterns(table, "reject")};
    if (const TomlNode* send = table.find("send")) {
        step.send = send->as_string();
        if (step.send->ends_with('\n')) step.send->pop_back();
        if (step.send->find('\n') != std::string::npos)
            throw InputError("{}: send is one command: give each line a step of its own", send->place);
    }
    if (const TomlNode* type = table.find("type")) {
        if (step.send) type->fail("a step has send or type, not both");
        step.type = type->as_string();
    }
    if (!step.send && step.type.empty() && step.expect.empty())
        table.fail("does nothing: give it send, type or expect");
    if (const TomlNode* timeout = table.find("timeout")) {
        if (!step.send && step.expect.empty()) timeout->fail("the step waits for nothing: give it expect");
        step.timeout = timeout->as_count(1);
    }
    if (const TomlNode* status = table.find("status")) {
        if (!step.send) status->fail("only a command has a status: give the step send");
        step.status = static_cast<u8>(status->as_count(0, 255));
    }
    return step;
}

ExitStatus read_exit(const TomlNode& node) {
    const u64 status = node.as_count();
    if (status == 2 || status > 4)
        node.fail("must be a status of `smpscope run`: 0 done, 1 failed, 3 crashed or 4 hung");
    return static_cast<ExitStatus>(status);
}

bool has_check(const Script& script) {
    const auto checks = [](const Step& step) {
        return !step.expect.empty() || !step.reject.empty() || step.timeout != never || step.status;
    };
    const auto is_check = [](const Axis& axis) {
        return axis.name == "until" || axis.name == "check" || axis.name == "strict";
    };
    return std::ranges::any_of(script.steps, checks) || std::ranges::any_of(script.axes, is_check) || script.exit ||
           !script.expect.empty() || !script.reject.empty() || !script.diagnosis.empty() || !script.golden.empty() ||
           !script.budgets.empty();
}

// Replaces each "{option}" with what `spell` makes of the option's value.
std::string fill_in(std::string text, const RunOptions& options, std::string (*spell)(const std::string&)) {
    for (const RunOption& option : run_option_table()) {
        const std::string mark = fmt::format("{{{}}}", option.name);
        const std::string value = spell(join(option.values(options), ","));
        for (std::size_t at = 0; (at = text.find(mark, at)) != std::string::npos; at += value.size())
            text.replace(at, mark.size(), value);
    }
    return text;
}

std::string golden_path(const std::string& path, const RunOptions& options) {
    return fill_in(path, options, [](const std::string& value) { return value.substr(value.rfind('/') + 1); });
}

void fill_in(std::vector<Pattern>& patterns, const RunOptions& options) {
    const auto literal = [](const std::string& value) {
        std::string escaped;
        for (const char character : value)
            escaped += std::string(std::ispunct(static_cast<u8>(character)) != 0 ? "\\" : "") + character;
        return escaped;
    };
    for (Pattern& pattern : patterns)
        if (pattern.source.find('{') != std::string::npos)
            at_place(pattern.place, [&] { pattern.compile(fill_in(pattern.source, options, literal)); });
}

u64 count_cases(const Script& script) {
    u64 count = 1;
    for (const Axis& axis : script.axes)
        if (count *= axis.settings.size(); count > most_cases)
            throw InputError("{}: the matrix has more than {} cases: split it", script.path, most_cases);
    return count;
}

}  // namespace

Script Script::parse(const TomlNode& root, const std::string& path) {
    if (const TomlNode* format = root.find("format"); format && format->as_count(1) > script_format)
        format->fail(fmt::format("this smpscope reads scripts of format {}; it needs a newer one", script_format));
    std::vector<std::string> keys = run_option_names();
    keys.insert(keys.begin(), {"format", "name", "step", "budget", "expect", "reject", "exit", "diagnosis", "golden"});
    root.check_keys(keys);

    Script script;
    script.path = path;
    script.name = root.find("name") ? root.at("name").as_string() : std::filesystem::path(path).stem().string();
    for (const TomlNode& member : root.members())
        if (const RunOption* option = find_run_option(member.key))
            script.axes.push_back(read_axis(*option, member, path));
    for (const TomlNode& table : tables_named(root, "step")) script.steps.push_back(read_step(table));
    for (const TomlNode& table : tables_named(root, "budget")) {
        refuse_stray_keys(table);
        script.budgets.push_back(Budget::parse(table, script.steps.size()));
    }
    script.expect = read_patterns(root, "expect");
    script.reject = read_patterns(root, "reject");
    script.diagnosis = read_patterns(root, "diagnosis");
    script.exit_place = path;
    if (const TomlNode* exit = root.find("exit")) {
        script.exit = read_exit(*exit);
        script.exit_place = exit->place;
    }
    if (const TomlNode* golden = root.find("golden")) {
        if (golden->as_string().empty()) golden->fail("the name is empty");
        script.golden = beside(path, golden->text);
        if (golden_path(golden->text, {}).find('{') != std::string::npos)
            golden->fail("braces must hold the name of an option, as in {cpus}");
    }
    if (!has_check(script))
        throw InputError("{}: the script checks nothing: add expect, reject, status, exit, golden or a [[budget]]",
                         path);
    return script;
}

void Script::override_with(const Axis& axis) {
    std::erase_if(axes, [&](const Axis& own) { return own.name == axis.name; });
    axes.push_back(axis);
}

Script Script::filled_in(const RunOptions& options) const {
    Script script = *this;
    for (std::vector<Pattern>* patterns : {&script.expect, &script.reject, &script.diagnosis})
        fill_in(*patterns, options);
    for (Step& step : script.steps) {
        fill_in(step.expect, options);
        fill_in(step.reject, options);
    }
    return script;
}

std::string Case::title() const {
    return settings.empty() ? script->name : fmt::format("{} [{}]", script->name, settings);
}

std::vector<Case> cases_of(const Script& script, const std::string& arguments) {
    const u64 count = count_cases(script);
    std::vector<Case> cases;
    for (u64 index = 0; index < count; ++index) {
        Case& added = cases.emplace_back(Case{&script, {}});
        std::vector<std::string> varied;
        u64 stride = count;
        for (const Axis& axis : script.axes) {
            stride /= axis.settings.size();
            const std::vector<std::string>& values = axis.settings[index / stride % axis.settings.size()];
            for (const std::string& value : values)
                at_place(script.path + ": " + axis.name, [&] { added.options.assign(axis.name, value); });
            if (axis.settings.size() > 1) varied.push_back(axis.name + '=' + shell_quote(join(values, ",")));
        }
        added.settings = join(varied, " ");
        added.golden = golden_path(script.golden, added.options);
        added.rerun = fmt::format("smpscope test {}{}{} --verbose", shell_quote(script.path), arguments,
                                  count == 1 ? "" : fmt::format(" --shard {}/{}", index + 1, count));
    }
    return cases;
}

}  // namespace smpscope::boot_script
