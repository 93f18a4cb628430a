// Tells which threads one wakeup has woken together. They then all want the lock under which they slept.
#pragma once

#include <array>
#include <unordered_map>
#include <vector>

#include "emu/trace/events.h"

namespace smpscope {

class Herds {
public:
    // A wakeup's threads are those that its CPU makes ready before it does anything else with threads.
    void follow(const ThreadEvent& event) {
        if (event.op == ThreadOp::Publish || event.op == ThreadOp::Observe) return;
        Wakeup& wakeup = wakeups_[event.cpu];
        if (event.op == ThreadOp::Sleep) herd_of_.erase(event.thread);
        if (event.op != ThreadOp::Ready) {
            wakeup.is_open = event.op == ThreadOp::Wakeup;
            wakeup.threads.clear();
        } else if (wakeup.is_open && wakeup.threads.size() < largest_herd) {
            wakeup.threads.push_back(event.subject);
            for (const u64 thread : wakeup.threads) herd_of_[thread] = static_cast<u32>(wakeup.threads.size());
        }
    }

    // How many threads were woken with this one, itself included, since it last slept. 0 if it is not known.
    [[nodiscard]] u32 size_of(u64 thread) const {
        const auto found = herd_of_.find(thread);
        return found == herd_of_.end() ? 0 : found->second;
    }

private:
    static constexpr std::size_t largest_herd = 256;
    struct Wakeup {
        bool is_open = false;
        std::vector<u64> threads;
    };

    std::array<Wakeup, max_cpus> wakeups_;
    std::unordered_map<u64, u32> herd_of_;
};

}  // namespace smpscope
