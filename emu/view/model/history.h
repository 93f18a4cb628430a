// What happened to one cache line or one lock: a lane for each CPU, and the events that the viewer steps through.
#pragma once

#include <optional>

#include "emu/trace/lock_ledger.h"
#include "emu/view/model/lane.h"
#include "emu/view/model/recording.h"

namespace smpscope::view {

// The line or the lock goes to a CPU.
struct Transfer {
    CpuId from = no_cpu;  // none for an L3 or memory
    CpuId to = 0;
    Cycle left = 0;
    Cycle arrived = 0;
    CpuSet invalidated = 0;
};

class History {
public:
    explicit History(const Recording& recording);
    virtual ~History() = default;

    // Takes in what the recording has gained since the last call.
    virtual void catch_up() = 0;
    [[nodiscard]] virtual std::optional<Transfer> transfer(std::size_t step) const = 0;

    [[nodiscard]] const Recording& recording() const { return recording_; }
    [[nodiscard]] const Lane& lane(unsigned cpu) const { return lanes_[cpu]; }
    [[nodiscard]] std::size_t steps() const { return steps_.size(); }
    [[nodiscard]] Event event(std::size_t step) const { return recording_.log().at(steps_[step]); }
    [[nodiscard]] Cycle cycle(std::size_t step) const { return recording_.log().cycle_at(steps_[step]); }
    [[nodiscard]] std::size_t steps_before(Cycle cycle) const;
    [[nodiscard]] std::optional<std::size_t> last_step_at(Cycle cycle) const;
    // A transfer, if there is one, where the ranked part of the run has the most steps. There must be a step.
    [[nodiscard]] std::size_t busiest_step() const;
    // The CPUs that have steps near this one.
    [[nodiscard]] CpuSet cpus_near(std::size_t step) const;

protected:
    const Recording& recording_;
    Lane::Pool pool_;
    std::vector<Lane> lanes_;
    GrowingArray<u32> steps_;  // positions in the log
    std::size_t scanned_ = 0;
};

// Its steps are the accesses that changed a state, and the releases that no other core asked for.
class LineHistory final : public History {
public:
    LineHistory(const Recording& recording, LineAddr line);

    void catch_up() override;
    [[nodiscard]] std::optional<Transfer> transfer(std::size_t step) const override;

    [[nodiscard]] LineAddr line() const { return line_; }
    [[nodiscard]] Mesi state_at(unsigned cpu, Cycle cycle) const { return Mesi{lanes_[cpu].state_at(cycle)}; }
    // What the other cores gave up for an access.
    [[nodiscard]] std::vector<LineRelease> releases(std::size_t step) const;
    // The first byte of the line, named as it was at that step.
    [[nodiscard]] DataAddress place(std::size_t step) const;
    // The analysis of `report lines`, over only the steps near this one: the line's fields, and who uses each now.
    [[nodiscard]] LineStats stats_near(std::size_t step) const;

private:
    void take(std::size_t position, const AccessEvent& access);
    void take(std::size_t position, const LineRelease& release);

    LineAddr line_;
    std::vector<LineRelease> still_held_;
    std::vector<ObjectEvent> objects_;  // that overlap the line
    std::size_t objects_scanned_ = 0;
};

enum class Claim : LaneState { None, Sleeping, Spinning, Holding };

// All locks of one name. A thread that sleeps, or is switched out, stays in the lane of the CPU that ran it last.
class LockHistory final : public History {
public:
    LockHistory(const Recording& recording, std::string name, LockClass lock_class);

    void catch_up() override;
    [[nodiscard]] std::optional<Transfer> transfer(std::size_t step) const override;

    [[nodiscard]] const std::string& name() const { return name_; }
    [[nodiscard]] LockClass lock_class() const { return lock_class_; }
    [[nodiscard]] Claim claim_at(unsigned cpu, Cycle cycle) const { return Claim{lanes_[cpu].state_at(cycle)}; }
    // The line of the instance that has the most events.
    [[nodiscard]] LineAddr line() const;

private:
    void take(std::size_t position, const LockEvent& event);
    void take(std::size_t position, const ThreadEvent& event);
    void count(const LockClaim& claim, int change);
    // Says whether a lane has changed.
    bool redraw(Cycle cycle);

    std::string name_;
    LockClass lock_class_;
    std::vector<u64> events_;  // by LockId: 0 for other locks, or 1 more than their number
    LockLedger ledger_{recording_.catalog()};
    std::vector<std::array<int, 4>> claims_;  // for each CPU, how many there are of each Claim
    std::vector<Claim> drawn_;
    CpuSet changed_ = 0;
};

}  // namespace smpscope::view
