// Checks a lock profile against what the guest does, since a profile that is wrong gives figures that look good.
#pragma once

#include <string>
#include <vector>

#include "cpu/core.h"
#include "emu/record/guest_files.h"

namespace smpscope {

class ProfileCheck {
public:
    explicit ProfileCheck(const GuestFiles& files) : files_(files), counts_(files.profile.hooks.size()) {}

    // At the entry of a hook's function. False for the functions of locks, once the profile has proved wrong.
    [[nodiscard]] bool accepts_call(const Core& core, const Hook& hook, u64 argument);
    void note_return(const Hook& hook, bool has_lock) {
        ++counts_of(hook).returns;
        counts_of(hook).acquisitions += has_lock ? 1 : 0;
    }

    [[nodiscard]] bool has_failed() const { return !failure_.empty(); }
    // For the end of a run.
    [[nodiscard]] std::vector<std::string> warnings() const;

private:
    struct Counts {
        u64 calls = 0;
        u64 returns = 0;
        u64 acquisitions = 0;
        bool locks_a_word = false;  // in its first call
    };

    Counts& counts_of(const Hook& hook) {
        return counts_[static_cast<std::size_t>(&hook - files_.profile.hooks.data())];
    }
    void check_argument(const Core& core, const Hook& hook, u64 argument);
    [[nodiscard]] std::string name_of(const Hook& hook) const;

    const GuestFiles& files_;
    std::vector<Counts> counts_;  // by hook
    std::string failure_;
};

}  // namespace smpscope
