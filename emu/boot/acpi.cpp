// Follows the ACPI specification, "ACPI System Description Tables".
#include "emu/boot/acpi.h"

#include "apic/io_apic.h"
#include "apic/local_apic.h"

namespace smpscope {
namespace {

constexpr unsigned sci_line = 9, power_ports = 0x600;

ByteWriter table_header(std::string_view signature, u8 revision) {
    ByteWriter table;
    table.text(signature)
        .put32(0)
        .put8(revision)
        .put8(0)
        .text("SMPSCP")
        .text("SMPSCOPE")
        .put32(1)
        .text("SMPS")
        .put32(1);
    return table;
}

// In AML: Name (_S5, Package () {0, 0, 0, 0}), the values that switch the machine off.
ByteWriter definitions() { return table_header("DSDT", 2).put8(0x08).text("_S5_").put8(0x12).put8(6).put8(4).put32(0); }

ByteWriter fixed_description(u64 control_structure, u64 definition_block) {
    constexpr u32 has_wbinvd = 1, has_c1 = 4, no_power_button = 0x10, no_sleep_button = 0x20, no_clock_wake = 0x40;
    ByteWriter table = table_header("FACP", 1);
    table.put32(control_structure).put32(definition_block).pad_to(46).put16(sci_line);
    table.pad_to(56).put32(power_ports).pad_to(64).put32(power_ports + 4).pad_to(76).put32(power_ports + 8);
    table.pad_to(88).put8(4).put8(2).put8(0).put8(4);  // the lengths of those blocks
    table.pad_to(96).put16(0xfff).put16(0xfff);        // no C2 and no C3
    table.pad_to(108).put8(0x32);                      // the CMOS byte of the century
    return table.pad_to(112).put32(has_wbinvd | has_c1 | no_power_button | no_sleep_button | no_clock_wake);
}

ByteWriter apic_description(unsigned cpus) {
    constexpr unsigned has_8259s = 1, enabled = 1, high_level = 0xd;
    ByteWriter table = table_header("APIC", 1);
    table.put32(LocalApic::default_base).put32(has_8259s);
    for (unsigned cpu = 0; cpu < cpus; ++cpu) table.put8(0).put8(8).put8(cpu).put8(cpu).put32(enabled);
    table.put8(1).put8(12).put16(0).put32(IoApic::base).put32(0);
    table.put8(2).put8(10).put8(0).put8(0).put32(2).put16(0);  // IRQ 0 is on pin 2
    table.put8(2).put8(10).put8(0).put8(sci_line).put32(sci_line).put16(high_level);
    return table.put8(4).put8(6).put8(0xff).put16(0).put8(1);  // every LINT1 is an NMI
}

ByteWriter node_description(const Topology& topology, u64 ram_size) {
    constexpr unsigned enabled = 1;
    ByteWriter table = table_header("SRAT", 1);
    table.put32(1).put64(0);
    for (unsigned cpu = 0; cpu < topology.cpus; ++cpu)
        table.put8(0).put8(16).put8(topology.socket_of(cpu)).put8(cpu).put32(enabled).put64(0);
    for (unsigned socket = 0; socket < topology.sockets(); ++socket) {
        const u64 start = socket * topology.memory_per_socket;
        const u64 size = socket + 1 == topology.sockets() ? ram_size - start : topology.memory_per_socket;
        table.put8(1).put8(40).put32(socket).put16(0).put64(start).put64(size).put32(0).put32(enabled).put64(0);
    }
    return table;
}

}  // namespace

BootImage::Piece acpi_tables(const Topology& topology, u64 ram_size) {
    constexpr unsigned alignment = 64;
    ByteWriter all;
    all.pad_to(alignment);
    const auto place = [&](ByteWriter table) {
        const u64 address = acpi_pointer_address + all.bytes.size();
        table.put_at(4, table.bytes.size(), 4);
        if (table.bytes[8] != 0) table.checksum_at(9);  // the FACS has neither a revision there nor a checksum
        all.append(table).pad_to((all.bytes.size() + alignment - 1) / alignment * alignment);
        return address;
    };

    const u64 control_structure = place(ByteWriter().text("FACS").pad_to(64));
    const u64 definition_block = place(definitions());
    ByteWriter root = table_header("RSDT", 1);
    root.put32(place(fixed_description(control_structure, definition_block)));
    root.put32(place(apic_description(topology.cpus)));
    if (topology.sockets() > 1) root.put32(place(node_description(topology, ram_size)));

    ByteWriter pointer;
    pointer.text("RSD PTR ").put8(0).text("SMPSCP").put8(0).put32(place(root)).checksum_at(8);
    for (std::size_t at = 0; at < pointer.bytes.size(); ++at) all.bytes[at] = pointer.bytes[at];
    return {acpi_pointer_address, all.bytes};
}

}  // namespace smpscope
