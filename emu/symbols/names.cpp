#include "emu/symbols/names.h"

#include <cxxabi.h>

#include <cstdlib>
#include <memory>

namespace smpscope {
namespace {

// The length of "operator<<" or the like at the start of `text`, whose brackets enclose nothing; otherwise 0.
std::size_t operator_length(std::string_view text) {
    constexpr std::string_view word = "operator";
    if (!text.starts_with(word)) return 0;
    if (text.substr(word.size()).starts_with("()")) return word.size() + 2;
    return std::min(text.find_first_not_of("<>=-", word.size()), text.size());
}

std::string without_brackets(std::string_view name, std::string_view opening, std::string_view closing) {
    std::string result;
    unsigned depth = 0;
    while (!name.empty()) {
        const std::size_t length = std::max<std::size_t>(operator_length(name), 1);
        if (opening.find(name.front()) != std::string_view::npos) {
            ++depth;
        } else if (depth > 0 && closing.find(name.front()) != std::string_view::npos) {
            --depth;
        } else if (depth == 0) {
            result += name.substr(0, length);
        }
        name.remove_prefix(length);
    }
    return result;
}

void erase_all(std::string& text, std::string_view part) {
    for (std::size_t at = text.find(part); at != std::string::npos; at = text.find(part, at)) {
        text.erase(at, part.size());
    }
}

std::string demangle(std::string name) {
    if (!name.starts_with("_Z")) return name;
    const std::unique_ptr<char, decltype(&std::free)> demangled(
        abi::__cxa_demangle(name.c_str(), nullptr, nullptr, nullptr), &std::free);
    if (!demangled) return name;

    name = demangled.get();
    erase_all(name, "(anonymous namespace)::");
    name = without_brackets(name, "<(", ">)");
    for (const std::string_view qualifier : {" const", " volatile", " &&", " &"}) erase_all(name, qualifier);
    // Only a template's name starts with its return type.
    const std::size_t space = name.rfind(' ', name.find("operator"));
    if (space != std::string::npos && name.find(" for ") == std::string::npos) name.erase(0, space + 1);
    if (name.ends_with("}::operator()")) name = name.substr(0, name.rfind('{')) + "lambda";
    return name;
}

}  // namespace

std::string without_template_arguments(std::string_view name) { return without_brackets(name, "<", ">"); }

std::string readable_name(const std::string& symbol) {
    // A dot starts a suffix of the compiler's, as in "f.isra.0", or "count.1" for a static local. A piece that was
    // split off a function keeps its suffix, so as not to pass for the function's entry.
    std::string name = demangle(symbol.substr(0, symbol.find('.', 1)));
    for (const char* piece : {".cold", ".part"}) {
        if (symbol.find(piece) != std::string::npos) return name + piece;
    }
    return name;
}

std::string without_indices(std::string name) {
    for (std::size_t open = name.find('['); open != std::string::npos; open = name.find('[', open + 1)) {
        name.erase(open + 1, name.find(']', open) - open - 1);
    }
    return name;
}

std::string_view unqualified(std::string_view name) {
    const std::size_t colons = name.rfind("::");
    return colons == std::string_view::npos ? name : name.substr(colons + 2);
}

std::string_view base_name(std::string_view path) { return path.substr(path.rfind('/') + 1); }

void tidy_symbols(std::vector<Symbol>& symbols) {
    std::ranges::stable_sort(symbols, [](const Symbol& a, const Symbol& b) {
        return a.address != b.address ? a.address < b.address : a.size > b.size;
    });
    symbols.erase(std::ranges::unique(symbols, {}, &Symbol::address).begin(), symbols.end());
    for (std::size_t i = 1; i < symbols.size(); ++i) {
        symbols[i - 1].size = std::min(symbols[i - 1].size, symbols[i].address - symbols[i - 1].address);
    }
}

}  // namespace smpscope
