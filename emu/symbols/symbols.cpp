#include "emu/symbols/symbols.h"

#include <map>

#include "emu/base/error.h"
#include "emu/base/text.h"
#include "emu/symbols/names.h"

namespace smpscope {
namespace {

// A class that only wraps a value, as an atomic does: "hits" says more than "hits.value_".
bool is_wrapper(const Type& type) {
    if (type.members.size() != 1) return false;
    const std::string& name = type.members.front().name;
    constexpr std::array wrappers{"Atomic", "atomic", "UnsafeCell", "Cell", "MaybeUninit", "ManuallyDrop"};
    return name.starts_with('_') || name.ends_with('_') ||
           std::ranges::any_of(wrappers, [&](const char* start) { return type.name.starts_with(start); });
}

bool is_scalar(const Image& image, TypeId id) {
    const Type& type = image.types[id];
    return type.members.empty() ? type.element == no_type
                                : is_wrapper(type) && is_scalar(image, type.members.front().type);
}

// A library's type whose members all have reserved names, as a pthread_mutex_t's do. Its user cannot take it apart.
bool is_opaque(const Type& type) {
    return type.members.size() > 1 && std::ranges::all_of(type.members, [](const Member& member) {
               return member.name.starts_with("__") || member.name.starts_with("_M_");
           });
}

Field padding_at(const Image& image, const Type& type, const std::string& name, u64 offset) {
    u64 begin = 0;
    u64 end = type.size;
    for (const Member& member : type.members) {
        if (member.offset > offset) end = std::min(end, member.offset);
        if (member.offset <= offset) begin = std::max(begin, member.offset + image.types[member.type].size);
    }
    return {name + " (padding)", offset - begin, end - begin, true};
}

Field plain_field(const std::string& name, u64 offset, u64 size) {
    constexpr u64 largest_scalar = 8;
    if (size != 0 && size <= largest_scalar) return {name, offset, size};
    return {offset == 0 ? name : fmt::format("{}+{:#x}", name, offset), 0, 0};
}

bool sounds_like_lock(std::string_view name) {
    const std::string words = lower_case(name.substr(name.rfind('.') + 1));
    if (words.find("block") != std::string::npos || words.find("clock") != std::string::npos || words.ends_with(')'))
        return false;
    return std::ranges::any_of(std::array{"lock", "mutex", "sem"},
                               [&](const char* word) { return words.find(word) != std::string::npos; });
}

Field descend(const Image& image, std::string name, TypeId id, u64 offset, Naming naming);

// The member that holds `offset`. Of a union's, that is the first which fits the accesses there, or else the first.
const Member* member_at(const Image& image, const Type& type, u64 offset, Naming naming) {
    const auto holds = [&](const Member& member) { return offset - member.offset < image.types[member.type].size; };
    const auto first = std::ranges::find_if(type.members, holds);
    if (first == type.members.end()) return nullptr;
    if (naming.size == 0 || std::none_of(first + 1, type.members.end(), holds)) return &*first;
    const auto fitting = std::find_if(first, type.members.end(), [&](const Member& member) {
        // Without the size, so that unions in unions cannot take exponential time.
        const Field field = holds(member) ? descend(image, "", member.type, offset - member.offset, {}) : Field{};
        return field.offset == 0 && field.size == naming.size && !field.padding;
    });
    return fitting != type.members.end() ? &*fitting : &*first;
}

// Whether a lock whose word is in this member of a structure is the structure itself. "clh" says more than "clh.tail".
bool is_whole_lock(const Image& image, const std::string& name, const Type& type, const Member& member, u64 offset) {
    constexpr u64 small = 16, large = 128;
    if (sounds_like_lock(name) || sounds_like_lock(type.name)) return offset == 0 || type.size <= large;
    return !name.ends_with(')') && is_scalar(image, member.type) && !sounds_like_lock(member.name) &&
           (offset == 0 || type.size <= small);
}

Field descend(const Image& image, std::string name, TypeId id, u64 offset, Naming naming) {
    for (;;) {
        const Type& type = image.types[id];
        if (offset >= type.size) return plain_field(name, offset, 0);
        if (type.element != no_type && image.types[type.element].size != 0) {
            const u64 stride = image.types[type.element].size;
            name += fmt::format("[{}]", offset / stride);
            offset %= stride;
            id = type.element;
            continue;
        }
        if (type.members.empty() || is_opaque(type)) return {name, offset, type.size};
        const Member* member = member_at(image, type, offset, naming);
        if (member == nullptr) return padding_at(image, type, name, offset);
        if (naming.is_lock && is_whole_lock(image, name, type, *member, offset)) return {name, offset, type.size};
        if (!member->name.empty() && !is_wrapper(type)) name += "." + member->name;
        offset -= member->offset;
        id = member->type;
    }
}

std::vector<Frame> frames_in(const Image& in, CodeAddress address) {
    Frame frame;
    frame.address = address;
    const auto set_place = [&](u32 file, u32 line) {
        frame.file = line != 0 ? &in.files[file] : nullptr;
        frame.line = line;
    };
    if (const LineRow* row = last_at_or_before(in.lines, address.pc)) set_place(row->file, row->line);

    std::vector<Frame> result;
    if (const Symbol* function = in.function_at(address.pc)) {
        frame.offset = address.pc - function->address;
        // Going backwards meets the calls that contain the address from the innermost out.
        auto call = std::ranges::upper_bound(in.inlined, address.pc, {}, &InlinedCall::address);
        while (call != in.inlined.begin() && std::prev(call)->address >= function->address) {
            --call;
            if (address.pc - call->address >= call->size) continue;
            result.push_back(frame);
            result.back().function = call->function;
            result.back().inlined = true;
            set_place(call->file, call->line);
        }
        frame.function = function->name;
    }
    result.push_back(frame);
    return result;
}

}  // namespace

std::string Frame::name() const { return function.empty() ? fmt::format("{:#x}", address.pc) : std::string(function); }

std::string Frame::place() const { return file != nullptr ? fmt::format("{}:{}", base_name(file->path), line) : ""; }

std::string Frame::text() const {
    if (file != nullptr) return fmt::format("{} ({})", name(), place());
    return function.empty() || offset == 0 ? name() : fmt::format("{}+{:#x}", function, offset);
}

std::string_view Frame::source() const {
    if (file == nullptr) return {};
    std::string_view rest = file->text;
    for (u32 number = 1; number < line; ++number) {
        const std::size_t end = rest.find('\n');
        if (end == std::string_view::npos) return {};
        rest.remove_prefix(end + 1);
    }
    return trim(rest.substr(0, rest.find('\n')));
}

ImageId Symbols::add(Image program) {
    images_.push_back(std::move(program));
    return static_cast<ImageId>(images_.size() - 1);
}

std::vector<Frame> Symbols::frames(CodeAddress address) const {
    // The prefix that a marker puts on an instruction has the marker's source line, not the instruction's.
    constexpr u8 marker_prefix = 0x3e;
    const std::span<const u8> code = image(address.image).code_at(address.pc);
    u64 prefixes = 0;
    while (prefixes + 1 < code.size() && code[prefixes] == marker_prefix) ++prefixes;
    std::vector<Frame> result = frames_in(image(address.image), {address.pc + prefixes, address.image});
    for (Frame& frame : result) {
        frame.address = address;
        frame.offset -= std::min(frame.offset, prefixes);
    }
    return result;
}

std::vector<Frame> Symbols::frames(ImageId image, std::span<const VirtAddr> stack) const {
    std::vector<Frame> result;
    for (std::size_t depth = 0; depth < stack.size(); ++depth) {
        // A return address may already belong to the next line, or to the next function.
        const u64 back = depth == 0 ? 0 : 1;
        const ImageId owner = owner_of(image, stack[depth] - back);
        for (Frame frame : frames_in(images_.at(owner), {stack[depth] - back, owner})) {
            frame.address.pc += back;
            frame.offset += back;
            result.push_back(frame);
        }
    }
    return result;
}

std::string_view Symbols::function_label(CodeAddress address) const {
    const Image& in = image(address.image);
    const Symbol* function = in.function_at(address.pc);
    if (function == nullptr) return {};
    const std::string_view name = function->name;
    const bool is_wrapper =
        name.find("lambda") != std::string_view::npos || name.starts_with("_Z") || name.starts_with("std::");
    if (!is_wrapper) return name;

    // Lambdas nest, so of those that are a good part of the code the smallest is the innermost.
    std::map<std::string_view, u64> sizes;
    auto call = std::ranges::lower_bound(in.inlined, function->address, {}, &InlinedCall::address);
    for (; call != in.inlined.end() && function->contains(call->address); ++call)
        if (call->function.ends_with("lambda")) sizes[call->function] += call->size;
    std::erase_if(sizes, [&](const auto& lambda) { return 10 * lambda.second < function->size; });
    return sizes.empty() ? name
                         : std::ranges::min_element(sizes, {}, [](const auto& lambda) { return lambda.second; })->first;
}

std::optional<Field> Symbols::field(ImageId program, VirtAddr address, Naming naming) const {
    for (const ImageId id : {program, kernel_image}) {
        const Symbol* variable = image(id).variable_at(address);
        if (variable == nullptr) continue;
        const u64 offset = address - variable->address;
        if (variable->type == no_type) return plain_field(variable->name, offset, variable->size);
        return descend(image(id), variable->name, variable->type, offset, naming);
    }
    return std::nullopt;
}

Field Symbols::field_of(ImageId program, std::string_view type, u64 offset, Naming naming) const {
    return descend(image(program), std::string(type), image(program).find_type(type), offset, naming);
}

}  // namespace smpscope
