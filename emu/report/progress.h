// One line on standard error that shows how far a slow job has got. It appears only on a terminal, after half a second.
#pragma once

#include <chrono>
#include <string>

namespace smpscope {

class Progress {
public:
    explicit Progress(std::string label, bool wanted = true);
    ~Progress();
    Progress(const Progress&) = delete;
    Progress& operator=(const Progress&) = delete;

    void show(double fraction);
    // Before anything else is printed.
    void erase();

private:
    std::string label_;
    std::chrono::steady_clock::time_point next_;
    bool enabled_;
    bool visible_ = false;
};

}  // namespace smpscope
