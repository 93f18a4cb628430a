// The registers are those of ATA/ATAPI-6, and of the PIIX3 data sheet for the bus master.
#include "guest-kernel/dev/ide.h"

#include "guest-kernel/dev/io_apic.h"
#include "guest-kernel/dev/pci.h"
#include "guest-kernel/mm/layout.h"
#include "guest-kernel/sync/wait_channel.h"
#include "guest-kernel/sys/panic.h"

namespace ide {
namespace {

using disk_layout::block_size;

constexpr u32 interrupt_line = 14;
constexpr u32 sector_size = 512;
constexpr u8 sectors_per_block = block_size / sector_size;

namespace port {
constexpr u16 data = 0x1f0;
constexpr u16 sector_count = 0x1f2;
constexpr u16 sector = 0x1f3;  // three ports, the low byte first
constexpr u16 device = 0x1f6;
constexpr u16 status = 0x1f7;  // reading it acknowledges the interrupt
constexpr u16 command = 0x1f7;
constexpr u16 alternate_status = 0x3f6;
constexpr u16 control = 0x3f6;
}  // namespace port

enum class Command : u8 { Read = 0x20, Write = 0x30, ReadDma = 0xc8, WriteDma = 0xca, Identify = 0xec };

constexpr u8 master_with_lba = 0xe0;
constexpr u8 control_no_interrupt = 0x02;
constexpr u8 status_failed = 0x21;
constexpr u8 status_wants_data = 0x08;
constexpr u8 status_busy = 0x80;

// The controller's DMA engine, which follows a table of regions of physical memory.
class BusMaster {
public:
    void find() {
        constexpr u16 ide_controller = 0x0101;
        constexpr u32 enable_ports_and_dma = 0x5;
        const PciFunction function = PciFunction::find(ide_controller);
        if (!function.exists()) refuse_to_boot("DMA needs an IDE controller on the PCI bus: use disk=pio");
        const auto base = [&] { return static_cast<u16>(function.read(PciFunction::base_address_4) & 0xfff0); };
        if (base() == 0) function.write(PciFunction::base_address_4, 0xc000);  // no firmware has placed it
        function.write(PciFunction::command, function.read(PciFunction::command) | enable_ports_and_dma);
        command_port_ = base();
        status_port_ = command_port_ + 2;
        table_port_ = command_port_ + 4;
    }

    void prepare(const u8* data, bool writing) {
        region_ = {to_physical(data), block_size, Region::last};
        direction_ = writing ? 0 : to_memory;
        x86::out<u32>(table_port_, to_physical(&region_));
        x86::out<u8>(command_port_, direction_);
        x86::out<u8>(status_port_, failed | interrupted);  // writing ones clears them
    }
    void start() const { x86::out<u8>(command_port_, direction_ | running); }
    [[nodiscard]] bool finished() const {
        return (x86::in<u8>(status_port_) & (running | failed | interrupted)) != running;
    }
    // Says whether all went well.
    [[nodiscard]] bool stop() const {
        x86::out<u8>(command_port_, direction_);
        return (x86::in<u8>(status_port_) & failed) == 0;
    }

private:
    struct alignas(8) Region {
        static constexpr u16 last = 0x8000;
        u32 address;
        u16 size, flags;
    };

    static constexpr u8 running = 1, failed = 2, interrupted = 4, to_memory = 8;

    Region region_{};
    u16 command_port_ = 0, status_port_ = 0, table_port_ = 0;
    u8 direction_ = 0;
};

bool uses_dma(DiskMode mode) { return mode == DiskMode::Dma || mode == DiskMode::DmaPoll; }
bool is_polled(DiskMode mode) { return mode == DiskMode::Poll || mode == DiskMode::DmaPoll; }

// Lives on the stack of the process that waits for it.
struct Request {
    ListLinks<Request> links;
    u32 block;
    u8* data;
    bool writing;
    DiskMode mode;
    u32 sectors_moved = 0;
    bool done = false;
    WaitChannel waiter = {};
};

u8 wait_until_not_busy() {
    u8 status = x86::in<u8>(port::alternate_status);  // this gives the drive the 400 ns it may take to set the bit
    do status = x86::in<u8>(port::status);
    while ((status & status_busy) != 0 && status != 0xff);  // all ones: nothing drives the bus
    return status;
}

// The drive works on the first request of the queue.
class Drive {
public:
    BusMaster bus_master;

