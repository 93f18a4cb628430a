#include "guest-kernel/dev/console.h"

#include "guest-kernel/dev/io_apic.h"
#include "guest-kernel/dev/uart.h"
#include "guest-kernel/mm/user_memory.h"
#include "guest-kernel/sync/wait_channel.h"
#include "guest-kernel/sys/panic.h"

namespace console {
namespace {

constexpr char control(char letter) { return static_cast<char>(letter - '@'); }
constexpr char end_of_file = control('D');
constexpr char rubout = 0x7f;

// The counters never wrap at the size of the ring: taken <= finished <= typed.
class Terminal {
public:
    void write(StringView text) {
        for (const char character : text) uart_.put(character);
    }

    // With the ring full of finished lines, input stays in the UART until a reader has made room.
    void receive() {
        while (!(full() && has_line()) && Uart::has_input()) edit(Uart::get());
    }

    [[nodiscard]] bool has_line() const { return taken_ != finished_; }

    int take_line(Span<u8> buffer) {
        const bool was_full = full();
        u32 count = 0;
        for (char character = 0; character != '\n' && count < buffer.size() && has_line(); ++count) {
            character = ring_[taken_ % sizeof ring_];
            if (character == end_of_file) break;
            if (!try_copy(&buffer[count], &character, 1)) return error::bad_address;
            ++taken_;
        }
        // Ctrl-D after some text only hands that text over; at the start of a line it is a read of its own.
        const bool at_line_start = count == 0 || ring_[(taken_ - 1) % sizeof ring_] == '\n';
        if (has_line() && ring_[taken_ % sizeof ring_] == end_of_file && (count == 0 || !at_line_start)) ++taken_;
        if (was_full) receive();
        return static_cast<int>(count);
    }

private:
    [[nodiscard]] bool full() const { return typed_ - taken_ == sizeof ring_; }

    void edit(char character) {
        if (exchange(after_return_, character == '\r') && character == '\n') return;
        switch (character) {
        case control('H'):
        case rubout: return erase();
        case control('U'):
            while (typed_ != finished_) erase();
            return;
        case '\r': return append('\n');
        default: return append(character);
        }
    }

    void erase() {
        if (typed_ == finished_) return;
        const auto continues_utf8 = [](char byte) { return (byte & 0xc0) == 0x80; };
        do --typed_;
        while (typed_ != finished_ && continues_utf8(ring_[typed_ % sizeof ring_]));
        write("\b \b");
    }

    void append(char character) {
        ring_[typed_++ % sizeof ring_] = character;
        if (character != end_of_file) uart_.put(character);
        if (character != '\n' && character != end_of_file && !full()) return;
        finished_ = typed_;
        wakeup(this);
    }

    Uart uart_;
    u32 taken_ = 0;
    u32 finished_ = 0;
    u32 typed_ = 0;
    bool after_return_ = false;
    char ring_[512] = {};
};

alignas(cache_line) constinit Guarded<Terminal> terminal{"console"};

}  // namespace

void start_output() { Uart::start(); }

void start_input() {
    io_apic::route(Uart::interrupt_line, Vector::Console);
    Uart::interrupt_on_input();
}

void handle_interrupt() { terminal.lock()->receive(); }

void write_text(StringView text) {
    halt_if_panicking();
    terminal.lock()->write(text);
}

int read(Span<u8> buffer) {
    if (buffer.empty()) return 0;
    auto input = terminal.lock();
    while (!input->has_line()) {
        if (!sleep(&*input, input, Killable::Yes)) return error::killed;
    }
    return input->take_line(buffer);
}

int write(Span<const u8> bytes) {
    // In pieces, so that interrupts are not off for long.
    char piece[160];
    for (u32 done = 0; done < bytes.size(); done += sizeof piece) {
        const u32 size = min<u32>(sizeof piece, bytes.size() - done);
        if (!try_copy(piece, &bytes[done], size)) return count_or_error(done, error::bad_address);
        write_text({piece, size});
    }
    return static_cast<int>(bytes.size());
}

}  // namespace console
