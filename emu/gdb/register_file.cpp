#include "emu/gdb/register_file.h"

#include <fmt/core.h>

#include <algorithm>
#include <cstring>

#include "cpu/fpu/control.h"

namespace smpscope::gdb {
namespace {

constexpr std::string_view flags_type = R"(<flags id="eflags" size="4">
<field name="CF" start="0" end="0"/><field name="PF" start="2" end="2"/><field name="AF" start="4" end="4"/>
<field name="ZF" start="6" end="6"/><field name="SF" start="7" end="7"/><field name="TF" start="8" end="8"/>
<field name="IF" start="9" end="9"/><field name="DF" start="10" end="10"/><field name="OF" start="11" end="11"/>
<field name="IOPL" start="12" end="13"/><field name="NT" start="14" end="14"/><field name="RF" start="16" end="16"/>
<field name="VM" start="17" end="17"/><field name="AC" start="18" end="18"/><field name="ID" start="21" end="21"/>
</flags>
)";

constexpr std::string_view vector_type = R"(<vector id="v4f" type="ieee_single" count="4"/>
<vector id="v2d" type="ieee_double" count="2"/><vector id="v16b" type="int8" count="16"/>
<vector id="v8w" type="int16" count="8"/><vector id="v4l" type="int32" count="4"/>
<vector id="v2q" type="int64" count="2"/>
<union id="vec128"><field name="v4_float" type="v4f"/><field name="v2_double" type="v2d"/>
<field name="v16_int8" type="v16b"/><field name="v8_int16" type="v8w"/><field name="v4_int32" type="v4l"/>
<field name="v2_int64" type="v2q"/><field name="uint128" type="uint128"/></union>
)";

u64 code_base(const Registers& regs) { return regs.is_64() ? 0 : regs.segment[CS].base; }

}  // namespace

VirtAddr linear_pc(const Registers& regs) {
    return regs.is_64() ? regs.ip : static_cast<u32>(code_base(regs) + regs.ip);
}

RegisterFile::RegisterFile(bool is_64) : is_64_(is_64) {
    add_general_registers();
    add_x87_registers();
    first_sse_ = slots_.size();
    add_sse_registers();
    first_system_ = slots_.size();
    add_system_registers();
}

void RegisterFile::add_general_registers() {
    constexpr std::array<const char*, 8> names{"ax", "cx", "dx", "bx", "sp", "bp", "si", "di"};
    constexpr std::array<unsigned, 8> order_of_amd64{AX, BX, CX, DX, SI, DI, BP, SP};
    const std::string prefix = is_64_ ? "r" : "e";
    for (unsigned position = 0; position < (is_64_ ? 16 : 8); ++position) {
        const unsigned gpr = is_64_ && position < 8 ? order_of_amd64[position] : position;
        slots_.push_back({prefix + (gpr < 8 ? names[gpr] : std::to_string(gpr)), word_size(),
                          gpr == SP || gpr == BP ? "data_ptr" : "int",
                          [gpr](const Registers& regs) { return regs.gpr[gpr]; },
                          [gpr](Registers& regs, Value value) { regs.gpr[gpr] = static_cast<u64>(value); }});
    }
    slots_.push_back({prefix + "ip", word_size(), "code_ptr", linear_pc,
                      [](Registers& regs, Value value) { regs.ip = static_cast<u64>(value) - code_base(regs); }});
    slots_.push_back({"eflags", 4, "eflags", [](const Registers& regs) { return regs.flags.value(); },
                      [](Registers& regs, Value value) {
                          regs.flags.set_value(static_cast<u32>(value), flag::defined & ~flag::VM);
                      }});

    // Loading a selector in protected mode is an instruction's job, with checks and memory accesses of its own.
    constexpr std::array<std::pair<const char*, SegmentName>, 6> segments{
        {{"cs", CS}, {"ss", SS}, {"ds", DS}, {"es", ES}, {"fs", FS}, {"gs", GS}}};
    for (const auto& [name, segment] : segments) {
        slots_.push_back({name, 4, "int",
                          [which = segment](const Registers& regs) { return regs.segment[which].selector; },
                          [which = segment](Registers& regs, Value value) {
                              if (regs.is_protected()) return;
                              regs.segment[which].selector = static_cast<u16>(value);
                              regs.segment[which].base = regs.segment[which].selector * u64{16};
                          }});
    }
}

