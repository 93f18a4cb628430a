// ACPI's list of interrupt controllers, the MADT: section 5.2 of the specification.
#include "guest-kernel/boot/hardware.h"
#include "guest-kernel/mm/layout.h"

namespace {

struct RootPointer {
    char signature[8];
    u8 rest[8];
    u32 root_table;
};

struct AcpiTable {
    char signature[4];
    u32 length;
    u8 rest[28];
};

struct Madt : AcpiTable {
    u32 local_apic;
    u32 flags;
};

struct MadtEntry {
    static constexpr u8 processor = 0;
    static constexpr u8 io_apic = 1;

    u8 type, length, unused, apic_id;
    u32 flags_or_address;
};

const AcpiTable* table_at(u32 address, StringView signature) {
    if (address >= max_memory) return nullptr;
    const auto* table = from_physical<AcpiTable>(address);
    return is_firmware_table(table, signature, table->length) ? table : nullptr;
}

const Madt* find_madt() {
    const auto* pointer = static_cast<const RootPointer*>(find_firmware_pointer("RSD PTR ", sizeof(RootPointer)));
    const AcpiTable* root = pointer != nullptr ? table_at(pointer->root_table, "RSDT") : nullptr;
    if (root == nullptr) return nullptr;
    for (const u32 address :
         Span(reinterpret_cast<const u32*>(root + 1), (root->length - sizeof *root) / sizeof(u32))) {
        if (const AcpiTable* table = table_at(address, "APIC")) return static_cast<const Madt*>(table);
    }
    return nullptr;
}

}  // namespace

// The firmware lists the CPU that boots first.
Hardware read_acpi_tables() {
    const Madt* madt = find_madt();
    if (madt == nullptr) return {};
    Hardware hardware{.local_apic = madt->local_apic};
    for (u32 offset = sizeof *madt; offset < madt->length;) {
        const auto& entry = *reinterpret_cast<const MadtEntry*>(address_of(madt) + offset);
        offset += max<u32>(entry.length, 2);
        const bool enabled = (entry.flags_or_address & 1) != 0;
        if (entry.type == MadtEntry::processor && enabled) hardware.add_cpu(entry.apic_id);
        if (entry.type == MadtEntry::io_apic && hardware.io_apic == 0) hardware.io_apic = entry.flags_or_address;
    }
    return hardware;
}
