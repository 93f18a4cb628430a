// A trace opened for a command, with the part of it that the user chose.
#pragma once

#include <optional>

#include "emu/command/command.h"
#include "emu/trace/filter.h"
#include "emu/trace/reader.h"

namespace smpscope {

struct ReadOptions {
    Selection selection;
    bool with_boot = false;      // otherwise a run with --exec starts at its first command
    std::optional<u64> command;  // counted from 1
};

// --from, --to, --command, --boot, --cpu, --symbol, --address and --lock.
void add_filter_options(Command& command, ReadOptions& options);

class Reading {
public:
    // Warns on standard error if the trace was cut short.
    Reading(const std::string& path, const ReadOptions& options);

    [[nodiscard]] const TraceReader& trace() const { return reader_; }
    [[nodiscard]] const Catalog& catalog() const { return reader_.catalog(); }
    [[nodiscard]] const Selection& selection() const { return selection_; }
    // The chosen cycles that the trace has.
    [[nodiscard]] Interval cycles() const;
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
};

}  // namespace smpscope
