// The PIIX3's IDE controller: two channels at the legacy ports, each with two drives and a bus-master DMA engine.
#pragma once

#include "emu/devices/ata_drive.h"
#include "emu/devices/pci.h"

namespace smpscope {

// Primary master, primary slave, secondary master, secondary slave.
using DiskSet = std::array<std::optional<Disk>, 4>;

class IdeChannel final : public Device {
public:
    IdeChannel(Wiring& wiring, const PciFunction& pci, unsigned index, DiskSet& disks, DiskTiming timing);
    void reset() override;

    [[nodiscard]] const Disk* disk(unsigned drive) const { return drives_[drive].disk(); }
    // After a change in configuration space.
    void reconfigure();

    // After the PCI bus.
    void transfer(auto& archive) {
        State& s = state_;
        archive(drives_, s.control, s.interrupt_line, s.dma_command, s.dma_status, s.table, s.next_entry, s.region,
                s.left_in_region, s.is_last_region);
        if (archive.is_loading()) reconfigure();
    }

private:
    struct State {
        u8 control = 0;
        bool interrupt_line = false;
        u8 dma_command = 0;
        u8 dma_status = 0;
        u32 table = 0;       // the physical region descriptors
        u32 next_entry = 0;  // in that table
        u32 region = 0;
        u32 left_in_region = 0;
        bool is_last_region = false;
    };

    AtaDrive& selected();
    u32 read_data(unsigned size);
    void write_data(unsigned size, u32 value);
    u8 read_register(unsigned offset);
    void write_register(unsigned offset, u8 value);
    u8 read_alternate_status(unsigned offset);
    void write_control(unsigned offset, u8 value);
    u8 read_bus_master(unsigned offset);
    void write_bus_master(unsigned offset, u8 value);
    bool move(std::span<u8> bytes, bool to_memory);
    void update();

    const PciFunction& pci_;
    unsigned index_;
    std::array<AtaDrive, 2> drives_;
    PortRange& bus_master_ports_;
    State state_;
};

class Ide final : public Device {
public:
    static constexpr unsigned bus_master_base = 0x20;  // in configuration space

    Ide(Wiring& wiring, PciBus& pci, DiskSet disks, DiskTiming timing);
    void reset() override;

    [[nodiscard]] const Disk* disk(unsigned position) const { return channels_.at(position / 2).disk(position % 2); }

    void transfer(auto& archive) { archive(channels_); }

private:
    PciFunction& pci_;
    std::array<IdeChannel, 2> channels_;
};

}  // namespace smpscope
