// The stored form of the parts of a Catalog. A reader checks every reference, so that its users need not.
#pragma once

#include "emu/trace/catalog.h"
#include "emu/trace/wire.h"

namespace smpscope {

// How much of a catalog's tables is in the file already.
struct TableSizes {
    std::size_t strings = 0;
    std::size_t stacks = 0;
    std::size_t locks = 0;
    std::size_t commands = 0;
    std::size_t edges = 0;
    std::size_t remarks = 0;
    std::size_t holds = 0;

    static TableSizes of(const Catalog& catalog) {
        return {catalog.strings.size(), catalog.stacks.size(),  catalog.locks.size(), catalog.command_cycles.size(),
                catalog.region.size(),  catalog.remarks.size(), catalog.holds.size()};
    }
    bool operator==(const TableSizes&) const = default;
};

void write_run(WireWriter& wire, const RunInfo& run);
void write_image(WireWriter& wire, const Image& image);
void write_tables(WireWriter& wire, const Catalog& catalog, const TableSizes& written);
void write_totals(WireWriter& wire, const RunTotals& totals);

[[nodiscard]] RunInfo read_run(WireReader& wire);
[[nodiscard]] Image read_image(WireReader& wire);
void read_tables(WireReader& wire, Catalog& catalog);
[[nodiscard]] RunTotals read_totals(WireReader& wire, unsigned cpus);

}  // namespace smpscope
