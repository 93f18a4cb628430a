#include "emu/analysis/line_names.h"

#include <fmt/core.h>

#include <algorithm>

#include "emu/base/text.h"
#include "emu/symbols/names.h"

namespace smpscope {

std::string list_in_words(std::span<const std::string> names, std::size_t most) {
    if (names.size() < 2) return join(names, "");
    if (names.size() <= most) return join(names.first(names.size() - 1), ", ") + " and " + names.back();
    const std::size_t shown = std::max<std::size_t>(most - 1, 1);
    return fmt::format("{} and {} more", join(names.first(shown), ", "), names.size() - shown);
}

std::string name_of_line(const LineStats& line, std::size_t most) {
    const std::vector<std::string> symbols = line.symbols();
    return symbols.empty() ? fmt::format("{:#x}", line.address) : list_in_words(symbols, most);
}

std::string common_parent(std::span<const std::string> fields) {
    constexpr std::size_t shortest = 12;
    if (fields.empty()) return "";
    std::string parent = fields.front();
    do {
        const std::size_t dot = parent.size() < 2 ? std::string::npos : parent.rfind('.', parent.size() - 2);
        parent.resize(dot + 1);
    } while (!std::ranges::all_of(fields, [&](const std::string& field) { return field.starts_with(parent); }));
    return parent.size() < shortest ? "" : parent;
}

std::string contents_of_line(const LineStats& line) {
    constexpr std::size_t most = 4;
    std::vector<std::string> symbols = line.symbols();
    const std::string parent = common_parent(symbols);
    if (symbols.size() < 2 || parent.empty()) return name_of_line(line, most);
    for (std::string& symbol : symbols) symbol.erase(0, parent.size());
    return fmt::format("{}: {}", parent.substr(0, parent.size() - 1), list_in_words(symbols, most));
}

std::string family_of(const LineStats& line) {
    if (const LineField* costliest = line.costliest_field(); costliest != nullptr && costliest->named)
        return without_indices(costliest->name.substr(0, costliest->name.find("+0x")));
    const Frame* code = line.costliest_code();
    return code != nullptr ? "what " + code->name() + " uses" : fmt::format("{:#x}", line.address);
}

}  // namespace smpscope
