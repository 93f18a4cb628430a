// Calibration and the comparison of programs, with a model in the place of the host so that the answers are known.
#include "emu/validate/calibration.h"

#include <doctest/doctest.h>

#include <set>

#include "emu/config/machine_file.h"
#include "emu/validate/host_comparison.h"
#include "emu/validate/model.h"
#include "emu/validate/probes.h"
#include "tests/emu/base/scratch.h"

namespace smpscope::validate {
namespace {

// It says nothing of its caches, and nothing of which cores share an L3.
class ModelHardware final : public Hardware {
public:
    explicit ModelHardware(std::vector<std::string> settings) {
        settings.insert(settings.end(), {"l1d.size=12K", "l1d.ways=6", "l2.size=64K", "l3.size=768K", "l3.ways=12"});
        machine = load_machine("haswell-ep", settings);
    }

    [[nodiscard]] const HardwareFacts& facts() const override { return said; }
    std::vector<double> run(const Job& job, Distance distance) override {
        kinds_run.insert(job.kind);
        Job shorter = job;
        shorter.trials = 2;
        return {nanoseconds(machine, run_on_model(machine, shorter, distance).cycles)};
    }

    MachineConfig machine;
    HardwareFacts said{"a model", false, 2, 0, {true, false, true}, {}, {}, {}};
    std::set<Kind> kinds_run;
};

doctest::Approx close_to(u64 value) { return doctest::Approx(static_cast<double>(value)).epsilon(0.06); }

TEST_CASE("calibration finds a machine's numbers with the probes alone, and they predict the other programs") {
    ModelHardware hardware({});
    Survey survey(hardware, 1);
    const Calibration calibration = calibrate(survey, "cascade-lake");
    CHECK(calibration.warnings.empty());
    CHECK(*hardware.kinds_run.rbegin() < Kind::TasLock);

    const Scratch scratch;
    const MachineConfig found = load_machine(scratch.write("host.toml", calibration.machine_file()));
    CHECK(found.caches.l1d.size == 12 << 10);
    CHECK(found.caches.l2.size == 64 << 10);
    CHECK(found.caches.l3.size >= 512 << 10);  // a chase of its whole size leaves no room for anything else
    CHECK(found.caches.l3.size <= 768 << 10);
    CHECK(found.caches.l1_latency == 4);
    CHECK(found.caches.l2_latency == 12);
    CHECK(!found.caches.migratory);
    CHECK(found.core.issue_width == 4);
    CHECK(found.core.store_forward == 5);
    CHECK(found.core.frequency_mhz == close_to(2500));
    CHECK(found.core.pause == close_to(9));
    CHECK(found.core.locked == close_to(19));
    CHECK(found.core.mispredict == close_to(17));
    CHECK(found.caches.at(Distance::Local).l3 == close_to(53));
    CHECK(found.caches.at(Distance::Local).memory == close_to(241));
    CHECK(found.caches.at(Distance::Local).peer_l1 == close_to(132));
    CHECK(found.caches.at(Distance::Local).invalidate == close_to(111));
    CHECK(found.caches.at(Distance::OtherSocket).peer_l1 == close_to(282));

    add_programs(survey);
    survey.take();
    const HostComparison comparison = compare_programs(survey, found);
    CHECK(comparison.programs.size() >= 8);
    CHECK(comparison.median_error() < 0.1);
    CHECK(compare_programs(survey, load_machine("textbook")).median_error() > HostComparison::target_error);
}

TEST_CASE("calibration sees that cores share no L3, whatever the system says, and that lines migrate") {
    ModelHardware hardware({"coherence.migratory=true", "other_cluster.invalidate=340", "topology.cores_per_cluster=1",
                            "other_cluster.l3=300", "other_cluster.peer_l1=350"});
    hardware.said.has_peer = {true, false, false};
    Survey survey(hardware, 1);
    const MachineConfig found = calibrate(survey, "zen3").machine;
    CHECK(found.cores_per_cluster == 1);
    CHECK(found.caches.migratory);
    CHECK(found.caches.at(Distance::OtherCluster).peer_l1 == close_to(350));
}

// Gives out the times that it is told to, over and over.
class ScriptedHardware final : public Hardware {
public:
    explicit ScriptedHardware(std::vector<std::vector<double>> script) : script_(std::move(script)) {}
    [[nodiscard]] const HardwareFacts& facts() const override { return facts_; }
    std::vector<double> run(const Job&, Distance) override { return script_[next_++ % script_.size()]; }

private:
    HardwareFacts facts_{"a script", false, 2, 0, {true, false, false}, {}, {}, {}};
    std::vector<std::vector<double>> script_;
    std::size_t next_ = 0;
};

TEST_CASE("a survey leaves out interrupted trials, and warns of a noisy or busy host") {
    const auto survey_with = [](const Job& job, std::vector<std::vector<double>> script) {
        ScriptedHardware hardware(std::move(script));
        Survey survey(hardware, 12);
        survey.add("job", job);
        survey.take();
        return std::pair{survey["job"].nanoseconds, survey.warnings()};
    };
    const auto expect = [&](const Job& job, std::vector<std::vector<double>> script, double time, const char* warning) {
        const auto [measured, warnings] = survey_with(job, std::move(script));
        CHECK(measured == time);
        REQUIRE(warnings.size() == (warning ? 1 : 0));
        if (warning) CHECK(warnings.front() == Containing{warning});
    };
    const Job alone = instruction_probe(Kind::Add);
    expect(alone, {{10, 10, 9000, 10, 10}}, 10, nullptr);
    expect(alone, {{10, 10}, {9000, 9000}, {8000, 8000}}, 10, "busy");
    expect(alone, {{10}, {15}, {20}}, 15, "too noisy");

    std::vector<std::vector<double>> moving(15, {20});
    moving.resize(25, {100});
    expect(increment_probe(2), moving, 20, "usual distance");
}

TEST_CASE("the order of two programs counts only if the hardware tells them apart") {
    HostComparison comparison{{{"a", "", {100, 0.05}, 110}, {"b", "", {108, 0.05}, 100}, {"c", "", {200, 0.05}, 210}}};
    CHECK(comparison.ordered_pairs().size() == 2);
    CHECK(comparison.holds());
    comparison.programs[2].model = 105;
    CHECK(comparison.median_error() == doctest::Approx(0.1));
    CHECK(!comparison.holds());
}

TEST_CASE("the workloads also run on the host, and get the right results") {
    const auto host = open_host();
    for (const Kind kind : {Kind::Sort, Kind::Hash, Kind::TicketLock, Kind::McsLock}) {
        const std::vector<double> times = host->run({.kind = kind, .operations = 1000, .trials = 3}, Distance::Local);
        REQUIRE(times.size() == 2);
        CHECK(times.front() > 0);
    }
}

}  // namespace
}  // namespace smpscope::validate
