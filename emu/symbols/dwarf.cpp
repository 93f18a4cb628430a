// Walks a file's DWARF once, for the types of its variables, its line table and its inlined calls.
#include <dwarf.h>
#include <fmt/core.h>

#include <filesystem>

#include "emu/symbols/debug_file.h"
#include "emu/symbols/dwarf_frames.h"
#include "emu/symbols/dwarf_types.h"
#include "emu/symbols/elf.h"
#include "emu/symbols/elf_handle.h"
#include "emu/symbols/names.h"

namespace smpscope {
namespace {

class DebugInfoReader {
public:
    explicit DebugInfoReader(Image& image) : image_(image), types_(image.types) {}

    // With split DWARF, the line table stays with the `unit` in the executable, and the rest is in `entries`.
    void read_unit(Dwarf_Die& unit, Dwarf_Die& entries) {
        Dwarf_Attribute attribute;
        const char* directory = dwarf_formstring(dwarf_attr(&unit, DW_AT_comp_dir, &attribute));
        directory_ = directory != nullptr ? directory : "";
        unit_paths_.clear();
        if (dwarf_getsrcfiles(&unit, &unit_files_, nullptr) != 0) unit_files_ = nullptr;
        read_lines(unit);
        read_scope(entries, "", 0);
    }

    // On x86 a thread's variables end at its segment's base.
    void add_thread_locals(Elf* elf) {
        GElf_Phdr segment;
        for (int index = 0; !thread_locals_.empty() && gelf_getphdr(elf, index, &segment) != nullptr; ++index) {
            if (segment.p_type != PT_TLS) continue;
            const u64 alignment = std::max<u64>(segment.p_align, 1);
            const u64 size = (segment.p_memsz + alignment - 1) / alignment * alignment;
            image_.locals.push_back({0 - size, types_.intern({"thread_local", size, no_type, thread_locals_})});
        }
    }

    // A kernel copies a section for each CPU. The base is either the copy, or its distance from the section.
    void add_per_cpu_sections(Elf* elf) {
        std::size_t names = 0;
        if (elf_getshdrstrndx(elf, &names) != 0) return;
        for (Elf_Scn* section = nullptr; (section = elf_nextscn(elf, section)) != nullptr;) {
            GElf_Shdr about;
            const char* text =
                gelf_getshdr(section, &about) != nullptr ? elf_strptr(elf, names, about.sh_name) : nullptr;
            const std::string_view name = text != nullptr ? text : "";
            if (!name.ends_with("percpu") && !name.ends_with("per_cpu")) continue;
            Type type{"per_cpu", about.sh_size, no_type, {}};
            for (const Symbol& variable : image_.variables)
                if (variable.address - about.sh_addr < about.sh_size)
                    type.members.push_back({variable.name, variable.address - about.sh_addr, variable.type});
            if (type.members.empty()) continue;
            for (const u64 offset : {about.sh_addr, u64{0}}) image_.locals.push_back({offset, types_.intern(type)});
            return;
        }
    }

    void finish() {
        // A function may be declared after the code that inlines it, so the names are filled in last.
        for (std::size_t i = 0; i < origins_.size(); ++i) image_.inlined[i].function = function_name(origins_[i]);
        std::ranges::stable_sort(image_.inlined, {}, &InlinedCall::address);
        std::ranges::stable_sort(image_.frames, {}, &FrameLayout::address);

        // Of the rows at one address the last describes the instruction, and the end of a sequence gives way.
        std::ranges::stable_sort(rows_, {}, [](const LineRow& row) { return std::pair(row.address, row.line != 0); });
        for (const LineRow& row : rows_) {
            auto& lines = image_.lines;
            if (!lines.empty() && lines.back().address == row.address) lines.pop_back();
            if (lines.empty() || lines.back().file != row.file || lines.back().line != row.line) lines.push_back(row);
        }
    }

private:
    u32 file_id(const char* path) {
        const auto [known, is_new] = unit_paths_.try_emplace(path);
        if (is_new) {
            const std::string whole = (directory_ / (path != nullptr ? path : "?")).lexically_normal();
            const auto [entry, added] = file_ids_.try_emplace(whole, static_cast<u32>(image_.files.size()));
            if (added) image_.files.push_back({whole, ""});
            known->second = entry->second;
        }
        return known->second;
    }

