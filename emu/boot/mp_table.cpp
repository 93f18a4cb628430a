// Follows the MultiProcessor Specification 1.4, chapter 4.
#include "emu/boot/mp_table.h"

#include "apic/io_apic.h"
#include "apic/local_apic.h"

namespace smpscope {
namespace {

namespace mp {
enum Entry : u8 { Processor, Bus, IoApicEntry, IoInterrupt, LocalInterrupt };
enum Signal : u8 { Vectored, Nmi, External = 3 };
constexpr u8 revision = 4, enabled = 1, bootstrap = 2, all_apics = 0xff;
constexpr u32 family_6 = 0x600, has_apic = 1 << 9;
constexpr unsigned pointer_size = 16;
}  // namespace mp

}  // namespace

BootImage::Piece mp_table(PhysAddr address, unsigned cpus) {
    ByteWriter entries;
    unsigned count = 0;
    const auto entry = [&](mp::Entry type) -> ByteWriter& {
        ++count;
        return entries.put8(type);
    };
    const auto wire = [&](mp::Entry type, mp::Signal signal, unsigned irq, unsigned apic, unsigned pin) {
        entry(type).put8(signal).put16(0).put8(0).put8(irq).put8(apic).put8(pin);
    };

    for (unsigned cpu = 0; cpu < cpus; ++cpu) {
        entry(mp::Processor).put8(cpu).put8(LocalApic::version).put8(mp::enabled | (cpu == 0 ? mp::bootstrap : 0));
        entries.put32(mp::family_6).put32(mp::has_apic).put64(0);
    }
    entry(mp::Bus).put8(0).text("ISA   ");
    entry(mp::IoApicEntry).put8(0).put8(IoApic::version).put8(mp::enabled).put32(IoApic::base);
    wire(mp::IoInterrupt, mp::External, 0, 0, 0);
    for (unsigned irq = 0; irq < 16; ++irq)  // the timer takes the pin of the 8259s' cascade
        if (irq != 2) wire(mp::IoInterrupt, mp::Vectored, irq, 0, irq == 0 ? 2 : irq);
    wire(mp::LocalInterrupt, mp::External, 0, mp::all_apics, 0);
    wire(mp::LocalInterrupt, mp::Nmi, 0, mp::all_apics, 1);

    constexpr unsigned header_size = 44;
    ByteWriter table;
    table.text("PCMP").put16(header_size + entries.bytes.size()).put8(mp::revision).put8(0);
    table.text("SMPSCOPE").text("PC          ").pad_to(34).put16(count).put32(LocalApic::default_base);
    table.pad_to(header_size).append(entries);
    table.checksum_at(7);

    ByteWriter pointer;
    pointer.text("_MP_").put32(address + mp::pointer_size).put8(1).put8(mp::revision).pad_to(mp::pointer_size);
    pointer.checksum_at(10);
    return {address, pointer.append(table).bytes};
}

}  // namespace smpscope