    void submit(Request& request) {
        queue_.push_back(request);
        if (queue_.first() == &request) begin(request);
    }

    // Goes by what the drive says, not by why it was called, so a late interrupt or an early poll does no harm.
    void make_progress() {
        Request* request = queue_.first();
        if (request != nullptr && uses_dma(request->mode) && !bus_master.finished()) return;
        const u8 status = x86::in<u8>(port::status);
        if (request == nullptr || (status & status_busy) != 0) return;
        if ((status & status_failed) != 0 || (uses_dma(request->mode) && !bus_master.stop())) {
            panic("the disk cannot {} block {} (status 0x{:x})", request->writing ? "write" : "read", request->block,
                  status);
        }
        if (!uses_dma(request->mode)) {
            const bool more = request->sectors_moved < sectors_per_block;
            if (more && (status & status_wants_data) != 0) move_sector(*request);
            // A read is over with its last sector. A write is over when the drive has taken that in.
            if (request->writing ? more : request->sectors_moved < sectors_per_block) return;
        }
        queue_.remove(*request);
        request->done = true;
        request->waiter.wake_one();
        if (!queue_.empty()) begin(*queue_.first());
    }

private:
    void begin(Request& request) {
        const u32 sector = request.block * sectors_per_block;
        x86::out<u8>(port::control, is_polled(request.mode) ? control_no_interrupt : 0);
        x86::out<u8>(port::device, master_with_lba | (sector >> 24 & 0xf));
        x86::out<u8>(port::sector_count, sectors_per_block);
        for (u16 i = 0; i < 3; ++i) x86::out<u8>(port::sector + i, static_cast<u8>(sector >> 8 * i));

        if (uses_dma(request.mode)) {
            bus_master.prepare(request.data, request.writing);
            x86::out(port::command, request.writing ? Command::WriteDma : Command::ReadDma);
            return bus_master.start();
        }
        x86::out(port::command, request.writing ? Command::Write : Command::Read);
        // The drive asks for the first sector of a write without an interrupt.
        if (request.writing && (wait_until_not_busy() & status_wants_data) != 0) move_sector(request);
    }

    static void move_sector(Request& request) {
        u8* data = request.data + request.sectors_moved++ * sector_size;
        if (request.writing) return x86::out_words(port::data, data, sector_size / 4);
        x86::in_words(port::data, data, sector_size / 4);
    }

    List<Request> queue_;
};

alignas(cache_line) constinit Guarded<Drive> ide_drive{"ide"};
u32 capacity;

void transfer(Request request) {
    if (request.block >= capacity)
        panic("block {} is beyond the {} of the disk: it is damaged", request.block, capacity);
    auto held = ide_drive.lock();
    held->submit(request);
    if (!is_polled(request.mode)) {
        while (!request.done) request.waiter.wait(held);
        return;
    }
    held.unlock();
    // The lock is let go between polls, so that others can queue and interrupts can come.
    for (;; pause()) {
        auto polled = ide_drive.lock();
        if (!request.done) polled->make_progress();
        if (request.done) return;
    }
}

}  // namespace

void start() {
    x86::out<u8>(port::control, control_no_interrupt);
    x86::out<u8>(port::device, master_with_lba);
    x86::out(port::command, Command::Identify);
    if ((wait_until_not_busy() & (status_busy | status_failed | status_wants_data)) != status_wants_data) {
        refuse_to_boot(
            "there is no disk on the primary IDE channel, and the shell is on the disk. `smpscope guest export DIR` "
            "writes disk.img; give it to smpscope with --disk, or to QEMU with -drive file=disk.img,format=raw");
    }
    u32 identity[sector_size / 4];
    x86::in_words(port::data, identity, sector_size / 4);
    capacity = identity[30] / sectors_per_block;  // the 16-bit words 60 and 61 count the sectors

    if (uses_dma(boot_options.disk)) ide_drive.lock()->bus_master.find();
    io_apic::route(interrupt_line, Vector::Disk);
}

void handle_interrupt() { ide_drive.lock()->make_progress(); }

u32 size_in_blocks() { return capacity; }

void read(u32 block, u8* data, DiskMode mode) { transfer({{}, block, data, false, mode}); }
void write(u32 block, const u8* data) { transfer({{}, block, const_cast<u8*>(data), true, boot_options.disk}); }

}  // namespace ide