    void read_lines(Dwarf_Die& unit) {
        Dwarf_Lines* lines = nullptr;
        std::size_t count = 0;
        if (dwarf_getsrclines(&unit, &lines, &count) != 0) return;
        for (std::size_t i = 0; i < count; ++i) {
            Dwarf_Line* line = dwarf_onesrcline(lines, i);
            Dwarf_Addr address = 0;
            int number = 0;
            bool ends = false;
            dwarf_lineaddr(line, &address);
            dwarf_lineno(line, &number);
            dwarf_lineendsequence(line, &ends);
            if (ends) {
                rows_.push_back({address, 0, 0});
            } else if (image_.function_at(address) != nullptr && dwarf_haspc(&unit, address) != 0) {
                rows_.push_back({address, file_id(dwarf_linesrc(line, nullptr, nullptr)), static_cast<u32>(number)});
            }
        }
    }

    void read_scope(Dwarf_Die& scope, const std::string& prefix, unsigned depth) {
        if (depth > max_dwarf_depth) return;
        for (Dwarf_Die& die : dwarf_children(scope)) {
            switch (dwarf_tag(&die)) {
            case DW_TAG_variable: read_variable(die); break;
            case DW_TAG_typedef: types_.convert(die); break;
            case DW_TAG_structure_type:
            case DW_TAG_class_type:
            case DW_TAG_union_type: types_.convert(die); [[fallthrough]];
            case DW_TAG_namespace: {
                const std::string name = dwarf_name(die);
                read_scope(die, name.empty() ? prefix : prefix + name + "::", depth + 1);
                break;
            }
            case DW_TAG_subprogram: {
                const std::string name = dwarf_name(die);
                const bool is_lambda = name == "operator()" && dwarf_hasattr(&scope, DW_AT_name) == 0;
                const std::string& qualified = functions_[die.addr] = prefix + (is_lambda ? "lambda" : name);
                read_scope(die, qualified + "::", depth + 1);
                read_frame(die);
                break;
            }
            case DW_TAG_inlined_subroutine: read_inlined_call(die); [[fallthrough]];
            case DW_TAG_lexical_block: read_scope(die, prefix, depth + 1); break;
            default: break;
            }
        }
    }

    void read_variable(Dwarf_Die& die) {
        Dwarf_Attribute location;
        Dwarf_Op* operations = nullptr;
        std::size_t count = 0;
        if (dwarf_attr(&die, DW_AT_location, &location) == nullptr) return;
        if (dwarf_getlocation(&location, &operations, &count) != 0) return;
        if (count == 2 &&
            (operations[1].atom == DW_OP_form_tls_address || operations[1].atom == DW_OP_GNU_push_tls_address))
            thread_locals_.push_back({dwarf_name(die), operations->number, types_.type_of(die)});
        if (count != 1) return;

        Dwarf_Addr address = operations->number;
        if (operations->atom == DW_OP_addrx ||
            operations->atom == DW_OP_GNU_addr_index) {  // clang keeps addresses in a table
            Dwarf_Attribute entry;
            if (dwarf_getlocation_attr(&location, operations, &entry) != 0) return;
            if (dwarf_formaddr(&entry, &address) != 0) return;
        } else if (operations->atom != DW_OP_addr) {
            return;
        }
        const auto symbol = std::ranges::lower_bound(image_.variables, address, {}, &Symbol::address);
        if (symbol != image_.variables.end() && symbol->address == address) symbol->type = types_.type_of(die);
    }

    void read_frame(Dwarf_Die& die) {
        Dwarf_Addr base = 0, begin = 0, end = 0;
        const Symbol* function = dwarf_ranges(&die, 0, &base, &begin, &end) > 0 ? image_.function_at(begin) : nullptr;
        if (function == nullptr) return;
        // A type is found by its name.
        const std::string name(unqualified(function->name));
        const unsigned others = frame_names_[name];
        auto layout = read_frame_layout(die, others == 0 ? name + "()" : fmt::format("{}#{}()", name, others + 1),
                                        image_.pointer_size, types_);
        if (!layout) return;
        ++frame_names_[name];
        layout->address = function->address;
        image_.frames.push_back(*layout);
    }

