#include "emu/symbols/symbols.h"

#include <doctest/doctest.h>

#include "emu/base/error.h"
#include "emu/base/file.h"
#include "emu/base/text_file.h"
#include "emu/symbols/disassembler.h"
#include "emu/symbols/elf.h"
#include "emu/symbols/names.h"

using namespace smpscope;

namespace {

std::vector<u8> named_elf(const std::string& debug) {
    return read_file(SMPSCOPE_BINARY_DIR "/tests/emu/symbols/named-" + debug + ".elf", 1 << 20);
}

Symbols named_symbols(const std::string& debug) {
    const std::vector<u8> file = named_elf(debug);
    Image image = read_elf("named", file);
    add_debug_info(image, file);
    add_sources(image, [](const std::string& path) { return read_text_file(path); });
    return Symbols(std::move(image));
}

std::string field_name(const Symbols& symbols, const char* variable, u64 offset, Naming naming = Naming::Innermost) {
    return symbols.field(kernel_image, symbols.kernel().find_variable(variable)->address + offset, naming)->name;
}

std::string disassemble(unsigned bits, std::vector<u8> bytes) {
    const std::size_t length = bytes.size();
    bytes.push_back(0x90);
    const auto decoded = Disassembler(bits).decode(bytes, 0x1000);
    return decoded && decoded->length == length ? decoded->text : "(bad)";
}

}  // namespace

TEST_CASE("an address becomes variable.field[index]") {
    for (const char* debug : {"gdwarf-2", "gdwarf-5"}) {
        CAPTURE(debug);
        const Symbols symbols = named_symbols(debug);
        CHECK(field_name(symbols, "cpus", 3 * 28 + 4) == "cpus[3].id");
        CHECK(field_name(symbols, "cpus", 2) == "cpus[0] (padding)");
        CHECK(field_name(symbols, "cpus", 8) == "cpus[0].switches");
        CHECK(field_name(symbols, "cpus", 13) == "cpus[0].whole");
        CHECK(field_name(symbols, "cpus", 28 + 16 + 2 * 5) == "cpus[1].grid[1][2]");
        CHECK(field_name(symbols, "table", 0) == "table.lock.next");
        CHECK(field_name(symbols, "table", 0, Naming::Lock) == "table.lock");
        CHECK(symbols.field_of(kernel_image, "Pipe", 6).name == "Pipe.write_count");
        CHECK(symbols.field_of(kernel_image, "Pipe", 6).offset == 2);
        CHECK(symbols.field_of(kernel_image, "Unknown", 8).name == "Unknown+0x8");
        CHECK_FALSE(symbols.field(kernel_image, 0x10).has_value());
    }
}

TEST_CASE("a pc becomes its inlined frames, each with the line of its call") {
    for (const char* debug : {"gdwarf-2", "gdwarf-5"}) {
        CAPTURE(debug);
        const Symbols symbols = named_symbols(debug);
        REQUIRE(symbols.kernel().markers.size() == 1);
        const VirtAddr marker = symbols.kernel().markers.front().address;
        CHECK(symbols.frames({marker}).front().function == "kernel::outer");  // the marked instruction is its own
        const std::vector<Frame> frames = symbols.frames(kernel_image, {&marker, 1});
        REQUIRE(frames.size() == 5);
        CHECK(frames[1].function.ends_with("lock_wait"));
        CHECK(frames[2].function.ends_with("Pool::inner"));
        CHECK(frames[2].source().ends_with("// INNER"));
        CHECK(frames[3].source().ends_with("// MIDDLE"));
        CHECK(frames[3].inlined);
        CHECK(frames[4].function == "kernel::outer");
        CHECK(frames[4].source().ends_with("// OUTER"));
        CHECK_FALSE(frames[4].inlined);
    }
}

TEST_CASE("without DWARF there are symbols and offsets") {
    const Symbols symbols = named_symbols("g0");
    CHECK(field_name(symbols, "cpus", 0x1c) == "cpus+0x1c");
    const VirtAddr outer = symbols.kernel().find_function("kernel::outer")->address;
    CHECK(symbols.frames({outer + 3}).front().text() == "kernel::outer+0x3");
    CHECK(symbols.frames({0x10}).front().text() == "0x10");
}

TEST_CASE("a marker gives its kind and arguments, and its code is recognised in memory") {
    const Image image = read_elf("named", named_elf("g0"));
    const Marker& marker = image.markers.at(0);
    CHECK(marker.kind == MarkerKind::LockWait);
    CHECK(marker.arguments[0] == Marker::Argument{false, image.find_variable("table")->address});
    CHECK(marker.arguments[1].value == 0xffffffff);
    CHECK(image.code_at(marker.address).front() == 0x3e);

    std::vector<u8> memory = image.code.front().bytes;
    memory.push_back(0xcc);  // what lies beyond the code does not matter
    CHECK(image.matches(image.code.front().address, memory));
    CHECK_FALSE(image.matches(0, memory));
    memory.front() ^= 1;
    CHECK_FALSE(image.matches(image.code.front().address, memory));
}

