// One ATA disk drive: its task file and the protocols of its commands.
#pragma once

#include <optional>

#include "emu/devices/ata_identify.h"
#include "emu/devices/wiring.h"

namespace smpscope {

struct DiskTiming {
    Cycle command = 1;
    Cycle sector = 1;
};

class AtaDrive {
public:
    // Offsets in the command block. The first two have other meanings when written.
    enum Register : u8 { Data, Error, Count, LbaLow, LbaMid, LbaHigh, Select, Status };

    // `on_event` is called when the drive has changed by itself: it may want an interrupt or DMA.
    AtaDrive(Wiring& wiring, unsigned position, std::optional<Disk> disk, DiskTiming timing,
             std::function<void()> on_event);

    [[nodiscard]] const Disk* disk() const { return disk_ ? &*disk_ : nullptr; }
    [[nodiscard]] bool is_busy() const;
    [[nodiscard]] bool wants_interrupt() const { return state_.interrupt; }
    void clear_interrupt() { state_.interrupt = false; }

    // With `previous`, what was written before the last write: the upper half of a 48-bit address or count.
    [[nodiscard]] u8 read(Register name, bool previous) const;
    void write(Register name, u8 value);
    void execute(u8 code);
    u16 read_data();
    void write_data(u16 word);

    void begin_reset();
    void end_reset();
    void power_on();

    // When the drive is ready for DMA: whether the data goes to memory.
    [[nodiscard]] std::optional<bool> wants_dma() const;
    // Moves the whole transfer, a sector at a time, until `move` returns false.
    void run_dma(const std::function<bool(Disk::Sector&)>& move);

    void transfer(Archive& archive);

private:
    enum class Protocol : u8 { NoData, PioIn, PioOut, DmaIn, DmaOut };
    struct Transfer {
        Protocol protocol = Protocol::NoData;
        bool multiple = false;
        bool extended = false;  // 48-bit
    };
    struct State {
        std::array<u8, 8> registers{0, 1, 1, 1};  // the signature of a disk, which passed its self test
        std::array<u8, 8> previous{};
        u8 features = 0;
        u8 status = 0x50;
        bool interrupt = false;

        Transfer transfer;
        u64 sector = 0;
        u64 remaining = 0;
        u64 left_in_block = 0;  // sectors until the next interrupt
        Disk::Sector buffer{};
        unsigned position = 0;  // in the buffer
    };

    [[nodiscard]] static std::optional<Transfer> transfer_of(u8 code);
    [[nodiscard]] bool requests_data(Protocol protocol) const;
    [[nodiscard]] std::optional<u64> address(bool extended) const;
    void start(const Transfer& transfer);
    void start_block(Cycle delay);
    void work_for(Cycle delay);
    void on_timer();
    void identify();
    bool configure(u8 code);
    void finish(u8 error = 0);

    Wiring& board_;
    unsigned position_;
    std::optional<Disk> disk_;
    DiskTiming timing_;
    AtaSettings settings_;
    State state_;
    Timer timer_;
};

}  // namespace smpscope
