#include "emu/symbols/names.h"

#include <cxxabi.h>
#define HAVE_DECL_BASENAME 1  // or libiberty declares it again, and differently
#include <libiberty/demangle.h>

#include <array>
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

using CString = std::unique_ptr<char, decltype(&std::free)>;

// "<share::Stats as share::Count>::count" gives "share::Stats::count".
std::string plain_rust_name(std::string name) {
    if (name.starts_with('<')) {
        std::size_t close = 0;
        for (int depth = 0; close < name.size() && (depth += (name[close] == '<') - (name[close] == '>')) != 0;)
            ++close;
        const std::string type = without_template_arguments(name.substr(1, close - 1));
        name = type.substr(0, type.find(" as ")) + name.substr(std::min(close + 1, name.size()));
    }
    name = without_template_arguments(name);
    for (std::size_t at = 0; (at = name.find("::::", at)) != std::string::npos;) name.erase(at, 2);
    return name.ends_with("::") ? name.substr(0, name.size() - 2) : name;
}

std::string demangle(std::string name) {
    if (!name.starts_with("_Z") && !name.starts_with("_R")) return name;
    if (const CString rust(rust_demangle(name.c_str(), 0), &std::free); rust) return plain_rust_name(rust.get());
    const CString demangled(name[1] == 'Z' ? abi::__cxa_demangle(name.c_str(), nullptr, nullptr, nullptr) : nullptr,
                            &std::free);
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

// Where the compiler's suffixes start, as in "f.isra.0", or "count.1" for a static local. Go and Rust have dots in
// names.
std::size_t start_of_suffixes(std::string_view symbol) {
    constexpr std::array suffixes{"isra", "constprop",  "part",        "cold",   "lto_priv",
                                  "llvm", "localalias", "specialized", "__uniq", "abi0"};
    for (std::size_t dot = 0; (dot = symbol.find('.', dot + 1)) != std::string_view::npos;) {
        const std::string_view word = symbol.substr(dot + 1, symbol.find('.', dot + 1) - dot - 1);
        const bool is_number = !word.empty() && word.find_first_not_of("0123456789") == std::string_view::npos;
        if (is_number || std::ranges::count(suffixes, word) != 0) return dot;
    }
    return symbol.size();
}

}  // namespace

bool is_clone(std::string_view symbol) {
    const std::string_view suffixes = symbol.substr(start_of_suffixes(symbol));
    return std::ranges::any_of(std::array{".isra", ".constprop", ".specialized"},
                               [&](const char* suffix) { return suffixes.find(suffix) != std::string_view::npos; });
}

std::string without_template_arguments(std::string_view name) { return without_brackets(name, "<", ">"); }

std::string readable_name(const std::string& symbol) {
    // A piece that was split off a function keeps its suffix, so as not to pass for the function's entry.
    const std::size_t suffixes = start_of_suffixes(symbol);
    std::string name = demangle(symbol.substr(0, suffixes));
    for (const char* piece : {".cold", ".part"}) {
        if (symbol.find(piece, suffixes) != std::string::npos) return name + piece;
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
