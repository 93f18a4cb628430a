#include "emu/config/machine_fields.h"

#include <array>

#include "emu/base/error.h"
#include "emu/base/numbers.h"

namespace smpscope {
namespace {

constexpr u64 most_for_instruction = 2000;
constexpr u64 most_for_access = 100'000;
constexpr u64 most_for_disk = 1'000'000'000;

constexpr std::array distance_tables{"local", "other_cluster", "other_socket"};
constexpr auto latency_columns = std::to_array<std::pair<const char*, Cycle LatencyRow::*>>({
    {"peer_l1", &LatencyRow::peer_l1},
    {"peer_l2", &LatencyRow::peer_l2},
    {"peer_clean", &LatencyRow::peer_clean},
    {"l3", &LatencyRow::l3},
    {"memory", &LatencyRow::memory},
    {"invalidate", &LatencyRow::invalidate},
});

template <class Caches, class Visit>
void for_each_latency(Caches& caches, Visit visit) {
    for (std::size_t distance = 0; distance < distance_tables.size(); ++distance)
        for (const auto& [name, column] : latency_columns)
            visit(fmt::format("{}.{}", distance_tables[distance], name), caches.latency[distance].*column);
}

}  // namespace

std::vector<MachineField> fields_of(MachineConfig& machine) {
    CoreConfig& core = machine.core;
    CacheConfig& caches = machine.caches;
    BoardConfig& board = machine.board;
    std::vector<MachineField> fields{
        {"topology.cores_per_socket", &machine.cores_per_socket, 1, 1024},
        {"topology.cores_per_cluster", &machine.cores_per_cluster, 0, 1024},

        {"core.frequency_mhz", &core.frequency_mhz, 100, 10'000},
        {"core.issue_width", &core.issue_width, 1, 8},
        {"core.load_ports", &core.load_ports, 1, 8},
        {"core.store_ports", &core.store_ports, 1, 8},
        {"core.reorder_buffer", &core.reorder_buffer, 1, 4096},
        {"core.store_forward", &core.store_forward, 0, 100},
        {"core.multiply", &core.multiply, 1, most_for_instruction},
        {"core.divide32", &core.divide32, 1, most_for_instruction},
        {"core.divide64", &core.divide64, 1, most_for_instruction},
        {"core.locked", &core.locked, 1, most_for_instruction},
        {"core.exchange", &core.exchange, 1, most_for_instruction},
        {"core.split_lock", &core.split_lock, 1, most_for_instruction},
        {"core.fence", &core.fence, 1, most_for_instruction},
        {"core.pause", &core.pause, 1, most_for_instruction},
        {"core.rdtsc", &core.rdtsc, 1, most_for_instruction},
        {"core.cpuid", &core.cpuid, 1, most_for_instruction},
        {"core.mispredict", &core.mispredict, 0, most_for_instruction},
        {"core.interrupt", &core.interrupt, 1, most_for_instruction},
        {"core.fast_system", &core.fast_system, 1, most_for_instruction},
        {"core.system", &core.system, 1, most_for_instruction},

        {"tlb.entries", &core.tlb_entries, 4, 256, 4},
        {"tlb.level2_entries", &core.tlb2_entries, 8, 8192, 8},
        {"tlb.level2_latency", &core.tlb2_latency, 0, most_for_instruction},

        {"l1i.size", &caches.l1i.size, line_size, 1 << 20, line_size},
        {"l1i.ways", &caches.l1i.ways, 1, 32},
        {"l1d.size", &caches.l1d.size, line_size, 1 << 20, line_size},
        {"l1d.ways", &caches.l1d.ways, 1, 32},
        {"l1d.latency", &caches.l1_latency, 1, 100},
        {"l2.size", &caches.l2.size, line_size, 32 << 20, line_size},
        {"l2.ways", &caches.l2.ways, 1, 32},
        {"l2.latency", &caches.l2_latency, 1, most_for_instruction},
        {"l3.size", &caches.l3.size, line_size, 512 << 20, line_size},
        {"l3.ways", &caches.l3.ways, 1, 32},
        {"l3.inclusive", &caches.l3_inclusive},

        {"coherence.request_trip", &caches.request_trip, 1, most_for_access},
        {"coherence.forward_trip", &caches.forward_trip, 0, most_for_access},
        {"coherence.per_sharer", &caches.per_sharer, 0, most_for_instruction},
        {"coherence.migratory", &caches.migratory},
        {"coherence.store_buffer", &caches.store_buffer_entries, 1, 256},
        {"coherence.miss_slots", &caches.miss_slots, 1, 64},

        {"board.ipi", &board.ipi, 1, most_for_access},
        {"board.ipi_other_socket", &board.ipi_other_socket, 1, most_for_access},
        {"board.interrupt", &board.interrupt, 1, most_for_access},
        {"board.apic_access", &board.apic_access, 1, most_for_access},
        {"board.device_read", &board.device_read, 1, most_for_access},
        {"board.device_write", &board.device_write, 1, most_for_access},
        {"board.burst_word", &board.burst_word, 1, most_for_access},
        {"board.disk_command", &board.disk_command, 1, most_for_disk},
        {"board.disk_sector", &board.disk_sector, 1, most_for_disk},
    };
    for_each_latency(caches, [&](std::string key, Cycle& latency) {
        fields.push_back({std::move(key), &latency, 1, most_for_access});
    });
    return fields;
}

std::vector<FieldConflict> conflicts_of(const MachineConfig& machine) {
    std::vector<FieldConflict> conflicts;
    const CacheConfig& caches = machine.caches;
    for (const auto& [table, cache] :
         {std::pair{"l1i", caches.l1i}, {"l1d", caches.l1d}, {"l2", caches.l2}, {"l3", caches.l3}}) {
        if (cache.size % (u64{cache.ways} * line_size) == 0) continue;
        conflicts.push_back({{fmt::format("{}.size", table), fmt::format("{}.ways", table)},
                             fmt::format("{0}.size ({1}) must be a multiple of {0}.ways ({2}) times {3} bytes", table,
                                         format_size(cache.size), cache.ways, line_size)});
    }
    const auto require_order = [&](const std::string& low_key, u64 low, const std::string& high_key, u64 high) {
        if (low <= high) return;
        conflicts.push_back(
            {{low_key, high_key}, fmt::format("{} ({}) must be at most {} ({})", low_key, low, high_key, high)});
    };
    require_order("topology.cores_per_cluster", machine.cores_per_cluster, "topology.cores_per_socket",
                  machine.cores_per_socket);
    require_order("l1d.latency", caches.l1_latency, "l2.latency", caches.l2_latency);
    for_each_latency(caches, [&](const std::string& key, Cycle latency) {
        require_order("coherence.request_trip", caches.request_trip, key, latency);
    });
    return conflicts;
}

void MachineField::assign(const std::string& text) const {
    if (bool* const* flag = std::get_if<bool*>(&target)) {
        **flag = parse_bool(text);
        return;
    }
    const u64 value = multiple_of == line_size ? parse_size(text, min, max) : parse_count(text, min, max);
    if (value % multiple_of != 0) throw InputError("must be a multiple of {}", multiple_of);
    std::visit([&]<class T>(T* number) { *number = static_cast<T>(value); }, target);
}

std::string MachineField::toml_value() const {
    if (multiple_of == line_size) return fmt::format("\"{}\"", format_size(*std::get<u64*>(target)));
    return std::visit([](const auto* value) { return fmt::format("{}", *value); }, target);
}

}  // namespace smpscope
