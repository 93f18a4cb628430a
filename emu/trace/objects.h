// Names data: variables through the symbols, and the heap through the objects that the guest has announced.
#pragma once

#include <map>
#include <optional>

#include "emu/trace/catalog.h"

namespace smpscope {

// An address, with all that it takes to name it later, when the memory may hold something else.
struct DataAddress {
    VirtAddr address = 0;
    ImageId image = kernel_image;  // the program of the address space, or the owner of the object's type
    StringId type = 0;             // of the heap object around the address, if there is one
    VirtAddr object = 0;           // where that starts

    [[nodiscard]] DataAddress operator+(u64 offset) const { return {address + offset, image, type, object}; }
    auto operator<=>(const DataAddress&) const = default;
};

[[nodiscard]] std::optional<Field> field_at(const Catalog& catalog, const DataAddress& data,
                                            Naming naming = Naming::Innermost);
// The field's name, or else the address in hexadecimal.
[[nodiscard]] std::string name_at(const Catalog& catalog, const DataAddress& data, Naming naming = Naming::Innermost);

// The heap objects that exist now. Give it every ObjectEvent, in order.
class ObjectMap {
public:
    void update(const ObjectEvent& event);
    [[nodiscard]] DataAddress locate(ImageId program, VirtAddr address, PhysAddr physical) const;
    [[nodiscard]] DataAddress locate(const AccessEvent& access) const;

private:
    std::map<PhysAddr, ObjectEvent> objects_;
};

}  // namespace smpscope
