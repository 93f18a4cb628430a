#include "emu/validate/host_comparison.h"

#include <algorithm>
#include <cmath>

#include "emu/validate/model.h"

namespace smpscope::validate {
namespace {

struct Program {
    const char* name;
    const char* operation;
    Job job;
};

constexpr Job lock_job(Kind kind) { return {kind, 2, 400, 12, 100, 200}; }

constexpr auto held_out = std::to_array<Program>({
    {"test-and-set lock", "turn", lock_job(Kind::TasLock)},
    {"test-and-test-and-set lock", "turn", lock_job(Kind::TtasLock)},
    {"ticket lock", "turn", lock_job(Kind::TicketLock)},
    {"MCS lock", "turn", lock_job(Kind::McsLock)},
    {"false sharing, atomic", "add", {Kind::FalseSharing, 2, 4000, 12}},
    {"false sharing, plain", "add", {Kind::FalseSharingUnlocked, 2, 40'000, 12}},
    {"padded counters, atomic", "add", {Kind::PaddedCounters, 2, 10'000, 12}},
    {"ring queue", "item", {Kind::RingQueue, 2, 2000, 12}},
    {"sort", "number", {Kind::Sort, 1, 4096, 8}},
    {"hash table", "key", {Kind::Hash, 1, 16'384, 8}},
});

std::optional<Distance> nearest_peer(const HardwareFacts& facts) {
    const auto* const found = std::ranges::find(facts.has_peer, true);
    if (found == facts.has_peer.end()) return std::nullopt;
    return static_cast<Distance>(found - facts.has_peer.begin());
}

template <class Visit>
void for_each_program(const Survey& survey, Visit visit) {
    const std::optional<Distance> peer = nearest_peer(survey.hardware().facts());
    for (const Program& program : held_out) {
        if (program.job.threads == 1)
            visit(program, Distance::Local);
        else if (peer)
            visit(program, *peer);
    }
}

}  // namespace

void add_programs(Survey& survey) {
    for_each_program(
        survey, [&](const Program& program, Distance distance) { survey.add(program.name, program.job, distance); });
}

HostComparison compare_programs(const Survey& survey, const MachineConfig& machine) {
    HostComparison comparison;
    for_each_program(survey, [&](const Program& program, Distance distance) {
        const double model = nanoseconds(machine, run_on_model(machine, program.job, distance).cycles);
        comparison.programs.push_back({program.name, program.operation, survey[program.name], model});
    });
    return comparison;
}

double HostComparison::median_error() const {
    std::vector<double> errors(programs.size());
    std::ranges::transform(programs, errors.begin(),
                           [](const ProgramResult& program) { return std::abs(program.error()); });
    return quantile(errors, 0.5);
}

// The noise is half of the middle half. Twice that either way takes in most rounds.
std::vector<HostComparison::Pair> HostComparison::ordered_pairs() const {
    const auto bound = [](const ProgramResult& program, double side) {
        return program.hardware.nanoseconds * (1 + side * 2 * program.hardware.noise);
    };
    std::vector<Pair> pairs;
    for (const ProgramResult& faster : programs) {
        for (const ProgramResult& slower : programs) {
            if (bound(faster, +1) < bound(slower, -1)) pairs.push_back({&faster, &slower});
        }
    }
    return pairs;
}

bool HostComparison::holds() const {
    return median_error() < target_error && std::ranges::all_of(ordered_pairs(), &Pair::is_kept);
}

}  // namespace smpscope::validate
