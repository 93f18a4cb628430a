// All that the viewer knows of a run. It is filled from a trace file or by a running machine, and ranks lines and
// locks with the analyses of `smpscope report`.
#pragma once

#include <memory>

#include "emu/analysis/lines.h"
#include "emu/analysis/locks.h"
#include "emu/analysis/traffic.h"
#include "emu/trace/filter.h"
#include "emu/view/model/event_log.h"
#include "emu/view/model/transcript.h"

namespace smpscope {

// The one caveat that is no cause for alarm.
inline constexpr std::string_view ranked_in_region = "ranked in the measured region";
class TraceReader;
}  // namespace smpscope

namespace smpscope::view {

class Recording final : public EventSink {
public:
    // For a running machine. Events before `ranked_from` are kept but not ranked; with `never`, ranking starts at the
    // first command. It starts afresh, and keeps to the measured region, once the guest has begun one.
    Recording(const Catalog& catalog, Cycle ranked_from);
    // The events of a trace within `cycles`. It ranks what a report would.
    explicit Recording(const TraceReader& trace, Interval cycles = {}, const SpanChoice& span = {});

    void on_access(const AccessEvent& access) override;
    void on_release(const LineRelease& release) override;
    void on_lock(const LockEvent& event) override;
    void on_thread(const ThreadEvent& event) override;
    void on_object(const ObjectEvent& event) override;
    void on_console(const ConsoleEvent& event) override { console_.add(event); }
    void on_command(const CommandEvent& event) override;
    void on_cycles(const CyclesEvent& event) override { ranking().put(event); }
    void on_stall(const StallEvent& event) override { ranking().put(event); }
    void on_end(Cycle cycle) override;

    // Notes that the run has come this far.
    void reach(Cycle cycle) { cycles_.end = std::max(cycles_.end, cycle); }
    // Brings lines() and locks() up to date.
    void rank();
    // Drops the older half of the log. Histories must then be made anew; the rankings lose nothing.
    void forget_older_half();

    [[nodiscard]] const Catalog& catalog() const { return catalog_; }
    [[nodiscard]] unsigned cpus() const { return catalog_.run.topology.cpus; }
    [[nodiscard]] Interval cycles() const { return cycles_; }
    // From the first to the last cycle that is ranked.
    [[nodiscard]] Interval ranked() const;
    // What a reader should know about the trace, such as that it was cut short; usually empty.
    [[nodiscard]] const std::string& caveat() const { return caveat_; }

    [[nodiscard]] const EventLog& log() const { return log_; }
    [[nodiscard]] const std::deque<ObjectEvent>& objects() const { return objects_; }
    [[nodiscard]] const Transcript& console() const { return console_; }

    // Costliest first.
    [[nodiscard]] const std::vector<LineStats>& lines() const { return lines_; }
    [[nodiscard]] const std::vector<LockStats>& locks() const { return locks_; }
    [[nodiscard]] const TrafficReport& traffic() const { return ranking_->traffic.report(); }
    // How often rank() was called.
    [[nodiscard]] u64 rankings() const { return rankings_; }

private:
    struct Ranking {
        Ranking(const Catalog& catalog, const Selection& chosen)
            : selection(chosen), lines(catalog), locks(catalog), traffic(catalog), filter(catalog, chosen, all) {}

        Selection selection;
        LineAnalysis lines;
        LockAnalysis locks;
        TrafficAnalysis traffic;
        Broadcast all{&lines, &locks, &traffic};
        Filter filter;
    };

    EventSink& ranking();
    void start_ranking(const Selection& selection);

    const Catalog& catalog_;
    Interval cycles_;
    bool awaits_region_ = true;
    std::string caveat_;

    EventLog log_;
    std::deque<ObjectEvent> objects_;
    Transcript console_;

    std::unique_ptr<Ranking> ranking_;
    std::vector<LineStats> lines_;
    std::vector<LockStats> locks_;
    u64 rankings_ = 0;
};

}  // namespace smpscope::view
