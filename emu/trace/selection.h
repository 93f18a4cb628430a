// Which events a user wants, when recording or when reading.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "emu/trace/catalog.h"

namespace smpscope {

// From `begin` up to, but not including, `end`.
struct Interval {
    u64 begin = 0;
    u64 end = never;

    [[nodiscard]] bool contains(u64 value) const { return begin <= value && value < end; }
    [[nodiscard]] u64 length() const { return end > begin ? end - begin : 0; }
    bool operator==(const Interval&) const = default;
};

// An event must be in the cycles and on one of the CPUs. If any symbols, addresses or locks are given, it must also
// concern one of them. Data is chosen by whole lines, since its neighbours are what false sharing is about.
struct Selection {
    Interval cycles;
    CpuSet cpus = 0;                   // 0 for all
    std::vector<std::string> symbols;  // functions, variables, fields or heap types, with * and ? as in a shell
    std::vector<Interval> addresses;   // virtual or physical
    std::vector<std::string> locks;    // names, with * and ? too
    bool in_region = false;            // only the cycles of the measured region

    // `key` is from, to, cpu, symbol, address or lock. An InputError gives the cause.
    void add(std::string_view key, const std::string& value);

    [[nodiscard]] bool has_cpu(CpuId cpu) const { return cpus == 0 || (cpus & only(cpu)) != 0; }
    [[nodiscard]] bool has_subjects() const { return !symbols.empty() || !addresses.empty() || !locks.empty(); }
};

// The stretches of time that a selection has of a run that ends at `end`, in order. None is empty.
[[nodiscard]] std::vector<Interval> stretches_of(const Catalog& catalog, const Selection& selection, Cycle end);

// What the readers of a trace look at unless they are told more: the measured region if there is one, else all from
// the first command on, else everything.
struct SpanChoice {
    bool with_boot = false;
    bool whole = false;          // ignore the measured region
    std::optional<u64> command;  // counted from 1, and at most the number of commands
};
// Returns whether that has left boot out.
bool choose_span(Selection& selection, const Catalog& catalog, const SpanChoice& choice);

// "0-3,8" and back.
[[nodiscard]] CpuSet parse_cpu_set(std::string_view text);
[[nodiscard]] std::string format_cpu_set(CpuSet cpus);

// With * for any text and ? for any character. Brackets are themselves, as in "cpus[3]".
[[nodiscard]] bool matches_pattern(std::string_view pattern, std::string_view text);

}  // namespace smpscope