    void read_inlined_call(Dwarf_Die& die) {
        const auto file = dwarf_number(die, DW_AT_call_file);
        const char* path =
            file && unit_files_ != nullptr ? dwarf_filesrc(unit_files_, *file, nullptr, nullptr) : nullptr;
        const auto line = static_cast<u32>(path != nullptr ? dwarf_number(die, DW_AT_call_line).value_or(0) : 0);
        Dwarf_Addr base = 0;
        Dwarf_Addr begin = 0;
        Dwarf_Addr end = 0;
        for (std::ptrdiff_t at = 0; (at = dwarf_ranges(&die, at, &base, &begin, &end)) > 0;) {
            if (begin >= end || image_.function_at(begin) == nullptr) continue;
            image_.inlined.push_back({begin, end - begin, "", line != 0 ? file_id(path) : 0, line});
            origins_.push_back(die);
        }
    }

    // Only the first declaration of a function stands inside its class and namespace.
    std::string function_name(Dwarf_Die die) {
        for (const unsigned link : {DW_AT_abstract_origin, DW_AT_specification}) {
            if (const auto earlier = dwarf_reference(die, link)) die = *earlier;
        }
        const auto found = functions_.find(die.addr);
        return found != functions_.end() ? found->second : dwarf_name(die);
    }

    Image& image_;
    TypeTable types_;
    std::filesystem::path directory_;
    Dwarf_Files* unit_files_ = nullptr;
    std::unordered_map<const char*, u32> unit_paths_;
    std::unordered_map<std::string, u32> file_ids_;
    std::unordered_map<const void*, std::string> functions_;  // qualified names, by entry
    std::vector<Dwarf_Die> origins_;                          // of image_.inlined
    std::unordered_map<std::string, unsigned> frame_names_;
    std::vector<Member> thread_locals_;
    std::vector<LineRow> rows_;
};

// Nothing if the file has no DWARF that libdw can read. Otherwise what is missing, which is usually nothing.
std::optional<std::string> read_dwarf(Image& image, Elf* elf) {
    const std::unique_ptr<Dwarf, decltype(&dwarf_end)> dwarf(dwarf_begin_elf(elf, DWARF_C_READ, nullptr), &dwarf_end);
    if (!dwarf) return std::nullopt;
    std::optional<std::string> problem;
    DebugInfoReader reader(image);
    Dwarf_CU* unit = nullptr;
    Dwarf_Die die, split;
    for (u8 kind = 0; dwarf_get_units(dwarf.get(), unit, &unit, nullptr, &kind, &die, &split) == 0;) {
        const bool is_split = kind == DW_UT_skeleton;
        if (!problem) problem = "";
        if (is_split && split.addr == nullptr)
            problem = "a .dwo file of its split DWARF is not where the compiler wrote it";
        reader.read_unit(die, is_split && split.addr != nullptr ? split : die);
    }
    reader.add_thread_locals(elf);
    reader.add_per_cpu_sections(elf);
    reader.finish();
    return problem;
}

}  // namespace

std::string add_debug_info(Image& image, std::span<const u8> file, const std::string& path) {
    const ElfHandle elf(file);
    if (const auto problem = read_dwarf(image, elf.get())) return *problem;
    const DebugFile separate = find_debug_file(elf.get(), path);
    if (separate.bytes.empty())
        return separate.problem.empty() ? explain_unreadable_dwarf(elf.get()) : separate.problem;

    // `strip` takes the symbols away as well.
    if (image.functions.empty()) {
        Image unstripped = read_elf(path, separate.bytes);
        image.functions = std::move(unstripped.functions);
        image.variables = std::move(unstripped.variables);
        image.clones = std::move(unstripped.clones);
    }
    const ElfHandle other(separate.bytes);
    return read_dwarf(image, other.get()).value_or(explain_unreadable_dwarf(other.get()));
}

}  // namespace smpscope
