#include "emu/symbols/dwarf_types.h"

#include <dwarf.h>

#include <ranges>

#include "emu/symbols/names.h"

namespace smpscope {
namespace {

u64 size_in_bytes(Dwarf_Die& type) {
    Dwarf_Word size = 0;
    return dwarf_aggregate_size(&type, &size) == 0 ? size : 0;
}

u64 member_offset(Dwarf_Die& member) {
    if (const auto bytes = dwarf_number(member, DW_AT_data_member_location)) return *bytes;
    // DWARF 2 has an expression that adds the offset; a union's member has nothing.
    Dwarf_Attribute attribute;
    Dwarf_Op* operations = nullptr;
    std::size_t count = 0;
    const bool found = dwarf_attr(&member, DW_AT_data_member_location, &attribute) != nullptr &&
                       dwarf_getlocation(&attribute, &operations, &count) == 0 && count == 1;
    return found ? operations->number : 0;
}

// Before DWARF 4, bits are counted from the top of the word that holds the field.
u64 first_bit(Dwarf_Die& member, u64 bits, u64 type_size) {
    if (const auto first = dwarf_number(member, DW_AT_data_bit_offset)) return *first;
    const u64 word = dwarf_number(member, DW_AT_byte_size).value_or(type_size);
    return 8 * (member_offset(member) + word) - dwarf_number(member, DW_AT_bit_offset).value_or(0) - bits;
}

}  // namespace

std::optional<u64> dwarf_number(Dwarf_Die& die, unsigned attribute) {
    Dwarf_Attribute found;
    Dwarf_Word value = 0;
    if (dwarf_formudata(dwarf_attr_integrate(&die, attribute, &found), &value) != 0) return std::nullopt;
    return value;
}

std::optional<Dwarf_Die> dwarf_reference(Dwarf_Die& die, unsigned attribute) {
    Dwarf_Attribute found;
    Dwarf_Die target;
    if (dwarf_formref_die(dwarf_attr_integrate(&die, attribute, &found), &target) == nullptr) return std::nullopt;
    return target;
}

std::string dwarf_name(Dwarf_Die& die) {
    const char* name = dwarf_diename(&die);
    return name != nullptr ? without_template_arguments(name) : "";
}

std::vector<Dwarf_Die> dwarf_children(Dwarf_Die& die) {
    std::vector<Dwarf_Die> children;
    Dwarf_Die child;
    for (int status = dwarf_child(&die, &child); status == 0; status = dwarf_siblingof(&child, &child)) {
        children.push_back(child);
    }
    return children;
}

TypeId TypeTable::convert(Dwarf_Die& die, unsigned depth) {
    // The entry is claimed before it is built, so that a cycle in a damaged file ends at no_type.
    const auto [known, is_new] = by_entry_.try_emplace(die.addr, no_type);
    if (!is_new || depth > max_dwarf_depth) return known->second;
    const TypeId id = build(die, depth + 1);
    return by_entry_[die.addr] = id;
}

TypeId TypeTable::type_of(Dwarf_Die& die, unsigned depth) {
    auto type = dwarf_reference(die, DW_AT_type);
    return type ? convert(*type, depth) : no_type;
}

TypeId TypeTable::build(Dwarf_Die& die, unsigned depth) {
    switch (dwarf_tag(&die)) {
    case DW_TAG_structure_type:
    case DW_TAG_class_type:
    case DW_TAG_union_type: return build_structure(die, depth);
    case DW_TAG_array_type: return build_array(die, depth);
    case DW_TAG_const_type:
    case DW_TAG_volatile_type:
    case DW_TAG_atomic_type:
    case DW_TAG_restrict_type: return type_of(die, depth);
    case DW_TAG_typedef: {
        // In C, a typedef is often the only name that a structure has.
        Type named = types_[type_of(die, depth)];
        if (named.name.empty() && !named.members.empty()) named.name = dwarf_name(die);
        return intern(named);
    }
    default: return intern({"", size_in_bytes(die), no_type, {}});
    }
}

TypeId TypeTable::build_structure(Dwarf_Die& die, unsigned depth) {
    Type type{dwarf_name(die), size_in_bytes(die), no_type, {}};
    for (Dwarf_Die& child : dwarf_children(die)) {
        const bool is_base = dwarf_tag(&child) == DW_TAG_inheritance;
        if (!is_base && (dwarf_tag(&child) != DW_TAG_member || dwarf_hasattr(&child, DW_AT_declaration) != 0)) continue;
        const TypeId member = type_of(child, depth);
        if (is_base && types_[member].members.empty()) continue;  // an empty base takes no room
        if (const auto bits = dwarf_number(child, DW_AT_bit_size)) {
            // A bit-field stands for the bytes that it has bits in.
            const u64 first = first_bit(child, *bits, types_[member].size);
            type.members.push_back(
                {dwarf_name(child), first / 8, intern({"", (first % 8 + *bits + 7) / 8, no_type, {}})});
            continue;
        }
        type.members.push_back({dwarf_name(child), member_offset(child), member});
    }
    return intern(type);
}

TypeId TypeTable::build_array(Dwarf_Die& die, unsigned depth) {
    TypeId id = type_of(die, depth);
    std::vector<Dwarf_Die> dimensions = dwarf_children(die);
    for (Dwarf_Die& dimension : std::views::reverse(dimensions)) {
        const auto last = dwarf_number(dimension, DW_AT_upper_bound);
        const u64 count = dwarf_number(dimension, DW_AT_count).value_or(last ? *last + 1 : 0);
        id = intern({"", count * types_[id].size, id, {}});
    }
    return id;
}

TypeId TypeTable::intern(const Type& type) {
    if (type.size == 0) return no_type;
    const auto [entry, is_new] = by_shape_.try_emplace(type, static_cast<TypeId>(types_.size()));
    if (is_new) types_.push_back(type);
    return entry->second;
}

}  // namespace smpscope
