#include "emu/report/csv.h"

#include "emu/base/text.h"

namespace smpscope {
namespace {

std::string csv_cell(const Json& value) {
    if (std::holds_alternative<std::nullptr_t>(value.value())) return "";
    if (const auto* text = std::get_if<std::string>(&value.value())) return csv_text(*text);
    const auto* items = std::get_if<Json::Array>(&value.value());
    if (items == nullptr) return value.dump_line();
    std::vector<std::string> words;
    for (const Json& item : *items) {
        const auto* text = std::get_if<std::string>(&item.value());
        words.push_back(text != nullptr ? *text : item.dump_line());
    }
    return csv_text(join(words, " "));
}

}  // namespace

std::string csv_text(std::string_view text) {
    std::string plain = printable(text);
    if (trim(plain).find_first_of("=+-@") == 0) plain.insert(0, "'");
    // Some spreadsheets split at semicolons.
    if (plain.find_first_of(",;\"") == std::string::npos) return plain;
    std::string quoted = "\"";
    for (const char character : plain) quoted.append(character == '"' ? 2 : 1, character);
    return quoted + '"';
}

std::string csv_table(const Json& rows, const std::vector<std::string>& keys) {
    std::vector<std::string> cells;
    cells.reserve(keys.size());
    for (const std::string& key : keys) cells.push_back(csv_text(key));
    std::string text = join(cells, ",") + '\n';
    for (const Json& row : rows.items()) {
        cells.clear();
        for (const std::string& key : keys) cells.push_back(csv_cell(row.at(key)));
        text += join(cells, ",") + '\n';
    }
    return text;
}

}  // namespace smpscope
