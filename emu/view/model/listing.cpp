#include "emu/view/model/listing.h"

#include <fmt/core.h>

#include <algorithm>

#include "emu/base/text.h"
#include "emu/symbols/disassembler.h"

namespace smpscope::view {

std::vector<ListingRow> source_around(const Frame& frame, unsigned reach) {
    std::vector<ListingRow> rows;
    if (frame.file == nullptr || frame.line == 0) return rows;
    std::string_view rest = frame.file->text;
    std::size_t indentation = std::string::npos;
    for (u64 number = 1; !rest.empty() && number <= u64{frame.line} + reach; ++number) {
        const std::string_view line = rest.substr(0, rest.find('\n'));
        rest.remove_prefix(std::min(rest.size(), line.size() + 1));
        if (number + reach < frame.line) continue;
        std::string text;
        for (const char character : line) text += character == '\t' ? "    " : std::string(1, character);
        indentation = std::min(indentation, text.find_first_not_of(' '));
        rows.push_back({std::to_string(number), printable(text), number == frame.line});
    }
    for (ListingRow& row : rows) row.text.erase(0, indentation);
    return rows;
}

std::vector<ListingRow> instructions_around(const Symbols& symbols, CodeAddress code, unsigned reach) {
    const Image& image = symbols.image(code.image);
    const Disassembler disassembler(image.pointer_size == 8 ? 64 : 32);

    // x86 code can only be read forwards, so this starts with the function, unless that is far off.
    constexpr u64 furthest_start = 4096;
    const Symbol* function = image.function_at(code.pc);
    VirtAddr address =
        function != nullptr && code.pc - function->address < furthest_start ? function->address : code.pc;
    std::vector<ListingRow> rows;
    for (unsigned after = 0; after <= reach;) {
        const std::optional<Disassembly> next = disassembler.decode(image.code_at(address), address);
        if (!next && address >= code.pc) break;
        if (!next) {
            rows.clear();
            address = code.pc;
            continue;
        }
        if (address + next->length > code.pc) ++after;
        if (after == 0 && !rows.empty() && rows.size() == reach) rows.erase(rows.begin());
        rows.push_back({fmt::format("{:x}", address), next->text, after == 1});
        address += next->length;
    }
    return rows;
}

}  // namespace smpscope::view
