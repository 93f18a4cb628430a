// How long accesses take, by who served them.
#pragma once

#include <array>
#include <string>

#include "emu/analysis/histogram.h"
#include "emu/trace/sink.h"

namespace smpscope {

struct LatencyClass {
    Source source = Source::L1;
    Distance distance = Distance::Local;
    bool hitm = false;
    Histogram service;  // the latency without the queueing
    Histogram queued;
    Histogram latency;
};

struct LatencyReport {
    std::vector<LatencyClass> classes;  // those that occurred, nearest source first
    Histogram latency;                  // of all
};

class LatencyAnalysis final : public EventSink {
public:
    void on_access(const AccessEvent& access) override;
    [[nodiscard]] LatencyReport report() const;

private:
    static constexpr std::size_t sources = static_cast<std::size_t>(Source::Device) + 1;
    static constexpr std::size_t distances = static_cast<std::size_t>(Distance::OtherSocket) + 1;

    std::array<LatencyClass, sources * distances * 2> classes_;
    Histogram all_;
};

}  // namespace smpscope
