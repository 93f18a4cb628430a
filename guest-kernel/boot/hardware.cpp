#include "guest-kernel/boot/hardware.h"

#include "guest-kernel/dev/console.h"
#include "guest-kernel/mm/layout.h"
#include "guest-kernel/sys/panic.h"

void Hardware::add_cpu(u8 apic_id) {
    if (cpus == max_cpus) return print("the CPU with APIC ID {} stays off: the kernel handles {}\n", apic_id, max_cpus);
    apic_ids[cpus++] = apic_id;
}

bool is_firmware_table(const void* table, StringView signature, u32 size) {
    const StringView bytes(static_cast<const char*>(table), size);
    if (bytes[0] != signature[0] || !bytes.starts_with(signature)) return false;
    u8 sum = 0;
    for (const char byte : bytes) sum += static_cast<u8>(byte);
    return sum == 0;
}

const void* find_firmware_pointer(StringView signature, u32 size) {
    // The start of the extended BIOS data area, the last kilobyte of base memory, and the BIOS.
    const u32 extended_area = u32{*from_physical<u16>(0x40e)} << 4;
    const u32 ranges[][2] = {{extended_area, 1024}, {0x9fc00, 1024}, {0xf0000, 0x10000}, {0xe0000, 0x10000}};
    for (const auto& [start, length] : ranges) {
        for (u32 address = start; address < start + length; address += 16) {
            if (is_firmware_table(from_physical<u8>(address), signature, size)) return from_physical<u8>(address);
        }
    }
    return nullptr;
}

Hardware find_hardware() {
    Hardware hardware = read_mp_table();
    // QEMU's firmware lists only one CPU a socket in the MP table, and leaves the table out if there are many.
    if (hardware.cpus <= 1) {
        if (const Hardware other = read_acpi_tables(); other.cpus > hardware.cpus) hardware = other;
    }
    if (hardware.cpus == 0)
        refuse_to_boot("the firmware has left neither an MP table nor ACPI tables to find the CPUs by");
    if (hardware.io_apic < device_base || hardware.local_apic < device_base) {
        refuse_to_boot("the firmware's tables give no APICs above 0x{:x}", device_base);
    }
    return hardware;
}
