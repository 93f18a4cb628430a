#include "guest-kernel/boot/mp_table.h"

#include "guest-kernel/dev/console.h"
#include "guest-kernel/mm/layout.h"
#include "guest-kernel/sys/panic.h"

namespace {

struct FloatingPointer {
    char signature[4];
    u32 table;
    u8 rest[8];
};

struct TableHeader {
    char signature[4];
    u16 length;
    u8 revision, checksum;
    char maker[20];
    u32 oem_table;
    u16 oem_table_size, entries;
    u32 local_apic;
    u32 extension;
};

enum class EntryType : u8 { Processor = 0, IoApic = 2 };

// A processor's entry goes on for 12 more bytes.
struct TableEntry {
    static constexpr u8 enabled = 1;
    static constexpr u8 bootstrap = 2;

    EntryType type;
    u8 apic_id, version, flags;
    u32 address;
};

bool is_valid(const char* structure, StringView signature, u32 size) {
    if (structure[0] != signature[0] || StringView(structure, 4) != signature) return false;
    u8 sum = 0;
    for (const char byte : StringView(structure, size)) sum += static_cast<u8>(byte);
    return sum == 0;
}

const TableHeader* find_table() {
    // Section 4: the start of the extended BIOS data area, the last kilobyte of base memory, or the BIOS.
    const u32 extended_area = u32{*from_physical<u16>(0x40e)} << 4;
    const u32 ranges[][2] = {{extended_area, 1024}, {0x9fc00, 1024}, {0xf0000, 0x10000}};
    for (const auto& [start, size] : ranges) {
        for (const auto& pointer : Span(from_physical<FloatingPointer>(start), size / sizeof(FloatingPointer))) {
            if (!is_valid(pointer.signature, "_MP_", sizeof pointer) || pointer.table == 0) continue;
            const auto* table = from_physical<TableHeader>(pointer.table);
            if (is_valid(table->signature, "PCMP", table->length)) return table;
        }
    }
    refuse_to_boot("the firmware has left no MP table, so the CPUs cannot be found");
}

}  // namespace

Hardware read_mp_table() {
    const TableHeader* table = find_table();
    Hardware hardware{.cpus = 1, .local_apic = table->local_apic};
    const auto* next = reinterpret_cast<const u8*>(table + 1);
    for (u32 i = 0; i < table->entries; ++i) {
        const auto& entry = *reinterpret_cast<const TableEntry*>(next);
        next += sizeof entry + (entry.type == EntryType::Processor ? 12 : 0);
        if ((entry.flags & TableEntry::enabled) == 0) continue;
        if (entry.type == EntryType::IoApic && hardware.io_apic == 0) hardware.io_apic = entry.address;
        if (entry.type != EntryType::Processor) continue;
        if ((entry.flags & TableEntry::bootstrap) != 0) {
            hardware.apic_ids[0] = entry.apic_id;
        } else if (hardware.cpus < max_cpus) {
            hardware.apic_ids[hardware.cpus++] = entry.apic_id;
        } else {
            print("the CPU with APIC ID {} stays off: the kernel handles {}\n", entry.apic_id, max_cpus);
        }
    }
    if (hardware.io_apic < device_base || hardware.local_apic < device_base) {
        refuse_to_boot("the MP table gives no APICs above 0x{:x}", device_base);
    }
    return hardware;
}
