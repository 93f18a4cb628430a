// Symbols from text: "ffffffff81000000 T _stext", one a line.
#include <charconv>

#include "emu/base/error.h"
#include "emu/base/text.h"
#include "emu/symbols/elf.h"
#include "emu/symbols/names.h"

namespace smpscope {
namespace {

std::string_view take_word(std::string_view& line) {
    const std::string_view word = line.substr(0, line.find_first_of(" \t"));
    line = trim(line.substr(word.size()));
    return word;
}

}  // namespace

Image read_symbol_list(const std::string& name, std::string_view text) {
    // Sizes are not given, so a symbol runs to the next, but not across a gap that no variable or function fills.
    constexpr u64 longest_symbol = u64{1} << 20;
    constexpr TypeId is_code = 1;  // marks the functions while all symbols are in one list

    std::vector<Symbol> symbols;
    unsigned number = 0;
    for (const std::string& whole_line : split(text, '\n')) {
        ++number;
        std::string_view line = trim(whole_line);
        const std::string_view digits = take_word(line);
        if (digits.size() <= 1) continue;  // an empty line, or an undefined symbol, which has no address
        const std::string_view kind = take_word(line);
        const std::string_view symbol = take_word(line);
        VirtAddr address = 0;
        const auto [end, error] = std::from_chars(digits.data(), digits.data() + digits.size(), address, 16);
        if (error != std::errc{} || end != digits.data() + digits.size() || kind.size() != 1 || symbol.empty()) {
            throw InputError("{}:{}: neither an ELF file nor a list of \"address type name\", as nm prints", name,
                             number);
        }
        if (kind == "a" || kind == "A") continue;
        const bool code = kind.find_first_of("tTwW") != std::string_view::npos;
        symbols.push_back({address, longest_symbol, readable_name(std::string(symbol)), code ? is_code : no_type});
    }
    tidy_symbols(symbols);
    if (symbols.empty() || symbols.back().address == 0) {
        throw InputError("{}: no symbol has an address; /proc/kallsyms shows them only to root", name);
    }

    Image image;
    image.name = base_name(name);
    image.pointer_size = symbols.back().address >> 32 != 0 ? 8 : 4;
    for (Symbol& symbol : symbols) {
        auto& list = std::exchange(symbol.type, no_type) == is_code ? image.functions : image.variables;
        list.push_back(std::move(symbol));
    }
    return image;
}

}  // namespace smpscope
