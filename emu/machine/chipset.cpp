#include "emu/machine/chipset.h"

#include <algorithm>

#include "emu/ground/archive.h"

namespace smpscope {
namespace {

// The bytes are where the PC/AT and QEMU have them.
void describe_in_cmos(Cmos& cmos, const RunOptions& options) {
    constexpr u64 sixteen_mebibytes = 16 << 20;
    const u64 extended_kibibytes = std::min<u64>((options.memory - high_memory_start) >> 10, 0xffff);
    cmos.store(0x15, 640, 2);
    cmos.store(0x17, extended_kibibytes, 2);
    cmos.store(0x30, extended_kibibytes, 2);
    cmos.store(0x34, (std::max(options.memory, sixteen_mebibytes) - sixteen_mebibytes) >> 16, 2);
    cmos.store(0x3d, 2);  // boot from the hard disk
    cmos.store(0x5f, options.cpus - 1);
}

void describe_in_fw_cfg(FwCfg& fw_cfg, const BoardPlan& plan) {
    const Topology& topology = plan.topology;
    const u64 memory = plan.options.memory;
    fw_cfg.append(FwCfg::RamSize, memory, 8);
    fw_cfg.append(FwCfg::CpuCount, topology.cpus, 2);
    fw_cfg.append(FwCfg::MaxCpus, topology.cpus, 2);
    fw_cfg.append(FwCfg::Irq0Override, 1, 4);
    if (topology.sockets() > 1) {
        fw_cfg.append(FwCfg::Numa, topology.sockets(), 8);
        for (unsigned cpu = 0; cpu < topology.cpus; ++cpu) fw_cfg.append(FwCfg::Numa, topology.socket_of(cpu), 8);
        for (unsigned socket = 1; socket < topology.sockets(); ++socket)
            fw_cfg.append(FwCfg::Numa, topology.memory_per_socket, 8);
        fw_cfg.append(FwCfg::Numa, memory - (topology.sockets() - 1) * topology.memory_per_socket, 8);
    }
    if (!plan.guest.video_bios.empty()) fw_cfg.add_file("vgaroms/vgabios.bin", std::move(plan.guest.video_bios));
    if (plan.options.bios_console) fw_cfg.add_file("etc/sercon-port", ByteWriter().put16(Uart::com1).bytes);
}

}  // namespace

Chipset::Chipset(Wiring& wiring, const BoardPlan& plan, std::function<void(char)> console,
                 std::function<void(bool)> pic_output)
    : pic(wiring, std::move(pic_output)),
      uart(wiring, std::move(console)),
      pci(wiring),
      power(wiring, pci, static_cast<unsigned>(plan.options.exit_port)),
      ide(wiring, pci, std::move(plan.guest.disks), {plan.machine.board.disk_command, plan.machine.board.disk_sector}),
      pit(wiring),
      cmos(wiring, plan.guest.date),
      keyboard(wiring),
      vga(wiring),
      fw_cfg(wiring) {
    if (plan.options.test_device) test_device.emplace(wiring);
    describe_in_cmos(cmos, plan.options);
    describe_in_fw_cfg(fw_cfg, plan);
}

void Chipset::transfer(Archive& archive) {
    archive(pic, uart, pci, power, ide, pit, cmos, keyboard, vga, fw_cfg);
    if (test_device) archive(*test_device);
}

void Chipset::reset() {
    for (Device* device :
         std::initializer_list<Device*>{&uart, &ide, &pci, &power, &pit, &cmos, &keyboard, &vga, &fw_cfg, &pic})
        device->reset();
    if (test_device) test_device->reset();
}

}  // namespace smpscope
