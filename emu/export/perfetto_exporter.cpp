// The Trace Event JSON that Perfetto and chrome://tracing open. Each CPU has a track for its threads and halts, one for
// the ends of its arrows, and below those tracks for its lock waits and holds.
//
// Perfetto ties an end of an arrow to the slice that last began on its track, and points the arrow at whichever of the
// two slices began later (flow_tracker.cc in its trace processor). So each end has a slice of no length for itself, on
// a track that has no longer ones.
#include <fmt/core.h>

#include <algorithm>
#include <deque>
#include <tuple>
#include <unordered_map>
#include <utility>

#include "emu/base/json.h"
#include "emu/export/code_names.h"
#include "emu/export/exporters.h"
#include "emu/trace/selection.h"
#include "emu/trace/words.h"

namespace smpscope {
namespace {

// Slices on one track must nest, and locks need not be released in order. Slices come in the order of their ends.
class Lane {
public:
    [[nodiscard]] bool fits(Interval slice) const {
        return std::ranges::none_of(
            outermost_, [&](const Interval& old) { return old.begin < slice.begin && slice.begin < old.end; });
    }

    void add(Interval slice) {
        while (!outermost_.empty() && outermost_.back().begin >= slice.begin) outermost_.pop_back();
        outermost_.push_back(slice);
        // Forgetting the gap between two old slices only ever moves a later one to another lane.
        constexpr std::size_t remembered = 32;
        if (outermost_.size() <= remembered) return;
        outermost_[1].begin = outermost_[0].begin;
        outermost_.pop_front();
    }

private:
    std::deque<Interval> outermost_;
};

class PerfettoExporter final : public EventSink {
public:
    PerfettoExporter(const Catalog& catalog, Cycle begin, TextOutput& output)
        : catalog_(catalog), begin_(begin), output_(output), names_(catalog), cpus_(catalog.run.topology.cpus) {
        output_.add(R"({"format":1,"displayTimeUnit":"ns","traceEvents":[)"
                    "\n");
        output_.add(fmt::format(R"({{"ph":"M","pid":1,"name":"process_name","args":{{"name":{}}}}})",
                                quoted(catalog.run.machine)));
        for (CpuId cpu = 0; cpu < cpus_.size(); ++cpu) {
            name_track(track_of(cpu), fmt::format("CPU {}", cpu));
            name_track(track_of(cpu) + 1, fmt::format("CPU {} hand-offs and IPIs", cpu));
        }
    }

    void on_lock(const LockEvent& event) override {
        const bool is_hold = event.op == LockOp::Release;
        if (is_hold && !event.unfinished) releases_[event.lock] = {event.cpu, event.cycle};
        if (is_hold ? event.other == no_cpu : !event.contended) return;
        const Interval cycles{std::max(event.cycle - event.duration, begin_), event.cycle};
        const unsigned track = lock_track(event.cpu, cycles);
        const std::string& name = catalog_.locks[event.lock].name;
        slice(track, cycles, is_hold ? "hold" : "wait", (is_hold ? "hold " : "wait for ") + name,
              names_.caller(is_hold ? event.acquired_at : event.stack));

        // A filter may have left out the release that this acquisition follows.
        const auto from = releases_.find(event.lock);
        if (event.op != LockOp::Acquired || from == releases_.end()) return;
        const Point release = from->second;
        if (release.cpu == event.other && release.cpu != event.cpu && release.cycle >= cycles.begin)
            arrow("hand-off", release, "release " + name, {event.cpu, event.cycle}, "acquire " + name);
    }

    void on_thread(const ThreadEvent& event) override {
        if (event.op == ThreadOp::Panic) instant(event.cycle, "panic: " + catalog_.strings[event.text]);
        if (event.op != ThreadOp::Switch) return;
        end_thread(event.cpu, event.cycle);
        cpus_[event.cpu].thread = event;
    }

    void on_control(const ControlEvent& event) override {
        if (event.kind == ControlKind::Halt) cpus_[event.cpu].halted_since = event.cycle;
        if (event.kind == ControlKind::Wake || event.kind == ControlKind::Init) end_halt(event.cpu, event.cycle);
    }

    void on_ipi(const IpiEvent& event) override {
        const std::string name = fmt::format("IPI {} {:#x}", word_for(event.kind), event.vector);
        arrow("ipi", {event.from, event.sent}, fmt::format("{} to CPU {}", name, event.to), {event.to, event.cycle},
              fmt::format("{} from CPU {}", name, event.from));
    }

    void on_command(const CommandEvent& event) override { instant(event.cycle, catalog_.run.commands[event.index]); }

