// Which cache lines move between cores, what is in them, and whether the sharing is true or false. Where `perf c2c`
// has a term, it is used.
#pragma once

#include <map>
#include <unordered_map>

#include "emu/analysis/code_site.h"
#include "emu/analysis/sharing.h"
#include "emu/trace/objects.h"
#include "emu/trace/sink.h"

namespace smpscope {

// Mixed is anything between 10% and 90% false.
enum class Sharing : u8 { True, False, Mixed };
[[nodiscard]] std::string_view word_for(Sharing sharing);

// An instruction that made the line move.
struct LineSite {
    CallPath path;
    AccessKind kind = AccessKind::Load;
    u64 transfers = 0;
    Cycle stall = 0;
    Cycle own_stall = 0;
};

struct LineField {
    std::string name;  // the address, if it has no name
    unsigned offset = 0;
    unsigned size = 0;
    CpuSet readers = 0;
    CpuSet writers = 0;
    CpuSet steady_writers = 0;  // without those that only set it up
    u64 uses = 0;               // how often a core touched it between getting the line and giving it up
    u64 transfers = 0;
    Cycle stall = 0;
    bool named = false;
    bool busy = false;            // not merely initialised or printed: see docs/reports.md
    std::vector<LineSite> sites;  // costliest first

    [[nodiscard]] ByteMask bytes() const { return bytes_of(offset, size); }
};

struct LineCounts {
    u64 transfers = 0;
    u64 hitm_local = 0;
    u64 hitm_remote = 0;
    Cycle latency = 0;    // of the transfers, summed
    Cycle stall = 0;      // how long cores stood still for the line; in a trace without stalls, the latency
    Cycle own_stall = 0;  // the part of that outside any wait for a lock

    LineCounts& operator+=(const LineCounts& other);
};

struct LineStats : LineCounts {
    LineAddr line{};
    VirtAddr address = 0;
    ImageId image = kernel_image;
    CpuSet cpus = 0;  // that made transfers
    u64 true_transfers = 0;
    u64 false_transfers = 0;
    Sharing sharing = Sharing::True;
    std::vector<LineField> fields;  // by offset
    // Unless the sharing is true: the fields of the commonest false transfer, and those that should leave their line.
    std::vector<std::string> victims;
    std::vector<std::string> disturbers;

    // The names of the busy fields, by offset.
    [[nodiscard]] std::vector<std::string> symbols() const;
    // The costliest instruction of the costliest field, or null if there is none.
    [[nodiscard]] const Frame* costliest_code() const;
    [[nodiscard]] const LineField* costliest_field() const;
};

struct LineReport {
    std::vector<LineStats> lines;  // most stall first
    u64 line_count = 0;            // before the list was cut to its limit
    LineCounts total;
    // The part of the total on cheap lines that were dropped to bound the memory. Such a line starts again from zero.
    LineCounts dropped;
    // The stall for other cores' lines outside waits for locks, by the access. Unlike `total`, it has lines that were
    // only read.
    std::map<CodeAddress, Cycle> stall_by_code;
};

class LineAnalysis final : public EventSink {
public:
    explicit LineAnalysis(const Catalog& catalog, std::size_t most_lines = 16384)
        : catalog_(catalog), most_lines_(most_lines) {}

    void on_access(const AccessEvent& access) override;
    void on_release(const LineRelease& release) override;
    void on_object(const ObjectEvent& event) override;
    void on_stall(const StallEvent& stall) override;

    [[nodiscard]] LineReport report(std::size_t limit = ~std::size_t{0}) const;

    // What is kept of a line while events stream by.
    struct Record : LineCounts {
        struct Site {
            CodeAddress code;
            u8 offset = 0;
            u8 size = 0;
            AccessKind kind = AccessKind::Load;
            u64 transfers = 0;
            Cycle latency = 0;
            Cycle stall = 0;
            Cycle own_stall = 0;
        };

        LineAddr line{};
        SharedLine sharing;
        CpuSet cpus = 0;
        std::vector<Site> sites;
        // A line can have several addresses. It goes by the one that most transfers used.
        DataAddress place;
        u64 place_votes = 0;
    };

private:
    Record* find(LineAddr line);
    Record& add(LineAddr line);
    void retire(LineAddr line);
    void charge(Record& record, Record::Site site, const LineCounts& counts);
    void vote_on_place(Record& record, const AccessEvent& access) const;

    const Catalog& catalog_;
    std::size_t most_lines_;
    ObjectMap objects_;
    std::unordered_map<LineAddr, Record> lines_;
    Record* last_ = nullptr;
    std::unordered_map<u64, Record> retired_;  // lines of objects and processes that are gone, by serial number
    std::unordered_map<LineAddr, u64> last_retired_;
    u64 retirements_ = 0;
    std::unordered_map<CodeAddress, Cycle, CodeHash> stall_by_code_;
    LineCounts total_;
    LineCounts dropped_;
};

// Puts names to a record.
[[nodiscard]] LineStats describe_line(const Catalog& catalog, const LineAnalysis::Record& record);

}  // namespace smpscope
