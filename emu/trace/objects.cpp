#include "emu/trace/objects.h"

#include <fmt/core.h>

namespace smpscope {

std::optional<Field> field_at(const Catalog& catalog, const DataAddress& data, Naming naming) {
    if (data.type == 0 || data.address < data.object) return catalog.symbols.field(data.image, data.address, naming);
    return catalog.symbols.field_of(data.image, catalog.strings[data.type], data.address - data.object, naming);
}

std::string name_at(const Catalog& catalog, const DataAddress& data, Naming naming) {
    const std::optional<Field> field = field_at(catalog, data, naming);
    return field ? field->name : fmt::format("{:#x}", data.address);
}

void ObjectMap::update(const ObjectEvent& event) {
    auto object = objects_.lower_bound(event.physical);
    if (object != objects_.begin()) {
        const ObjectEvent& before = std::prev(object)->second;
        if (event.physical - before.physical < before.size) objects_.erase(before.physical);
    }
    while (object != objects_.end() && object->first - event.physical < event.size) object = objects_.erase(object);
    if (event.type != 0) objects_[event.physical] = event;
}

DataAddress ObjectMap::locate(ImageId program, VirtAddr address, PhysAddr physical) const {
    const auto after = objects_.upper_bound(physical);
    if (after != objects_.begin()) {
        const ObjectEvent& object = std::prev(after)->second;
        const u64 offset = physical - object.physical;
        if (offset < object.size)
            return {object.address + offset, object.image, object.type, object.address - object.offset};
    }
    return {address, program};
}

DataAddress ObjectMap::locate(const AccessEvent& access) const {
    return locate(access.program, access.address, access.physical);
}

}  // namespace smpscope
