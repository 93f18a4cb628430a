#include "emu/trace/catalog_codec.h"

#include <algorithm>

namespace smpscope {
namespace {

void code_run(auto& wire, auto& run) {
    wire.text(run.machine);
    wire.number(run.frequency_mhz);
    wire.number(run.topology.cpus, max_cpus);
    wire.number(run.topology.cpus_per_socket, 1 << 16);
    wire.number(run.topology.cpus_per_cluster, 1 << 16);
    wire.number(run.topology.memory_per_socket);
    wire.number(run.level, static_cast<u64>(TraceLevel::All));
    wire.number(run.from);
    wire.number(run.to);
    wire.list(run.commands, [&](auto& command) { wire.text(command); });
    wire.list(run.settings, [&](auto& setting) {
        wire.text(setting.name);
        wire.text(setting.value);
    });
    if (wire.format >= 2) wire.number(run.has_stalls, 1);
}

// A list in address order, with each address counted from the one before.
void code_sorted(auto& wire, auto& items, auto code_rest) {
    VirtAddr previous = 0;
    wire.list(items, [&](auto& item) {
        wire.near(item.address, previous);
        if (item.address < previous) throw_damaged("a list of symbols is out of order");
        previous = item.address;
        code_rest(item);
    });
}

void code_types(auto& wire, auto& types) {
    u64 earlier = 1;
    const auto code_type = [&](auto& type) {
        wire.text(type.name);
        wire.number(type.size);
        wire.index(type.element, earlier);
        wire.list(type.members, [&](auto& member) {
            wire.text(member.name);
            wire.number(member.offset);
            wire.index(member.type, earlier);
        });
        ++earlier;
    };
    wire.list(types, code_type, 1);
}

void code_image(auto& wire, auto& image) {
    const auto code_symbol = [&](auto& symbol) {
        wire.number(symbol.size);
        wire.text(symbol.name);
        wire.index(symbol.type, image.types.size());
    };
    const auto code_place = [&](auto& item) {
        wire.number(item.line);
        if (item.line != 0) wire.index(item.file, image.files.size());
    };
    wire.text(image.name);
    wire.number(image.pointer_size, 8);
    wire.number(image.entry);
    code_types(wire, image.types);
    code_sorted(wire, image.functions, code_symbol);
    code_sorted(wire, image.variables, code_symbol);
    wire.list(image.files, [&](auto& file) {
        wire.text(file.path);
        wire.text(file.text);
    });
    code_sorted(wire, image.lines, code_place);
    code_sorted(wire, image.inlined, [&](auto& call) {
        wire.number(call.size);
        wire.text(call.function);
        code_place(call);
    });
    code_sorted(wire, image.code, [&](auto& range) { wire.text(range.bytes); });
}

void code_tables(auto& wire, auto& catalog, const TableSizes& known) {
    const auto code_stack = [&](auto& stack) {
        wire.index(stack.image, catalog.symbols.size());
        wire.list(stack.addresses, [&](auto& address) { wire.number(address); });
    };
    const auto code_lock = [&](auto& lock) {
        wire.text(lock.name);
        wire.number(lock.address);
        wire.number(lock.physical);
        wire.index(lock.image, catalog.symbols.size());
        wire.number(lock.lock_class, static_cast<u64>(LockClass::Semaphore));
        if (wire.format >= 2) wire.number(lock.is_discovered, 1);
    };
    wire.list(catalog.strings, [&](auto& text) { wire.text(text); }, known.strings);
    wire.list(catalog.stacks, code_stack, known.stacks);
    wire.list(catalog.locks, code_lock, known.locks);
    wire.list(catalog.command_cycles, [&](auto& cycle) { wire.number(cycle); }, known.commands);
    if (wire.format < 2) return;
    const auto code_edge = [&](auto& edge) {
        wire.number(edge.cycle);
        wire.number(edge.operations);
    };
    const auto code_remark = [&](auto& remark) {
        wire.number(remark.cycle);
        wire.text(remark.text);
    };
    wire.list(catalog.region, code_edge, known.edges);
    const auto code_hold = [&](auto& hold) {
        wire.index(hold.acquired_at, catalog.stacks.size());
        wire.index(hold.released_at, catalog.stacks.size());
    };
    wire.list(catalog.remarks, code_remark, known.remarks);
    wire.list(catalog.holds, code_hold, known.holds);
}

void code_result(auto& wire, auto& result) {
    constexpr u64 untold = 256;
    u64 status = result.status ? *result.status : untold;
    wire.text(result.command);
    wire.number(status, untold);
    wire.number(result.failure, static_cast<u64>(CommandResult::Failure::NotFound));
    wire.number(result.failing_status);
    if constexpr (requires { result.status.reset(); }) {
        if (status != untold) result.status = static_cast<u8>(status);
    }
}

void code_totals(auto& wire, auto& totals) {
    using C = CoreStatistics;
    constexpr std::array counters{&C::instructions, &C::halted_cycles,  &C::stall_cycles,   &C::transactions,
                                  &C::hitm_local,   &C::hitm_remote,    &C::l2_hits,        &C::page_walks,
                                  &C::atomics,      &C::failed_atomics, &C::mispredictions, &C::interrupts,
                                  &C::exceptions};
    wire.number(totals.cycles);
    wire.list(totals.cpus, [&](auto& cpu) {
        for (const auto counter : counters) wire.number(cpu.*counter);
    });
    if (wire.format < 2) return;
    wire.list(totals.commands, [&](auto& result) { code_result(wire, result); });
    wire.list(totals.warnings, [&](auto& warning) { wire.text(warning); });
    wire.list(totals.doubts, [&](auto& doubt) {
        wire.number(doubt.physical);
        wire.text(doubt.reason);
    });
}

}  // namespace

void write_run(WireWriter& wire, const RunInfo& run) { code_run(wire, run); }
void write_image(WireWriter& wire, const Image& image) { code_image(wire, image); }
void write_tables(WireWriter& wire, const Catalog& catalog, const TableSizes& written) {
    code_tables(wire, catalog, written);
}
void write_totals(WireWriter& wire, const RunTotals& totals) { code_totals(wire, totals); }

RunInfo read_run(WireReader& wire) {
    RunInfo run;
    code_run(wire, run);
    const Topology& topology = run.topology;
    if (std::min<u64>({topology.cpus, topology.cpus_per_socket, topology.cpus_per_cluster, topology.memory_per_socket,
                       run.frequency_mhz}) == 0) {
        throw_damaged("the machine has no CPUs, no memory or no clock");
    }
    return run;
}

Image read_image(WireReader& wire) {
    Image image;
    code_image(wire, image);
    return image;
}

void read_tables(WireReader& wire, Catalog& catalog) {
    const TableSizes known = TableSizes::of(catalog);
    code_tables(wire, catalog, known);
    for (std::size_t index = known.holds; index < catalog.holds.size(); ++index) {
        const HoldSites hold = catalog.holds[index];
        catalog.lock_frames.learn(hold, catalog.frames(hold.acquired_at), catalog.frames(hold.released_at));
    }
    if (!std::ranges::is_sorted(catalog.region, {}, &RegionEdge::cycle))
        throw_damaged("the measured region is out of order");
    // The text of a command that came from a pipe is known only at the end.
    catalog.run.commands.resize(std::max(catalog.run.commands.size(), catalog.command_cycles.size()));
}

RunTotals read_totals(WireReader& wire, unsigned cpus) {
    RunTotals totals;
    code_totals(wire, totals);
    if (totals.cpus.size() != cpus) throw_damaged("the totals are for another number of CPUs");
    return totals;
}

}  // namespace smpscope
