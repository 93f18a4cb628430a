// The events that the viewer steps through, in memory at 24 bytes each.
//
// A loop makes the same few events over and over, but for their time, CPUs, address and cost. Only those are kept for
// each event. The rest is its shape, which is kept once.
#pragma once

#include <array>
#include <unordered_map>
#include <vector>

#include "emu/trace/events.h"
#include "emu/view/model/growing_array.h"

namespace smpscope::view {

class EventLog {
public:
    void add(const AccessEvent& access);
    void add(const LineRelease& release);
    // Of these two, only what says who holds, waits or sleeps, and where in the code, is kept.
    void add(const LockEvent& event);
    void add(const ThreadEvent& event);
    // The later events move to the front.
    void forget_first(std::size_t count) { records_.erase_first(count); }

    [[nodiscard]] std::size_t size() const { return records_.size(); }
    [[nodiscard]] Event at(std::size_t position) const;
    [[nodiscard]] Cycle cycle_at(std::size_t position) const { return records_[position].cycle; }

    // Calls `visit` with the position and the value of each event of the given types, from `first` on.
    template <class... Wanted>
    void scan(std::size_t first, auto visit) const {
        scan_if<Wanted...>(first, [](const Record&) { return true; }, visit);
    }
    // The same for the accesses and releases of one line.
    void scan_line(LineAddr line, std::size_t first, auto visit) const {
        const auto low_bits = static_cast<u32>(base_of(line));
        scan_if<AccessEvent, LineRelease>(
            first, [&](const Record& record) { return (record.place ^ low_bits) < line_size; },
            [&](std::size_t position, const auto& event) {
                if (line_in(event) == line) visit(position, event);
            });
    }

    static LineAddr line_in(const AccessEvent& access) { return line_of(access.physical); }
    static LineAddr line_in(const LineRelease& release) { return release.line; }

private:
    struct Record {
        Cycle cycle : 48;  // more than a day of guest time
        CpuId cpu;
        CpuId other;
        u32 shape;
        u32 place;  // the low bits of a physical address, or a lock
        u64 value;  // latency and queueing, the bytes read, a duration, or a thread
    };
    static_assert(sizeof(Record) == 24);

    using ShapeKey = std::array<u64, 5>;
    struct ShapeHash {
        std::size_t operator()(const ShapeKey& key) const noexcept;
    };

    template <class E>
    void append(const E& event, const ShapeKey& key, CpuId other, u64 place, u64 value);

    // Each puts a record's own values into a copy of the first event that had its shape.
    static AccessEvent restore(AccessEvent access, const Record& record);
    static LineRelease restore(LineRelease release, const Record& record);
    static LockEvent restore(LockEvent event, const Record& record);
    static ThreadEvent restore(ThreadEvent event, const Record& record);

    template <class... Wanted>
    void scan_if(std::size_t position, auto passes, auto visit) const {
        for (; position < size(); ++position) {
            const Record& record = records_[position];
            if (!passes(record)) continue;
            const auto offer = [&](const auto* shape) {
                if (shape != nullptr) visit(position, restore(*shape, record));
            };
            (offer(std::get_if<Wanted>(&shapes_[record.shape])), ...);
        }
    }

    GrowingArray<Record> records_;
    std::vector<Event> shapes_;
    std::unordered_map<ShapeKey, u32, ShapeHash> shape_numbers_;
    std::array<std::pair<ShapeKey, u32>, 256> recent_shapes_{};  // by the top bits of the hash; no key is all zero
};

}  // namespace smpscope::view