void RegisterFile::add_x87_registers() {
    for (unsigned n = 0; n < 8; ++n) {
        slots_.push_back({fmt::format("st{}", n), Extended::bytes, "i387_ext",
                          [n](const Registers& regs) {
                              return Value{regs.fpu.st(n).sign_and_exponent} << 64 | regs.fpu.st(n).significand;
                          },
                          [n](Registers& regs, Value value) {
                              regs.fpu.data[regs.fpu.physical(n)] = {static_cast<u64>(value),
                                                                     static_cast<u16>(value >> 64)};
                          }});
    }
    slots_.push_back({"fctrl", 4, "int", [](const Registers& regs) { return regs.fpu.control; },
                      [](Registers& regs, Value value) { regs.fpu.set_control_word(static_cast<u16>(value)); }});
    slots_.push_back({"fstat", 4, "int", [](const Registers& regs) { return regs.fpu.status_word(); },
                      [](Registers& regs, Value value) { regs.fpu.set_status_word(static_cast<u16>(value)); }});
    slots_.push_back({"ftag", 4, "int", [](const Registers& regs) { return fpu::tag_word(regs.fpu); }});
    slots_.push_back({"fiseg", 4, "int", [](const Registers& regs) { return regs.fpu.last_instruction.selector; }});
    slots_.push_back({"fioff", 4, "int", [](const Registers& regs) { return regs.fpu.last_instruction.offset; }});
    slots_.push_back({"foseg", 4, "int", [](const Registers& regs) { return regs.fpu.last_operand.selector; }});
    slots_.push_back({"fooff", 4, "int", [](const Registers& regs) { return regs.fpu.last_operand.offset; }});
    slots_.push_back({"fop", 4, "int", [](const Registers& regs) { return regs.fpu.last_opcode; }});
}

void RegisterFile::add_sse_registers() {
    for (unsigned n = 0; n < (is_64_ ? 16 : 8); ++n) {
        slots_.push_back(
            {fmt::format("xmm{}", n), 16, "vec128",
             [n](const Registers& regs) { return Value{regs.fpu.xmm[n].high} << 64 | regs.fpu.xmm[n].low; },
             [n](Registers& regs, Value value) {
                 regs.fpu.xmm[n] = {static_cast<u64>(value), static_cast<u64>(value >> 64)};
             }});
    }
    slots_.push_back({"mxcsr", 4, "int", [](const Registers& regs) { return regs.fpu.mxcsr; },
                      [](Registers& regs, Value value) { regs.fpu.mxcsr = static_cast<u32>(value) & mxcsr::defined; }});
}

void RegisterFile::add_system_registers() {
    const auto add = [&](const char* name, auto get) {
        slots_.push_back({name, word_size(), is_64_ ? "uint64" : "uint32", get});
    };
    add("cs_base", [](const Registers& regs) { return regs.segment[CS].base; });
    add("fs_base", [](const Registers& regs) { return regs.segment[FS].base; });
    add("gs_base", [](const Registers& regs) { return regs.segment[GS].base; });
    if (is_64_) add("k_gs_base", &Registers::kernel_gs_base);
    add("cr0", &Registers::cr0);
    add("cr2", &Registers::cr2);
    add("cr3", &Registers::cr3);
    add("cr4", &Registers::cr4);
    add("efer", &Registers::efer);
    add("gdt_base", [](const Registers& regs) { return regs.gdtr.base; });
    add("gdt_limit", [](const Registers& regs) { return regs.gdtr.limit; });
    add("idt_base", [](const Registers& regs) { return regs.idtr.base; });
    add("idt_limit", [](const Registers& regs) { return regs.idtr.limit; });
    add("tr", [](const Registers& regs) { return regs.tr.selector; });
}

std::string RegisterFile::description() const {
    const auto feature = [&](std::string_view name, std::string_view types, std::size_t first, std::size_t end) {
        std::string xml = fmt::format("<feature name=\"{}\">\n{}", name, types);
        for (const Slot& slot : std::span(slots_).subspan(first, end - first))
            xml += fmt::format("<reg name=\"{}\" bitsize=\"{}\" type=\"{}\"/>\n", slot.name, slot.bytes * 8, slot.type);
        return xml + "</feature>\n";
    };
    return fmt::format("<?xml version=\"1.0\"?>\n<target>\n<architecture>{}</architecture>\n{}{}{}</target>\n",
                       is_64_ ? "i386:x86-64" : "i386", feature("org.gnu.gdb.i386.core", flags_type, 0, first_sse_),
                       feature("org.gnu.gdb.i386.sse", vector_type, first_sse_, first_system_),
                       feature("org.smpscope.system", "", first_system_, slots_.size()));
}

std::vector<u8> RegisterFile::read(const Registers& regs, std::size_t number) const {
    const Value value = slots_[number].get(regs);
    std::vector<u8> bytes(size_of(number));
    std::memcpy(bytes.data(), &value, bytes.size());
    return bytes;
}

bool RegisterFile::write(Registers& regs, std::size_t number, std::span<const u8> bytes) const {
    const auto holds_them = [&] { return std::ranges::equal(read(regs, number), bytes); };
    if (holds_them()) return true;
    if (bytes.size() != size_of(number) || !slots_[number].set) return false;
    Value value = 0;
    std::memcpy(&value, bytes.data(), bytes.size());
    slots_[number].set(regs, value);
    return holds_them();
}

}  // namespace smpscope::gdb
