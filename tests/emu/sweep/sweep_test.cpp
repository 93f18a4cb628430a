#include <doctest/doctest.h>

#include "emu/base/file.h"
#include "emu/base/text_file.h"
#include "emu/sweep/measurement.h"
#include "emu/sweep/plot.h"

using namespace smpscope;

namespace {

SweepPlan plan_of(const std::vector<std::pair<std::string, std::string>>& options) {
    SweepPlan plan;
    for (const auto& [name, value] : options) plan.add(*find_run_option(name), value);
    return plan;
}

SweepResults sample_shard() {
    return SweepResults::from_json(Json::parse(read_text_file(SMPSCOPE_SOURCE_DIR "/tests/emu/sweep/format-1.json")));
}

}  // namespace

TEST_CASE("a plan has every combination, with the CPUs changing fastest") {
    const SweepPlan plan = plan_of({{"cpus", "1,4-6"}, {"exec", "bench {tas,mcs} {x} {1..3}"}, {"memory", "64M"}});
    CHECK((plan.axes() == std::vector<SweepAxis>{
                              {"exec", {"tas", "mcs"}}, {"exec2", {"1", "2", "3"}}, {"cpus", {"1", "4", "5", "6"}}}));
    CHECK(point_count(plan.axes()) == 24);
    CHECK(coordinates_of(plan.axes(), 18) == std::vector<std::size_t>{1, 1, 2});
    CHECK(plan.options_at(18).command_line() == "smpscope run --cpus 5 --memory 64M --exec 'bench mcs {x} 2'");
}

TEST_CASE("a bad alternative and an endless sweep are refused at once") {
    CHECK_THROWS_AS(plan_of({{"cpus", "1,65"}}), InputError);
    CHECK_THROWS_AS(plan_of({{"cpus", "1,,2"}}), InputError);
    CHECK_THROWS_WITH(plan_of({{"cpus", "1-64"}, {"seed", "1-9000"}}), doctest::Contains("at most"));
}

TEST_CASE("a metric is the number in the last match") {
    CHECK(find_metric("([0-9,.]+) ops", "7 ops\n1,234.5 ops\n$ ") == 1234.5);
    CHECK(find_metric("^[0-9]+", "12\nx 34\n") == 12);
    CHECK_FALSE(find_metric("[0-9]+", "none").has_value());
    CHECK_THROWS_AS(void(find_metric("(", "")), InputError);
}

TEST_CASE("shards merge into the whole, and only with their own sweep") {
    const SweepResults whole = sample_shard();
    REQUIRE(whole.points.size() == 4);
    SweepResults even = whole;
    SweepResults odd = whole;
    std::erase_if(even.points, [](const auto& point) { return point.first % 2 == 1; });
    std::erase_if(odd.points, [](const auto& point) { return point.first % 2 == 0; });
    odd.merge(SweepResults::from_json(Json::parse(even.to_json().dump())));
    CHECK(odd.to_csv() == whole.to_csv());
    CHECK(whole.to_csv().starts_with("exec,cpus,stop,cycles,"));

    even.points.at(0).set("cycles", 1);
    CHECK_THROWS_WITH(odd.merge(even), doctest::Contains("another result"));
    even.options.emplace_back("--lockstep");
    CHECK_THROWS_WITH(odd.merge(even), doctest::Contains("another sweep"));
}

TEST_CASE("the plot has a line a series, scaled from zero, and names stay text") {
    SweepResults results = sample_shard();
    results.axes.front().values.front() = "<script>&\x01";
    for (auto& [index, point] : results.points) point.set("throughput", 200 * index);
    const std::string svg = plot_svg(results, "throughput");
    // The area is 480 by 300 from (76, 48), and 3% of each side is left free.
    CHECK(svg.find(R"(<polyline points="90.4 348.0 541.6 248.0")") != std::string::npos);
    CHECK(svg.find(R"(<polyline points="90.4 148.0 541.6 48.0")") != std::string::npos);
    CHECK(svg.find(R"(>&lt;script&gt;&amp;\x01</text>)") != std::string::npos);
}

TEST_CASE("a point is measured from its command on, and an impossible one says why") {
    RunOptions options;
    options.cpus = 2;
    options.exec = {"echo 42 things"};
    const Json point = *measure(options, {"console", "([0-9]+) things"});
    CHECK(point.at("stop").as_string() == "prompt");
    CHECK(point.at("metric").as_number() == 42);
    CHECK(point.at("locks").items().at(0).at("lock").as_string() == "console");
    options.sockets = 3;
    CHECK(measure(options, {})->at("stop").as_string() == "bad-input");
}
