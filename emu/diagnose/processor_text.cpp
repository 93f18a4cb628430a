#include "emu/diagnose/processor_text.h"

#include <fmt/core.h>

#include <cstring>

#include "cpu/memory/page_walk.h"

namespace smpscope {
namespace {

using Rows = std::vector<std::string>;

// The names of the bits that are set; `names` lists them from bit 0, with "" for one not worth a word.
std::string bit_names(u64 value, std::initializer_list<const char*> names) {
    std::string text;
    for (const char* name : names) {
        if ((value & 1) != 0 && *name != '\0') text += (text.empty() ? "" : " ") + std::string(name);
        value >>= 1;
    }
    return text;
}

// Intel SDM 3A, figures 3-8 and 6-2.
std::string descriptor_text(u64 raw) {
    if (raw == 0) return "all zeros";
    const u64 type = raw >> 40 & 0x1f;
    const std::string rights =
        fmt::format("DPL {}, {}", raw >> 45 & 3, (raw >> 47 & 1) != 0 ? "present" : "not present");
    if (type < 16 && (type & 4) != 0 && type != 13) {
        constexpr std::array gates{"call gate", "task gate", "interrupt gate", "trap gate"};
        return fmt::format("{} to {:#06x}:{:#x}, {}", gates[type & 3], raw >> 16 & 0xffff,
                           (raw & 0xffff) | (raw >> 32 & 0xffff0000), rights);
    }
    const char* kind = type >= 24        ? "code segment"
                       : type >= 16      ? (type & 2) != 0 ? "writable data segment" : "read-only data segment"
                       : type == 2       ? "LDT"
                       : (type & 5) == 1 ? (type & 2) != 0 ? "busy TSS" : "TSS"
                                         : "reserved type";
    const u64 limit = (raw & 0xffff) | (raw >> 32 & 0xf0000);
    return fmt::format("{}, base {:#x}, limit {:#x}, {}", kind, (raw >> 16 & 0xffffff) | (raw >> 32 & 0xff000000),
                       (raw >> 55 & 1) != 0 ? limit << 12 | 0xfff : limit, rights);
}

std::string table_entry_row(const Core& core, std::string_view table, u64 base, u64 limit, u64 index, u64 stride) {
    const std::string name = fmt::format("{}[{:#x}]", table, index);
    if ((index + 1) * stride - 1 > limit)
        return fmt::format("{} is beyond the table at {:#x}, whose limit is {:#x}", name, base, limit);
    u64 raw = 0;
    const VirtAddr address = base + index * stride;
    if (!core.peek(address, {reinterpret_cast<u8*>(&raw), std::min(stride, sizeof raw)}))
        return fmt::format("{} is at {:#x}, where no memory is mapped", name, address);
    if (stride == 4) return fmt::format("{} at {:#x} = {:04x}:{:04x}", name, address, raw >> 16, raw & 0xffff);
    return fmt::format("{} at {:#x} = {:#018x}: {}", name, address, raw, descriptor_text(raw));
}

std::string gate_row(const Core& core, const Registers& regs, u64 vector) {
    return table_entry_row(core, regs.is_real() ? "IVT" : "IDT", regs.idtr.base, regs.idtr.limit, vector,
                           regs.is_real()   ? 4
                           : regs.is_long() ? 16
                                            : 8);
}

// Intel SDM 3A, 4.7.
void add_page_walk(Rows& rows, const Fault& fault, const Registers& regs, const Ram& ram) {
    const char* what = (fault.error_code & 16) != 0  ? "fetch from"
                       : (fault.error_code & 2) != 0 ? "write to"
                                                     : "read of";
    const bool is_push = regs.gpr[SP] - fault.address <= 64;
    rows.push_back(fmt::format("{} {} {:#x}{}, with CR3 = {:#x}", (fault.error_code & 4) != 0 ? "user" : "kernel", what,
                               fault.address, is_push ? ", the top of the stack" : "", regs.cr3));
    const PageWalk walk = walk_page_tables(regs, fault.address, [&](PhysAddr address, unsigned size) {
        u64 entry = 0;
        if (ram.is_writable(address)) std::memcpy(&entry, &ram.bytes()[address], size);
        return entry;
    });
    constexpr std::array levels{"PML4E", "PDPTE", "PDE", "PTE"};
    if (walk.depth == 0) rows.emplace_back("the PDPTE is not present");
    for (unsigned depth = 0; depth < walk.depth; ++depth) {
        const auto [address, entry] = walk.steps[depth];
        const std::string bits = bit_names(entry, {"present", "writable", "user", "", "", "", "", "large"});
        rows.push_back(
            fmt::format("{}[{:#x}] at physical {:#x} = {:#0{}x}: {}{}", levels[depth + (regs.is_long() ? 0 : 2)],
                        address % page_size / walk.entry_size, address, entry, 2 + 2 * walk.entry_size,
                        (entry & pte::P) != 0 ? bits : "not present", (entry & pte::XD) != 0 ? " no-execute" : ""));
    }
}

}  // namespace

std::string vector_name(u8 vector) {
    // clang-format off
    constexpr std::array names{
        "#DE (divide error)", "#DB (debug)", "NMI", "#BP (breakpoint)", "#OF (overflow)", "#BR (bound range)",
        "#UD (invalid opcode)", "#NM (no math unit)", "#DF (double fault)", "", "#TS (invalid TSS)",
        "#NP (not present)", "#SS (stack fault)", "#GP (general protection)", "#PF (page fault)", "",
        "#MF (math fault)", "#AC (alignment check)", "", "#XM (SIMD fault)"};
    // clang-format on
    return vector < names.size() && *names[vector] != '\0' ? names[vector] : fmt::format("interrupt {:#x}", vector);
}

std::vector<std::string> register_rows(const Registers& regs) {
    constexpr std::array names{"ax", "cx", "dx", "bx", "sp", "bp", "si", "di"};
    const bool wide = regs.is_64();
    const auto word = [&](u64 value) {
        return wide ? fmt::format("{:016x}", value) : fmt::format("{:08x}", u32(value));
    };
    const char prefix = wide ? 'r' : 'e';
    Rows rows;
    for (unsigned number = 0; number < (wide ? 16U : 8U); ++number) {
        const std::string name = number < 8 ? prefix + std::string(names[number]) : fmt::format("r{}", number);
        if (number % 4 == 0) rows.emplace_back();
        rows.back() += fmt::format("{}{:<3} {}", number % 4 == 0 ? "" : "  ", name, word(regs.gpr[number]));
    }
    const u64 flags = regs.flags.value();
    rows.push_back(fmt::format("{}ip {}  flags {:08x} [{}]  ring {}", prefix, word(regs.ip), flags,
                               bit_names(flags, {"CF", "", "PF", "", "AF", "", "ZF", "SF", "TF", "IF", "DF", "OF"}),
                               regs.cpl));
    const auto& segment = regs.segment;
    rows.push_back(fmt::format("cs {:04x}  ss {:04x}  ds {:04x}  es {:04x}  fs {:04x}  gs {:04x}  tr {:04x}",
                               segment[CS].selector, segment[SS].selector, segment[DS].selector, segment[ES].selector,
                               segment[FS].selector, segment[GS].selector, regs.tr.selector));
    rows.push_back(
        fmt::format("cr0 {:08x}  cr2 {}  cr3 {}  cr4 {:08x}", regs.cr0, word(regs.cr2), word(regs.cr3), regs.cr4));
    rows.push_back(fmt::format("gdt {} limit {:04x}  idt {} limit {:04x}", word(regs.gdtr.base), regs.gdtr.limit,
                               word(regs.idtr.base), regs.idtr.limit));
    return rows;
}

std::vector<std::string> evidence_rows(const RaisedException& exception, const Registers& regs, const Core& core,
                                       const Ram& ram) {
    const Fault& fault = exception.fault;
    Rows rows;
    if (fault.vector == Vector::PageFault) {
        add_page_walk(rows, fault, regs, ram);
        return rows;
    }
    if (exception.while_entering) rows.push_back(gate_row(core, regs, *exception.while_entering));

    // Intel SDM 3A, 6.13: an error code names a selector, or with bit 1 a gate.
    const u64 index = fault.error_code >> 3;
    if (fault.vector < Vector::InvalidTss || fault.vector > Vector::GeneralProtection || fault.error_code < 2)
        return rows;
    if ((fault.error_code & 2) != 0) {
        if (!exception.while_entering) rows.push_back(gate_row(core, regs, index));
    } else if ((fault.error_code & 4) != 0) {
        rows.push_back(table_entry_row(core, "LDT", regs.ldtr.base, regs.ldtr.limit, index, 8));
    } else {
        rows.push_back(table_entry_row(core, "GDT", regs.gdtr.base, regs.gdtr.limit, index, 8));
    }
    return rows;
}

}  // namespace smpscope
