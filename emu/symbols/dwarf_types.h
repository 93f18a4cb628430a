// Turns DWARF's type descriptions into an Image's, keeping only what names a field. Only this folder includes it.
#pragma once

#include <elfutils/libdw.h>

#include <map>
#include <optional>
#include <unordered_map>

#include "emu/symbols/image.h"

namespace smpscope {

// Attributes are looked for in the entry's declaration and its abstract origin too.
[[nodiscard]] std::optional<u64> dwarf_number(Dwarf_Die& die, unsigned attribute);
[[nodiscard]] std::optional<Dwarf_Die> dwarf_reference(Dwarf_Die& die, unsigned attribute);
[[nodiscard]] std::string dwarf_name(Dwarf_Die& die);
[[nodiscard]] std::vector<Dwarf_Die> dwarf_children(Dwarf_Die& die);

// Deeper nesting than this is a damaged file's.
inline constexpr unsigned max_dwarf_depth = 100;

// Equal types of different compilation units get one id. Pointers are scalars here, so no type leads to itself.
class TypeTable {
public:
    explicit TypeTable(std::vector<Type>& types) : types_(types) {}

    TypeId convert(Dwarf_Die& die, unsigned depth = 0);
    // The type of a variable or member.
    TypeId type_of(Dwarf_Die& die, unsigned depth = 0);
    TypeId intern(const Type& type);
    [[nodiscard]] u64 size_of(TypeId id) const { return types_[id].size; }

private:
    TypeId build(Dwarf_Die& die, unsigned depth);
    TypeId build_structure(Dwarf_Die& die, unsigned depth);
    TypeId build_array(Dwarf_Die& die, unsigned depth);

    std::vector<Type>& types_;
    std::unordered_map<const void*, TypeId> by_entry_;
    std::map<Type, TypeId> by_shape_;
};

}  // namespace smpscope
