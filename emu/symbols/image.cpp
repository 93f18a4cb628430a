#include "emu/symbols/image.h"

#include <algorithm>
#include <cstring>

#include "emu/symbols/names.h"

namespace smpscope {
namespace {

const Symbol* symbol_at(const std::vector<Symbol>& symbols, VirtAddr address) {
    const Symbol* symbol = last_at_or_before(symbols, address);
    return symbol != nullptr && symbol->contains(address) ? symbol : nullptr;
}

const Symbol* symbol_named(const std::vector<Symbol>& symbols, std::string_view name) {
    const auto found = std::ranges::find(symbols, name, &Symbol::name);
    return found == symbols.end() ? nullptr : &*found;
}

}  // namespace

const Symbol* Image::function_at(VirtAddr address) const { return symbol_at(functions, address); }
const Symbol* Image::variable_at(VirtAddr address) const { return symbol_at(variables, address); }
const Symbol* Image::find_function(std::string_view function) const { return symbol_named(functions, function); }
const Symbol* Image::find_variable(std::string_view variable) const { return symbol_named(variables, variable); }

TypeId Image::find_type(std::string_view type) const {
    const std::string_view wanted = unqualified(type);
    for (TypeId id = 1; id < types.size(); ++id) {
        if (types[id].name == wanted && !types[id].members.empty()) return id;
    }
    return no_type;
}

std::span<const u8> Image::code_at(VirtAddr address) const {
    const CodeRange* range = last_at_or_before(code, address);
    if (range == nullptr || address - range->address >= range->bytes.size()) return {};
    return std::span(range->bytes).subspan(address - range->address);
}

bool Image::has_code_at(VirtAddr address) const {
    return code.empty() ? function_at(address) != nullptr : !code_at(address).empty();
}

std::optional<u64> Image::offset_of_code(VirtAddr address, std::span<const u8> memory) const {
    std::optional<u64> offset;
    for (const CodeRange& range : code) {
        // A loader keeps the place within a page.
        for (u64 at = (address - range.address) % page_size; at + memory.size() <= range.bytes.size();
             at += page_size) {
            if (std::memcmp(&range.bytes[at], memory.data(), memory.size()) != 0) continue;
            if (offset) return std::nullopt;
            offset = address - range.address - at;
        }
    }
    return offset;
}

void Image::move_by(u64 offset) {
    const auto move = [&](auto& items) {
        for (auto& item : items) item.address += offset;
        std::ranges::stable_sort(items, {}, [](const auto& item) { return item.address; });
    };
    move(functions), move(variables), move(lines), move(inlined), move(code), move(markers), move(frames);
    for (VirtAddr& clone : clones) clone += offset;
}

bool Image::matches(VirtAddr address, std::span<const u8> memory) const {
    bool overlaps = false;
    for (const CodeRange& range : code) {
        const VirtAddr begin = std::max(address, range.address);
        const VirtAddr end = std::min(address + memory.size(), range.address + range.bytes.size());
        if (begin >= end) continue;
        if (std::memcmp(&memory[begin - address], &range.bytes[begin - range.address], end - begin) != 0) return false;
        overlaps = true;
    }
    return overlaps;
}

}  // namespace smpscope
