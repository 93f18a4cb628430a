#include "emu/base/toml.h"

#include <toml++/toml.h>

#include <algorithm>
#include <sstream>

#include "emu/base/error.h"
#include "emu/base/file.h"
#include "emu/base/numbers.h"
#include "emu/base/text.h"
#include "emu/base/text_file.h"

namespace smpscope {
namespace {

std::string scalar_text(const toml::node& node) {
    if (const auto* text = node.as_string()) return text->get();
    if (const auto* integer = node.as_integer()) return std::to_string(integer->get());
    if (const auto* real = node.as_floating_point()) return fmt::format("{}", real->get());
    if (const auto* truth = node.as_boolean()) return truth->get() ? "true" : "false";
    std::ostringstream date;
    date << toml::toml_formatter(node);
    return date.str();
}

TomlNode convert_node(const toml::node& node, const std::string& file, const std::string& key,
                      const std::string& path) {
    TomlNode result;
    result.key = key;
    result.path = path;
    result.place = path.empty() ? file : fmt::format("{}:{}", file, node.source().begin.line);
    if (const toml::table* table = node.as_table()) {
        std::vector<std::pair<const toml::key*, const toml::node*>> members;
        for (const auto& [name, member] : *table) members.emplace_back(&name, &member);
        std::ranges::sort(members, [](auto a, auto b) { return a.first->source().begin < b.first->source().begin; });
        for (const auto& [name, member] : members) {
            const std::string child(name->str());
            const std::string child_path = path.empty() ? child : fmt::format("{}.{}", path, child);
            result.children.push_back(convert_node(*member, file, child, child_path));
        }
    } else if (const toml::array* array = node.as_array()) {
        result.kind = TomlNode::Kind::Array;
        for (const toml::node& item : *array) result.children.push_back(convert_node(item, file, key, path));
    } else {
        result.kind = TomlNode::Kind::Scalar;
        result.text = scalar_text(node);
    }
    return result;
}

}  // namespace

TomlNode TomlNode::parse(std::string_view document, const std::string& file_name) {
    // The library recurses once for each part of a dotted key, and sets no limit of its own.
    constexpr std::ptrdiff_t most_dots = 1000;
    const std::vector<std::string> lines = split(document, '\n');
    for (std::size_t index = 0; index < lines.size(); ++index)
        if (std::ranges::count(lines[index], '.') > most_dots)
            throw InputError("{}:{}: more than {} dots in one line: split it", file_name, index + 1, most_dots);
    try {
        return convert_node(toml::parse(document), file_name, "", "");
    } catch (const toml::parse_error& error) {
        const std::size_t number = std::clamp<std::size_t>(error.source().begin.line, 1, lines.size());
        constexpr std::size_t longest_excerpt = 60;
        throw InputError("{}:{}: not valid TOML at `{}`: {}", file_name, number,
                         trim(lines[number - 1]).substr(0, longest_excerpt), error.description());
    }
}

TomlNode TomlNode::read(const std::string& file_path) {
    const std::vector<u8> bytes = read_file(file_path, 1 << 20);
    // A legacy code page cannot be told from its bytes, so it may stand only in comments. UTF-16 shows by its zeros.
    if (std::ranges::find(bytes, 0) == bytes.end()) {
        const std::vector<std::string> lines = split(std::string(bytes.begin(), bytes.end()), '\n');
        for (std::size_t index = 0; index < lines.size(); ++index)
            if (!is_utf8(lines[index]) && !trim(lines[index]).starts_with('#'))
                throw InputError("{}:{}: this line is not UTF-8: save the file as UTF-8", file_path, index + 1);
    }
    return parse(decode_text(bytes), file_path);
}

const std::string& TomlNode::as_string() const {
    if (kind != Kind::Scalar) fail(kind == Kind::Array ? "must be one value, not a list" : "must be a value");
    return text;
}

u64 TomlNode::as_count(u64 min, u64 max) const {
    const std::string& value = as_string();
    return at_place(where(), [&] { return parse_count(value, min, max); });
}

std::span<const TomlNode> TomlNode::as_list() const {
    return kind == Kind::Array ? std::span(children) : std::span(this, 1);
}

std::span<const TomlNode> TomlNode::members() const {
    if (kind != Kind::Table) fail("must be a table");
    return children;
}

const TomlNode* TomlNode::find(std::string_view name) const {
    for (const TomlNode& member : members())
        if (member.key == name) return &member;
    return nullptr;
}

const TomlNode& TomlNode::at(std::string_view name) const {
    if (const TomlNode* member = find(name)) return *member;
    fail(fmt::format("the key {} is missing", name));
}

void TomlNode::check_keys(const std::vector<std::string>& valid) const {
    for (const TomlNode& member : members())
        if (std::ranges::find(valid, member.key) == valid.end())
            throw InputError("{}: unknown key {}: {}", member.place, member.path, suggest(member.key, valid));
}

std::string TomlNode::where() const {
    if (path.empty()) return place;
    return kind == Kind::Scalar ? fmt::format("{}: {} = {}", place, path, text) : fmt::format("{}: {}", place, path);
}

void TomlNode::fail(std::string_view cause) const { throw InputError("{}: {}", where(), cause); }

}  // namespace smpscope
