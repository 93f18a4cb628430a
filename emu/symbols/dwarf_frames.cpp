#include "emu/symbols/dwarf_frames.h"

#include <dwarf.h>

#include <algorithm>

namespace smpscope {
namespace {

using Base = FrameLayout::Base;

std::optional<Dwarf_Op> only_operation(Dwarf_Die& die, unsigned attribute) {
    Dwarf_Attribute location;
    Dwarf_Op* operations = nullptr;
    std::size_t count = 0;
    if (dwarf_attr(&die, attribute, &location) == nullptr || dwarf_getlocation(&location, &operations, &count) != 0 ||
        count != 1)
        return std::nullopt;
    return *operations;
}

class FrameReader {
public:
    FrameReader(Dwarf_Die& function, unsigned pointer_size, TypeTable& types)
        : types_(types), is_64_(pointer_size == 8) {
        if (const auto base = only_operation(function, DW_AT_frame_base))
            frame_base_ =
                base->atom == DW_OP_call_frame_cfa ? Base::AboveReturnAddress : base_in(base->atom - DW_OP_reg0);
        read_scope(function, 0);
    }

    // The offsets are from the base, modulo 2^64.
    std::map<Base, std::vector<Member>> variables;

private:
    // By DWARF's numbers of the registers.
    [[nodiscard]] std::optional<Base> base_in(int number) const {
        if (number == (is_64_ ? 6 : 5)) return Base::FramePointer;
        if (number == (is_64_ ? 7 : 4)) return Base::StackPointer;
        return std::nullopt;
    }

    void read_scope(Dwarf_Die& scope, unsigned depth) {
        if (depth > max_dwarf_depth) return;
        for (Dwarf_Die& die : dwarf_children(scope)) {
            const int tag = dwarf_tag(&die);
            if (tag == DW_TAG_lexical_block || tag == DW_TAG_inlined_subroutine) read_scope(die, depth + 1);
            const auto place = tag == DW_TAG_variable ? only_operation(die, DW_AT_location) : std::nullopt;
            if (!place) continue;
            const std::optional<Base> base =
                place->atom == DW_OP_fbreg ? frame_base_ : base_in(place->atom - DW_OP_breg0);
            if (const TypeId type = base ? types_.type_of(die) : no_type; base && type != no_type)
                variables[*base].push_back({dwarf_name(die), place->number, type});
        }
    }

    TypeTable& types_;
    bool is_64_;
    std::optional<Base> frame_base_;
};

}  // namespace

std::optional<FrameLayout> read_frame_layout(Dwarf_Die& function, const std::string& name, unsigned pointer_size,
                                             TypeTable& types) {
    FrameReader reader(function, pointer_size, types);
    const auto most =
        std::ranges::max_element(reader.variables, {}, [](const auto& entry) { return entry.second.size(); });
    if (most == reader.variables.end()) return std::nullopt;

    Type frame{name, 0, no_type, std::move(most->second)};
    const auto signed_offset = [](const Member& member) { return static_cast<i64>(member.offset); };
    const i64 lowest = signed_offset(std::ranges::min(frame.members, {}, signed_offset));
    for (Member& member : frame.members) {
        member.offset -= static_cast<u64>(lowest);
        frame.size = std::max(frame.size, member.offset + types.size_of(member.type));
    }
    return FrameLayout{0, most->first, lowest, types.intern(frame)};
}

}  // namespace smpscope
