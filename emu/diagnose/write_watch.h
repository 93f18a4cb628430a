// Finds who last changed some words of memory. A failed xchg writes too, but it is the change that matters.
//
// Most stores hit in a private cache, and to see those is slow. So one replay only compares the words between windows,
// which tells when each last changed, and a second looks at every store, but only around those cycles.
#pragma once

#include <optional>

#include "emu/diagnose/loop_watch.h"
#include "emu/machine/machine.h"

namespace smpscope {

struct LastWrite {
    struct Store {
        CpuId cpu = no_cpu;
        bool user = false;
        std::vector<VirtAddr> stack{};
    };

    WatchedWord word;
    u64 value = 0;
    std::optional<Cycle> cycle{};  // of the last change, if there was any
    Store store{};                 // from the second replay; it has no CPU if a device made the change
};

class WriteWatch final : public MachineObserver {
public:
    WriteWatch(Machine& machine, std::span<const WatchedWord> words, bool sees_stores);

    [[nodiscard]] std::vector<LastWrite> writes() const;

    [[nodiscard]] bool wants_private_hits() const override { return sees_stores_; }
    void on_access(const Access& access) override;
    void on_window_end() override { compare(machine_.now()); }
    void on_events_end() override { compare(machine_.now()); }

private:
    struct Watched {
        LastWrite last;
        std::vector<LastWrite::Store> stores;  // each CPU's latest to the word, which may still be in its buffer
        CpuId owner = no_cpu;                  // of the line
    };

    [[nodiscard]] u64 read(const WatchedWord& word) const;
    void compare(Cycle now);

    Machine& machine_;
    bool sees_stores_;
    std::vector<Watched> watched_;
};

// The second replay: adds the stores to what the first has found.
void find_stores(const Machine& original, std::vector<LastWrite>& writes);

}  // namespace smpscope