TEST_CASE("a damaged ELF file is refused or read, and never crashes the reader") {
    const std::vector<u8> whole = named_elf("gdwarf-5");
    CHECK_THROWS_WITH_AS(void(read_elf("x", std::span(whole).first(20))), "x: not an ELF file, or a damaged one",
                         InputError);
    unsigned opened = 0;
    for (std::size_t at = 0; at < whole.size(); at += 7) {
        std::vector<u8> file = whole;
        file[at] ^= static_cast<u8>(1 + at % 255);
        try {
            Image image = read_elf("x", file);
            add_debug_info(image, file);
            const Symbols symbols(image);
            for (const Symbol& variable : image.variables) opened += symbols.field(0, variable.address) ? 1 : 0;
            for (const LineRow& row : image.lines)
                opened += symbols.frames({row.address}).front().text().empty() ? 0 : 1;
        } catch (const InputError&) {
            continue;
        }
    }
    CHECK(opened > 0);
}

TEST_CASE("names lose their parameters, template arguments and suffixes") {
    CHECK(readable_name("_ZN6kernel6LockedIiE4lockEv.isra.0") == "kernel::Locked::lock");
    CHECK(readable_name("_ZN12_GLOBAL__N_16workerEPv") == "worker");
    CHECK(readable_name("_ZNK3BoxIiEltERKS0_") == "Box::operator<");
    CHECK(readable_name("_ZZ4mainENKUlvE_clEv") == "main::lambda");
    CHECK(readable_name("_Z3maxIiET_S0_S0_") == "max");
    CHECK(readable_name("count.1") == "count");
    CHECK(readable_name("_ZN45_$LT$share..Stats$u20$as$u20$share..Count$GT$5count17h187c3c6db9885b50E") ==
          "share::Stats::count");
    CHECK(readable_name("_RNvNtCs1234_5share5inner4work.llvm.77") == "share::inner::work");
    CHECK(readable_name("sync.(*Mutex).Lock") == "sync.(*Mutex).Lock");
    CHECK((is_clone("spin_lock.constprop.0") && !is_clone("spin_lock.cold")));
    CHECK(readable_name("acquire.cold") == "acquire.cold");
}

TEST_CASE("a list of symbols gives each the bytes up to the next") {
    const Symbols symbols(read_symbol_list("System.map",
                                           "ffffffff81000000 T _stext\n"
                                           "                 U elsewhere\n"
                                           "ffffffff81000040 t helper\t[module]\n"
                                           "ffffffff81000080 B jiffies\n"));
    CHECK(symbols.kernel().pointer_size == 8);
    CHECK(symbols.frames({0xffffffff8100007f}).front().text() == "helper+0x3f");
    CHECK(symbols.field(0, 0xffffffff81000080)->name == "jiffies");
    CHECK_THROWS_WITH(void(read_symbol_list("notes", "10 T a\nhello world\n")), doctest::Contains("notes:2:"));
    CHECK_THROWS_WITH(void(read_symbol_list("kallsyms", "00000000 T a\n")), doctest::Contains("only to root"));
}

// The expected texts are those of the Intel manual's volume 2.
TEST_CASE("what Capstone 4 misreads is corrected") {
    CHECK(disassemble(32, {0x66, 0xf3, 0xab}).starts_with("rep stosw"));
    CHECK(disassemble(32, {0xf3, 0x66, 0xa5}).starts_with("rep movsw"));
    CHECK(disassemble(32, {0xf3, 0xab}).starts_with("rep stosd"));
    CHECK(disassemble(16, {0x66, 0xf3, 0xab}).starts_with("rep stosd"));
    CHECK(disassemble(16, {0x98}) == "cbw");
    CHECK(disassemble(16, {0x99}) == "cwd");
    CHECK(disassemble(16, {0x66, 0x99}) == "cdq");
    CHECK(disassemble(32, {0x98}) == "cwde");
    CHECK(disassemble(64, {0x48, 0x99}) == "cqo");
    CHECK(disassemble(32, {0xf0, 0xf2, 0x0f, 0xb1, 0x0b}).ends_with("lock cmpxchg dword ptr [ebx], ecx"));
    CHECK(disassemble(32, {0x0f, 0x1f, 0xc0}) == "nop eax");
    CHECK(disassemble(32, {0x66, 0x0f, 0x1f, 0xc3}) == "nop bx");
}

TEST_CASE("ordinary instructions are disassembled, and other bytes are not") {
    CHECK(disassemble(32, {0xf0, 0x0f, 0xc1, 0x03}) == "lock xadd dword ptr [ebx], eax");
    CHECK(disassemble(32, {0xf3, 0x90}) == "pause");
    CHECK(disassemble(32, {0xeb, 0x10}) == "jmp 0x1012");
    CHECK_FALSE(Disassembler(32).decode(std::vector<u8>{0x66}, 0).has_value());
    CHECK_FALSE(Disassembler(32).decode({}, 0).has_value());
}