    void on_end(Cycle cycle) override {
        for (CpuId cpu = 0; cpu < cpus_.size(); ++cpu) {
            end_halt(cpu, cycle);
            end_thread(cpu, cycle);
        }
        output_.add("\n]}\n");
    }

private:
    static constexpr unsigned tracks_per_cpu = 100;

    struct Point {
        CpuId cpu = 0;
        Cycle cycle = 0;
    };

    struct Cpu {
        ThreadEvent thread;
        Cycle halted_since = never;
        std::vector<Lane> lanes;
    };

    static unsigned track_of(CpuId cpu) { return (cpu + 1U) * tracks_per_cpu; }

    const std::string& quoted(const std::string& text) {
        const auto [entry, is_new] = quoted_.try_emplace(text);
        if (is_new) entry->second = Json(text).dump_line();
        return entry->second;
    }

    // Whole nanoseconds, which is what Perfetto keeps; rounding starts and lengths apart would break the nesting.
    [[nodiscard]] u64 nanoseconds(Cycle cycle) const { return cycle * 1000 / catalog_.run.frequency_mhz; }
    static std::string microseconds(u64 nanoseconds) {
        return fmt::format("{}.{:03}", nanoseconds / 1000, nanoseconds % 1000);
    }

    unsigned lock_track(CpuId cpu, Interval cycles) {
        std::vector<Lane>& lanes = cpus_[cpu].lanes;
        unsigned lane = 0;
        while (lane < lanes.size() && lane + 3 < tracks_per_cpu && !lanes[lane].fits(cycles)) ++lane;
        if (lane == lanes.size()) {
            lanes.emplace_back();
            name_track(track_of(cpu) + 2 + lane, fmt::format("CPU {} locks", cpu));
        }
        lanes[lane].add(cycles);
        return track_of(cpu) + 2 + lane;
    }

    void end_thread(CpuId cpu, Cycle cycle) {
        const ThreadEvent& thread = cpus_[cpu].thread;
        if (thread.subject == 0) return;
        slice(track_of(cpu), {thread.cycle, cycle}, "thread",
              fmt::format("{} (pid {})", catalog_.strings[thread.text], thread.pid));
    }

    void end_halt(CpuId cpu, Cycle cycle) {
        const Cycle since = std::exchange(cpus_[cpu].halted_since, never);
        if (since <= cycle) slice(track_of(cpu), {since, cycle}, "halt", "halted");
    }

    void name_track(unsigned track, const std::string& name) {
        output_.add(
            fmt::format(",\n"
                        R"({{"ph":"M","pid":1,"tid":{},"name":"thread_name","args":{{"name":"{}"}}}})",
                        track, name));
    }

    void slice(unsigned track, Interval cycles, std::string_view category, const std::string& name,
               const std::string& site = "") {
        const u64 start = nanoseconds(cycles.begin);
        output_.add(fmt::format(
            ",\n"
            R"({{"ph":"X","pid":1,"tid":{},"ts":{},"dur":{},"cat":"{}","name":{},"args":{{"cycle":{},"cycles":{}{}}}}})",
            track, microseconds(start), microseconds(nanoseconds(cycles.end) - start), category, quoted(name),
            cycles.begin, cycles.length(), site.empty() ? "" : R"(,"site":)" + quoted(site)));
    }

    void arrow(std::string_view name, Point from, const std::string& from_name, Point to, const std::string& to_name) {
        ++arrows_;
        for (const auto& [phase, point, label] :
             {std::tuple{R"("s")", from, &from_name}, {R"("f","bp":"e")", to, &to_name}}) {
            const unsigned track = track_of(point.cpu) + 1;
            slice(track, {point.cycle, point.cycle}, name, *label);
            output_.add(
                fmt::format(",\n"
                            R"({{"ph":{},"pid":1,"tid":{},"ts":{},"cat":"{}","name":"{}","id":{}}})",
                            phase, track, microseconds(nanoseconds(point.cycle)), name, name, arrows_));
        }
    }

    void instant(Cycle cycle, const std::string& name) {
        output_.add(
            fmt::format(",\n"
                        R"({{"ph":"i","s":"g","pid":1,"ts":{},"name":{}}})",
                        microseconds(nanoseconds(cycle)), quoted(name)));
    }

    const Catalog& catalog_;
    Cycle begin_;
    TextOutput& output_;
    CodeNames names_;
    std::vector<Cpu> cpus_;
    std::unordered_map<LockId, Point> releases_;
    std::unordered_map<std::string, std::string> quoted_;
    u64 arrows_ = 0;
};

}  // namespace

std::unique_ptr<EventSink> perfetto_exporter(const Catalog& catalog, Cycle begin, TextOutput& output) {
    return std::make_unique<PerfettoExporter>(catalog, begin, output);
}

}  // namespace smpscope
