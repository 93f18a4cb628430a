#include "emu/symbols/elf.h"

#include <cstring>
#include <set>

#include "emu/base/error.h"
#include "emu/symbols/elf_handle.h"
#include "emu/symbols/names.h"

namespace smpscope {
namespace {

constexpr std::string_view note_owner{"smpscope\0", 9};
constexpr u32 marker_version = 1;

std::span<const u8> contents(Elf_Scn* section) {
    const Elf_Data* data = elf_getdata(section, nullptr);
    if (data == nullptr || data->d_buf == nullptr) return {};
    return {static_cast<const u8*>(data->d_buf), data->d_size};
}

// An assembler's label has no size. It runs to the next symbol, unless it lies inside one that has a size.
void add_labels(std::vector<Symbol>& symbols, std::vector<Symbol> labels) {
    tidy_symbols(symbols);
    std::set<std::string> names;
    for (const Symbol& label : labels) names.insert(label.name);
    std::erase_if(labels, [&](const Symbol& label) {
        // NASM calls a local label "spin_lock.retry".
        if (const std::size_t dot = label.name.find('.');
            dot != std::string::npos && names.contains(label.name.substr(0, dot)))
            return true;
        const Symbol* around = last_at_or_before(symbols, label.address);
        return around != nullptr && around->contains(label.address);
    });
    symbols.insert(symbols.end(), labels.begin(), labels.end());
    tidy_symbols(symbols);
}

void read_symbol_table(Image& image, Elf* elf, Elf_Scn* table, const GElf_Shdr& header) {
    Elf_Data* data = elf_getdata(table, nullptr);
    std::vector<Symbol> code_labels;
    std::vector<Symbol> data_labels;
    GElf_Sym entry;
    for (int index = 1; data != nullptr && gelf_getsym(data, index, &entry) != nullptr; ++index) {
        const int type = GELF_ST_TYPE(entry.st_info);
        const char* name = elf_strptr(elf, header.sh_link, entry.st_name);
        GElf_Shdr home;
        if (type > STT_FUNC || name == nullptr || *name == '\0') continue;
        if (gelf_getshdr(elf_getscn(elf, entry.st_shndx), &home) == nullptr) continue;
        if ((home.sh_flags & SHF_ALLOC) == 0 || entry.st_value - home.sh_addr >= home.sh_size) continue;

        const bool is_code = type == STT_FUNC || (type == STT_NOTYPE && (home.sh_flags & SHF_EXECINSTR) != 0);
        Symbol symbol{entry.st_value, entry.st_size, readable_name(name)};
        if (is_code && is_clone(name)) image.clones.push_back(symbol.address);
        if (!is_code) symbol.name = std::string(unqualified(symbol.name));
        if (symbol.size != 0) {
            (is_code ? image.functions : image.variables).push_back(std::move(symbol));
        } else {
            symbol.size = home.sh_addr + home.sh_size - symbol.address;
            (is_code ? code_labels : data_labels).push_back(std::move(symbol));
        }
    }
    add_labels(image.functions, std::move(code_labels));
    add_labels(image.variables, std::move(data_labels));
}

Marker parse_marker(std::span<const u8> descriptor) {
    std::array<u32, 8> words{};
    if (descriptor.size() != sizeof words) throw InputError("a marker has {} bytes, not 32", descriptor.size());
    std::memcpy(words.data(), descriptor.data(), sizeof words);
    if (words[1] == 0 || words[1] > static_cast<u32>(MarkerKind::Remark)) {
        throw InputError("the marker at {:#x} has the unknown kind {}", words[0], words[1]);
    }
    Marker marker{words[0], static_cast<MarkerKind>(words[1]), {}};
    for (unsigned i = 0; i < marker.arguments.size(); ++i) {
        const u32 where = words[2 + 2 * i];
        const u32 value = words[3 + 2 * i];
        if (where > 1 || (where == 1 && value > 7)) {
            throw InputError("argument {} of the marker at {:#x} is neither a constant nor a register", i + 1,
                             words[0]);
        }
        marker.arguments[i] = {where == 1, value};
    }
    return marker;
}

void read_markers(Image& image, Elf_Scn* section) {
    Elf_Data* data = elf_getdata(section, nullptr);
    const std::span<const u8> bytes = contents(section);
    GElf_Nhdr note;
    std::size_t name_at = 0;
    std::size_t descriptor_at = 0;
    for (std::size_t at = 0; !bytes.empty() && (at = gelf_getnote(data, at, &note, &name_at, &descriptor_at)) != 0;) {
        if (std::string_view(reinterpret_cast<const char*>(bytes.data()) + name_at, note.n_namesz) != note_owner)
            continue;
        if (note.n_type != marker_version) {
            throw InputError("its markers have version {}, and this smpscope reads {}", note.n_type, marker_version);
        }
        image.markers.push_back(parse_marker(bytes.subspan(descriptor_at, note.n_descsz)));
    }
}

// A library's region, such as that of run_on_cpus(), gives way to one that the program marks itself.
void drop_default_regions(std::vector<Marker>& markers) {
    const auto is_region = [](const Marker& marker, bool by_default) {
        return (marker.kind == MarkerKind::RegionBegin || marker.kind == MarkerKind::RegionEnd) &&
               (marker.arguments[1].value != 0) == by_default;
    };
    if (std::ranges::any_of(markers, [&](const Marker& marker) { return is_region(marker, false); }))
        std::erase_if(markers, [&](const Marker& marker) { return is_region(marker, true); });
}

Image read_sections(const std::string& name, std::span<const u8> file) {
    const ElfHandle elf(file);
    GElf_Ehdr header;
    if (gelf_getehdr(elf.get(), &header) == nullptr) throw InputError("not an ELF file, or a damaged one");
    if (header.e_machine != EM_386 && header.e_machine != EM_X86_64) throw InputError("not an ELF file for x86");
    if (header.e_type == ET_REL) throw InputError("an object file has no addresses; give the linked program");

    Image image;
    image.name = base_name(name);
    image.pointer_size = header.e_machine == EM_386 ? 4 : 8;
    image.entry = header.e_entry;
    for (Elf_Scn* section = nullptr; (section = elf_nextscn(elf.get(), section)) != nullptr;) {
        GElf_Shdr about;
        if (gelf_getshdr(section, &about) == nullptr) continue;
        if (about.sh_type == SHT_SYMTAB) read_symbol_table(image, elf.get(), section, about);
        if (about.sh_type == SHT_NOTE) read_markers(image, section);
        if (about.sh_type == SHT_PROGBITS && (about.sh_flags & SHF_EXECINSTR) != 0) {
            const std::span<const u8> bytes = contents(section);
            if (!bytes.empty()) image.code.push_back({about.sh_addr, {bytes.begin(), bytes.end()}});
        }
    }
    std::ranges::stable_sort(image.code, {}, &CodeRange::address);
    // The linker keeps the note of a function that it discards, with address 0.
    std::erase_if(image.markers, [&](const Marker& marker) { return !image.has_code_at(marker.address); });
    drop_default_regions(image.markers);
    std::ranges::stable_sort(image.markers, {}, &Marker::address);
    return image;
}

}  // namespace

bool is_elf(std::span<const u8> file) {
    return file.size() >= SELFMAG && std::memcmp(file.data(), ELFMAG, SELFMAG) == 0;
}

Image read_elf(const std::string& name, std::span<const u8> file) {
    return at_place(name, [&] { return read_sections(name, file); });
}

void add_sources(Image& image, const SourceFinder& find) {
    std::size_t budget = std::size_t{8} << 20;  // a trace should not carry all of Linux
    for (SourceFile& file : image.files) {
        std::string text = find(file.path);
        if (text.size() > budget) return;
        budget -= text.size();
        file.text = std::move(text);
    }
}

}  // namespace smpscope
