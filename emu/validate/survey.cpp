#include "emu/validate/survey.h"

#include <algorithm>
#include <utility>

#include "emu/base/error.h"
#include "emu/base/text.h"
#include "emu/validate/probes.h"

namespace smpscope::validate {
namespace {

// A time slice of another process is far longer than any trial.
constexpr double interrupted = 8;

bool is_near(double a, double b) {
    constexpr double most = 1.3;
    return a <= b * most && b <= a * most;
}

// The value that has the most others near it, of those that were not interrupted.
double most_usual(std::vector<double> values) {
    std::erase_if(values, [longest = interrupted * quantile(values, 0.1)](double value) { return value > longest; });
    return std::ranges::max(values, {}, [&](double value) {
        return std::ranges::count_if(values, [value](double other) { return is_near(value, other); });
    });
}

}  // namespace

Measurement summarize(std::vector<std::vector<double>> rounds) {
    std::vector<double> all, medians;
    for (const std::vector<double>& trials : rounds) all.insert(all.end(), trials.begin(), trials.end());
    const double longest = interrupted * quantile(all, 0.1);
    std::size_t lost = 0;
    for (std::vector<double>& trials : rounds) {
        lost += std::erase_if(trials, [longest](double time) { return time > longest; });
        if (!trials.empty()) medians.push_back(quantile(trials, 0.5));
    }
    const double median = quantile(medians, 0.5);
    return {median, (quantile(medians, 0.75) - quantile(medians, 0.25)) / 2 / median,
            static_cast<double>(lost) / static_cast<double>(all.size())};
}

void Survey::add(const std::string& name, const Job& job, Distance distance) {
    waiting_.push_back({name, job, distance});
}

void Survey::take() {
    struct Run {
        std::vector<double> trials;
        double before = 0, after = 0;  // the time of ping-pong, for a job with two threads
    };
    const std::vector<Entry> entries = std::exchange(waiting_, {});
    std::vector<std::vector<Run>> runs(entries.size());
    std::map<Distance, std::vector<double>> gaps;
    const auto measure_gap = [&](Distance distance) {
        return gaps[distance].emplace_back(std::ranges::min(hardware_.run(ping_pong_probe(), distance)));
    };
    for (unsigned round = 0; round < rounds_; ++round) {
        for (std::size_t n = 0; n < entries.size(); ++n) {
            const auto& [name, job, distance] = entries[n];
            Run& run = runs[n].emplace_back();
            if (job.threads > 1) run.before = gaps.contains(distance) ? gaps[distance].back() : measure_gap(distance);
            run.trials = hardware_.run(job, distance);
            if (job.threads > 1) run.after = measure_gap(distance);
        }
    }

    for (std::size_t n = 0; n < entries.size(); ++n) {
        const double usual = entries[n].job.threads > 1 ? most_usual(gaps[entries[n].distance]) : 0;
        const auto has_moved = [usual](double gap) { return !is_near(gap, usual) && gap < interrupted * usual; };
        std::vector<std::vector<double>> steady, all;
        for (const Run& run : runs[n]) {
            all.push_back(run.trials);
            if (!has_moved(run.before) && !has_moved(run.after)) steady.push_back(run.trials);
        }
        moved_share_ = std::max(moved_share_, 1 - static_cast<double>(steady.size()) / rounds_);
        results_[entries[n].name] = summarize(steady.empty() ? all : steady);
    }
}

std::vector<std::string> Survey::warnings() const {
    constexpr double most_noise = 0.1, most_lost = 0.25;
    std::vector<std::string> warnings, noisy;
    double lost = 0;
    for (const auto& [name, result] : results_) {
        if (result.noise > most_noise) noisy.push_back(fmt::format("{} +-{:.0f}%", name, 100 * result.noise));
        lost = std::max(lost, result.lost);
    }
    if (!noisy.empty()) {
        warnings.push_back(fmt::format(
            "the host is too noisy for good figures ({}): stop other work, or give more --rounds", join(noisy, "; ")));
    }
    if (lost > most_lost) {
        warnings.push_back(
            fmt::format("the host is busy: other work interrupted up to {:.0f}% of a job's trials, which are left out",
                        100 * lost));
    }
    if (moved_share_ > most_lost) {
        warnings.push_back(
            fmt::format("the two CPUs were not at their usual distance in {:.0f}% of the rounds, which are left out: a "
                        "hypervisor may be moving them",
                        100 * moved_share_));
    }
    if (std::ranges::count(hardware_.facts().has_peer, true) == 0) {
        warnings.emplace_back("only one core can be used, so nothing between cores is measured");
    }
    return warnings;
}

}  // namespace smpscope::validate
