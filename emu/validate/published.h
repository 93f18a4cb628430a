// The model against published measurements of real machines.
#pragma once

#include <string>
#include <vector>

namespace smpscope::validate {

// A figure that a machine file was given, or fitted to, can only show that the model does as it is told.
enum class Role : unsigned char { Calibration, Validation };

struct Comparison {
    std::string what;
    std::string machine;
    double model = 0;
    double low = 0, high = 0;  // of the reference; the same unless its source gives a range
    double tolerance = 0;      // as a share of the reference

    // As a share of the nearest end of the reference; 0 within it.
    [[nodiscard]] double error() const;
    [[nodiscard]] bool holds() const;
};

struct Section {
    std::string title;
    Role role = Role::Calibration;
    std::string unit;
    std::string source;
    std::vector<Comparison> rows{};
};

std::vector<Section> compare_with_published();

// A lock that all threads want all the time, on one socket of haswell-ep.
struct HandOff {
    unsigned threads = 0;
    double ticket = 0, mcs = 0;  // cycles from one holder to the next
};

struct Claim {
    std::string text;
    bool holds = false;
};

struct LockShapes {
    std::vector<HandOff> hand_offs;
    std::vector<Claim> claims;
};

LockShapes measure_lock_shapes();

}  // namespace smpscope::validate
