#include "emu/export/code_names.h"

#include "emu/analysis/code_site.h"

namespace smpscope {

const CodeNames::Entry& CodeNames::instruction(CodeAddress code) {
    const auto [entry, is_new] = instructions_.try_emplace(code);
    if (is_new) {
        const Image& image = catalog_.symbols.image(code.image);
        const auto decoded = (image.pointer_size == 8 ? wide_ : narrow_).decode(image.code_at(code.pc), code.pc);
        entry->second = {author_of_access(catalog_.symbols.frames(code)).front().text(), decoded ? decoded->text : ""};
    }
    return entry->second;
}

const std::string& CodeNames::caller(StackId stack) {
    const auto [entry, is_new] = callers_.try_emplace(stack);
    if (is_new) {
        const CallPath path = catalog_.caller_of_lock(stack);
        if (!path.empty()) entry->second = path.front().text();
    }
    return entry->second;
}

std::string data_name(const Catalog& catalog, const ObjectMap& objects, const AccessEvent& access) {
    if (access.kind == AccessKind::Fetch || access.kind == AccessKind::PageWalk) return "";
    return field_at(catalog, objects.locate(access)).value_or(Field{}).name;
}

}  // namespace smpscope
