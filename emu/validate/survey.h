// Measures jobs on hardware that has other things to do.
//
// Trials are short, so most miss the interruptions, and one in which a thread lost its CPU is so long that it stands
// out. The jobs take turns in rounds, so that a slow spell, or a change of clock speed, falls on all of them alike.
#pragma once

#include <map>

#include "emu/validate/hardware.h"

namespace smpscope::validate {

struct Measurement {
    double nanoseconds = 0;  // of one operation: the median over the rounds
    double noise = 0;        // half the distance between the rounds' quartiles, as a share of that
    double lost = 0;         // the share of the trials that were interrupted
};

// From the trials of each round, of which there is at least one.
Measurement summarize(std::vector<std::vector<double>> rounds);

class Survey {
public:
    Survey(Hardware& hardware, unsigned rounds) : hardware_(hardware), rounds_(rounds) {}

    void add(const std::string& name, const Job& job, Distance distance = Distance::Local);
    // Runs the jobs that have been added since the last call.
    void take();
    [[nodiscard]] const Measurement& operator[](const std::string& name) const { return results_.at(name); }

    [[nodiscard]] Hardware& hardware() const { return hardware_; }
    // Reasons not to trust the results, a sentence each.
    [[nodiscard]] std::vector<std::string> warnings() const;

private:
    struct Entry {
        std::string name;
        Job job;
        Distance distance;
    };

    Hardware& hardware_;
    unsigned rounds_;
    std::vector<Entry> waiting_;
    std::map<std::string, Measurement> results_;
    // Of the rounds, for the job that lost most. A virtual machine's CPUs move between the real ones, and a round in
    // which the two threads are nearer or farther than usual does not count.
    double moved_share_ = 0;
};

}  // namespace smpscope::validate
