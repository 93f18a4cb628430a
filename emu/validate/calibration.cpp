#include "emu/validate/calibration.h"

#include <algorithm>
#include <cmath>

#include "emu/base/json.h"
#include "emu/base/numbers.h"
#include "emu/base/text.h"
#include "emu/config/machine_fields.h"
#include "emu/config/machine_file.h"
#include "emu/validate/cache_sizes.h"
#include "emu/validate/model.h"
#include "emu/validate/probes.h"

namespace smpscope::validate {
namespace {

struct InstructionKey {
    const char* key;
    Kind kind;
};
// The first kind of key counts operations in a cycle, and the second cycles in an operation.
constexpr auto rate_keys = std::to_array<InstructionKey>(
    {{"core.issue_width", Kind::Issue}, {"core.load_ports", Kind::Load}, {"core.store_ports", Kind::Store}});
constexpr auto cost_keys = std::to_array<InstructionKey>({
    {"core.multiply", Kind::Multiply},
    {"core.divide32", Kind::Divide32},
    {"core.divide64", Kind::Divide64},
    {"core.locked", Kind::LockedAdd},
    {"core.exchange", Kind::Exchange},
    {"core.fence", Kind::Fence},
    {"core.pause", Kind::Pause},
    {"core.rdtsc", Kind::Rdtsc},
    {"core.cpuid", Kind::Cpuid},
});

constexpr auto peer_columns = std::to_array<std::pair<const char*, LineProbe>>({
    {"peer_l1", {}},
    {"peer_l2", {.level = Level::L2}},
    {"peer_clean", {.state = Walk::State::Exclusive}},
    {"invalidate", {.state = Walk::State::SharedByAll, .access = Walk::Access::Atomic}},
    {"l3", {.level = Level::L3}},
});
constexpr std::array all_distances{Distance::Local, Distance::OtherCluster, Distance::OtherSocket};

std::string key_at(Distance distance, std::string_view column) {
    constexpr std::array tables{"local", "other_cluster", "other_socket"};
    return fmt::format("{}.{}", tables[static_cast<std::size_t>(distance)], column);
}

class Calibrator {
public:
    Calibrator(Survey& survey, const std::string& base)
        : survey_(survey), facts_(survey.hardware().facts()), result_{base, load_machine(base), {}, {}} {}

    Calibration run() {
        set_geometry();
        add_probes();
        survey_.take();
        fit_core();
        fit_own_caches();
        for (const Distance distance : peers_) fit_peer(distance);
        fill_in_rows();
        if (!peers_.empty()) {
            fit_protocol(peers_.front());
            fit_tenure();
        }
        result_.warnings = survey_.warnings();
        return result_;
    }

private:
    struct Probe {
        Job job;
        Distance distance;
    };

    const MachineField& field(const std::string& key) { return *std::ranges::find(fields_, key, &MachineField::key); }
    double get(const std::string& key) {
        return std::visit([](const auto* value) { return static_cast<double>(*value); }, field(key).target);
    }
    void set(const std::string& key, double value, std::string source) {
        const MachineField& to = field(key);
        const double allowed = std::clamp(value, static_cast<double>(to.min), static_cast<double>(to.max));
        to.assign(std::to_string(std::llround(allowed)));
        result_.sources[key] = std::move(source);
    }

    void add(const std::string& name, const Job& job, Distance distance = Distance::Local) {
        probes_[name] = {job, distance};
        Job longer = job;
        longer.trials = job.walk.pushed_by > (1 << 20) ? 5 : 12;
        survey_.add(name, longer, distance);
    }
    [[nodiscard]] double measured(const std::string& probe) const {
        return survey_[probe].nanoseconds * machine_.core.frequency_mhz / 1000;
    }
    [[nodiscard]] double modelled(const std::string& probe) const {
        return run_on_model(machine_, probes_.at(probe).job, probes_.at(probe).distance).cycles;
    }
    [[nodiscard]] std::string note_on(const std::string& probe) const {
        return fmt::format("measured: {:.2f} ns +-{:.0f}%", survey_[probe].nanoseconds, 100 * survey_[probe].noise);
    }

