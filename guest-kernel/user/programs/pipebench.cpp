// Pairs of processes, each with a pipe of its own, move data as fast as they can. What they share is the scheduler.
#include "guest-kernel/user/lib/command.h"

namespace {

struct PipeLoad {
    u32 pairs = max(cpu_count() / 2, 1U);
    u32 bytes = 32 * 1024;
    u32 chunk = 256;
};

u8 chunk_buffer[page_size];

// Each byte is the low part of its position, so the reader can check the ends of whatever it gets.
int send(int descriptor, const PipeLoad& load) {
    u8 pattern[page_size + 256];
    for (u32 i = 0; i < load.chunk + 256; ++i) pattern[i] = static_cast<u8>(i);
    for (u32 sent = 0; sent < load.bytes; sent += load.chunk) {
        if (write(descriptor, pattern + sent % 256, min(load.chunk, load.bytes - sent)) < 0) return 1;
    }
    return 0;
}

int receive(int descriptor, const PipeLoad& load) {
    u32 received = 0;
    for (int count = 0; (count = read(descriptor, chunk_buffer, load.chunk)) > 0;) {
        if (chunk_buffer[0] != static_cast<u8>(received)) return 1;
        received += static_cast<u32>(count);
        if (chunk_buffer[count - 1] != static_cast<u8>(received - 1)) return 1;
    }
    return received == load.bytes ? 0 : 1;
}

// The writer starts when the gate's writing end is closed, so that the forks are not part of the measurement.
int start_pair(const PipeLoad& load, const int (&gate)[2]) {
    int ends[2] = {-1, -1};
    int result = pipe(ends);
    for (u32 side = 0; side < 2 && result >= 0; ++side) {
        result = fork();
        if (result != 0) continue;
        close(gate[1]);
        close(ends[1 - side]);
        if (side == 0) exit(receive(ends[0], load));
        read(gate[0], chunk_buffer, 1);
        exit(send(ends[1], load));
    }
    for (const int end : ends) close(end);
    return result;
}

}  // namespace

int main(int argc, char** argv) {
    PipeLoad load;
    const Setting settings[] = {
        {"pairs", load.pairs, 1, 48, "how many pipes, each with a writer and a reader"},
        {"bytes", load.bytes, 1, 1'000'000'000, "how much goes through each"},
        {"chunk", load.chunk, 1, page_size, "bytes in one read or write"},
    };
    for (const char* word : operands(argc, argv)) {
        if (!apply_setting(word, settings, write_error)) return 2;
    }

    int gate[2];
    int result = pipe(gate);
    for (u32 pair = 0; pair < load.pairs && result >= 0; ++pair) result = start_pair(load, gate);
    if (result < 0) return status_of("pipebench", "cannot start", result);

    const u64 total = u64{load.pairs} * load.bytes;
    mark::region_begin();
    const Cycles start = rdtsc();
    close(gate[1]);
    bool intact = true;
    for (int status = 0; wait(&status) > 0;) intact = intact && status == 0;
    const Cycles time = rdtsc() - start;
    mark::region_end(total <= UINT32_MAX ? static_cast<u32>(total) : 0);

    print("pipebench: pairs={} bytes={} chunk={}\n{} bytes in {} cycles\n", load.pairs, load.bytes, load.chunk, total,
          time);
    print("throughput: {} bytes per million cycles\ndata: {}\n", total * 1'000'000 / time,
          intact ? "correct" : "WRONG");
    return intact ? 0 : 1;
}
