// The table of the MultiProcessor Specification, version 1.4.
#include "guest-kernel/boot/hardware.h"
#include "guest-kernel/mm/layout.h"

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

}  // namespace

Hardware read_mp_table() {
    const auto* pointer = static_cast<const FloatingPointer*>(find_firmware_pointer("_MP_", sizeof(FloatingPointer)));
    if (pointer == nullptr || pointer->table == 0 || pointer->table >= max_memory) return {};
    const auto* table = from_physical<TableHeader>(pointer->table);
    if (!is_firmware_table(table, "PCMP", table->length)) return {};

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
        } else {
            hardware.add_cpu(entry.apic_id);
        }
    }
    return hardware;
}