    // For a key that adds to its probe's time cycle for cycle.
    void fit(const std::string& key, const std::string& probe) {
        const bool is_trip = probes_.at(probe).job.threads > 1 || key.starts_with("local.");
        const double least = is_trip ? static_cast<double>(machine_.caches.request_trip) : 0;
        set(key, std::max(measured(probe), least), "");
        set(key, std::max(get(key) + measured(probe) - modelled(probe), least), note_on(probe));
    }

    void set_cache(const std::string& table, u64 size, const CacheGeometry& reported) {
        // The steps are coarse and neighbours blur them, so a size that the processor reports wins if it is near.
        const bool agrees = reported.size >= size / 2 && reported.size <= size * 2 && reported.size % (1 << 10) == 0;
        const std::string step = fmt::format("measured: latency steps up after {}", format_size(size));
        if (agrees) size = reported.size;
        set(table + ".size", static_cast<double>(size), agrees ? "reported by the processor; " + step : step);
        const unsigned likely_ways = size % (u64{12} * line_size) == 0 ? 12 : 8;  // for a power of two of sets
        const bool has_ways = reported.ways >= 1 && reported.ways <= 32 && size / line_size % reported.ways == 0;
        set(table + ".ways", has_ways ? reported.ways : likely_ways,
            has_ways ? "reported by the processor" : "estimate");
    }

    void set_geometry() {
        machine_.name = "host";
        machine_.description = facts_.name + ", calibrated";
        set("topology.cores_per_socket", facts_.cores_per_socket, "reported by the system");
        set("topology.cores_per_cluster", facts_.cores_per_cluster, "reported by the system");
        sizes_ = measure_cache_sizes(survey_.hardware());
        set_cache("l1d", sizes_.l1, facts_.l1d);
        set_cache("l2", sizes_.l2, facts_.l2);
        set_cache("l3", sizes_.l3, facts_.l3);
        std::ranges::copy_if(all_distances, std::back_inserter(peers_),
                             [&](Distance distance) { return facts_.has_peer[static_cast<std::size_t>(distance)]; });
    }

    void add_probes() {
        add("core.frequency_mhz", instruction_probe(Kind::Add));
        for (const auto& [key, kind] : rate_keys) add(key, instruction_probe(kind));
        for (const auto& [key, kind] : cost_keys) add(key, instruction_probe(kind));
        add("core.store_forward", instruction_probe(Kind::StoreThenLoad));
        add("steady branch", instruction_probe(Kind::SteadyBranch));
        add("core.mispredict", instruction_probe(Kind::RandomBranch));
        add("l1d.latency", footprint_probe(sizes_.within_l1()));
        add("l2.latency", footprint_probe(sizes_.within_l2()));
        add("own L3", LineProbe{.level = Level::L3, .others = 0}.job(machine_.caches));
        add("local.memory", LineProbe{.state = Walk::State::Uncached, .others = 0}.job(machine_.caches));
        for (const Distance distance : peers_) {
            for (const auto& [column, probe] : peer_columns) {
                add(key_at(distance, column), probe.job(machine_.caches), distance);
            }
        }
        if (peers_.empty()) return;
        add("load, then atomic", LineProbe{.access = Walk::Access::LoadThenAtomic}.job(machine_.caches),
            peers_.front());
        add("ping-pong", ping_pong_probe(), peers_.front());
        add("increments", increment_probe(2), peers_.front());
    }

    void fit_core() {
        set("core.frequency_mhz", 1000 / survey_["core.frequency_mhz"].nanoseconds,
            note_on("core.frequency_mhz") + " for a dependent add");
        for (const auto& [key, kind] : rate_keys) set(key, 1 / measured(key), note_on(key));
        for (const auto& [key, kind] : cost_keys) fit(key, key);
        set("core.store_forward", measured("core.store_forward") - 1, note_on("core.store_forward") + " with an add");
        set("core.mispredict", misprediction_cost(measured("core.mispredict"), measured("steady branch")),
            note_on("core.mispredict") + " for a random branch");
    }

    void fit_own_caches() {
        set("l1d.latency", measured("l1d.latency"), note_on("l1d.latency"));
        set("l2.latency", std::max(measured("l2.latency"), get("l1d.latency")), note_on("l2.latency"));
        // As long as it can be, since that makes the engine fast, and safely short of an L3 hit.
        const double trip = std::min(get("coherence.request_trip"), 0.75 * measured("own L3"));
        set("coherence.request_trip", trip, "estimate");
        fit("local.l3", "own L3");
        fit("local.memory", "local.memory");
    }

