// A trace opened for a command, with the part of it that the user chose.
#pragma once

#include <optional>

#include "emu/command/command.h"
#include "emu/trace/filter.h"
#include "emu/trace/reader.h"

namespace smpscope {

struct ReadOptions : SpanChoice {
    Selection selection;
};

// --from, --to, --command, --boot, --whole, --cpu, --symbol, --address and --lock.
void add_filter_options(Command& command, ReadOptions& options);

class Reading {
public:
    // Warns on standard error if the trace was cut short.
    Reading(const std::string& path, const ReadOptions& options);

    [[nodiscard]] const TraceReader& trace() const { return reader_; }
    [[nodiscard]] const Catalog& catalog() const { return reader_.catalog(); }
    [[nodiscard]] const Selection& selection() const { return selection_; }
    // From the first to the last of the chosen cycles that the trace has. A measured region may have gaps.
    [[nodiscard]] Interval cycles() const;
    [[nodiscard]] const std::vector<Interval>& stretches() const { return stretches_; }
    [[nodiscard]] Cycle length() const;
    // The work that the guest says it has done in them; 0 if it has not said.
    [[nodiscard]] u64 operations() const;
    // The commands whose time is looked at, counted from 0.
    [[nodiscard]] std::vector<std::size_t> commands() const;
    [[nodiscard]] bool has_run_nothing() const;
    // Sentences about failed commands, and about what the figures leave out or cannot tell.
    [[nodiscard]] std::vector<std::string> warnings() const;
    [[nodiscard]] bool leaves_out_boot() const { return leaves_out_boot_; }

    // Throws for a CPU, symbol or lock that the trace does not have.
    void check_filters() const { check_selection(catalog(), selection_); }
    void stream(EventSink& sink) const;
    // Every event up to the end of the chosen cycles, and perhaps a few more.
    void stream_unfiltered(EventSink& sink, bool with_progress) const;

private:
    TraceReader reader_;
    Selection selection_;
    bool leaves_out_boot_ = false;
    std::vector<Interval> stretches_;
};

}  // namespace smpscope