    void fit_peer(Distance distance) {
        // A virtual machine may say that its CPUs share an L3 when they do not.
        Distance row = distance;
        if (distance == Distance::Local && measured("local.l3") > 3 * measured("own L3")) {
            set("topology.cores_per_cluster", 1, "measured: one core's L3 is far from the next core");
            row = Distance::OtherCluster;
        }
        for (const auto& [column, probe] : peer_columns) {
            if (key_at(row, column) != "local.l3") fit(key_at(row, column), key_at(distance, column));
        }
    }

    // What could not be measured keeps the base's value, unless that would make a farther line come sooner.
    void fill_in_rows() {
        for (const char* column : {"peer_l1", "peer_l2", "peer_clean", "l3", "memory", "invalidate"}) {
            double nearer = get("coherence.request_trip");
            for (const Distance distance : all_distances) {
                const std::string key = key_at(distance, column);
                if (!result_.sources.contains(key) && get(key) < nearer) set(key, nearer, "estimate");
                nearer = get(key);
            }
        }
    }

    // If the load has taken the line whole, the atomic after it has nothing to invalidate.
    void fit_protocol(Distance distance) {
        const double extra = measured("load, then atomic") - measured(key_at(distance, "peer_l1"));
        machine_.caches.migratory = extra < measured(key_at(distance, "invalidate")) / 2;
        result_.sources["coherence.migratory"] = note_on("load, then atomic") + " for a load and then an atomic";
    }

    // How long a winner keeps a line shows in two ways: it slows ping-pong down, and it speeds increments up.
    void fit_tenure() {
        const std::string key = "coherence.forward_trip";
        const std::string source = fmt::format("fitted to ping-pong ({:.1f} ns) and contended increments ({:.1f} ns)",
                                               survey_["ping-pong"].nanoseconds, survey_["increments"].nanoseconds);
        double best = 0, least_error = HUGE_VAL;
        for (u64 step = 0; static_cast<double>(step) < measured("ping-pong"); step += 2 + step / 8) {
            set(key, static_cast<double>(step), source);
            const double error = std::hypot(std::log(modelled("ping-pong") / measured("ping-pong")),
                                            std::log(modelled("increments") / measured("increments")));
            if (error < least_error) least_error = error, best = get(key);
        }
        set(key, best, source);
        result_.sources[key] +=
            fmt::format("; the model takes {:.1f} and {:.1f}", nanoseconds(machine_, modelled("ping-pong")),
                        nanoseconds(machine_, modelled("increments")));
    }

    Survey& survey_;
    const HardwareFacts& facts_;
    Calibration result_;
    MachineConfig& machine_ = result_.machine;
    std::vector<MachineField> fields_ = fields_of(machine_);
    CacheSizes sizes_;
    std::vector<Distance> peers_;
    std::map<std::string, Probe> probes_;
};

}  // namespace

Calibration calibrate(Survey& survey, const std::string& base) { return Calibrator(survey, base).run(); }

std::string nearest_machine(const HardwareFacts& facts) { return facts.is_amd ? "zen3" : "cascade-lake"; }

std::string Calibration::machine_file() const {
    std::string text = "# Written by `smpscope machine calibrate`. What is not here was not measured.\n";
    for (const std::string& warning : warnings) text += fmt::format("# Warning: {}\n", warning);
    text += fmt::format("format = 1\nextends = {}\ndescription = {}\n", Json(base).dump_line(),
                        Json(machine.description).dump_line());

    MachineConfig copy = machine;
    std::string table;
    for (const MachineField& field : fields_of(copy)) {
        if (!sources.contains(field.key)) continue;
        const std::vector<std::string> parts = split(field.key, '.');
        if (parts.front() != table) text += fmt::format("\n[{}]\n", parts.front());
        table = parts.front();
        text += fmt::format("{:<23} # {}\n", parts.back() + " = " + field.toml_value(), sources.at(field.key));
    }
    return text;
}

}  // namespace smpscope::validate
