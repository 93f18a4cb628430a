// Knows which instructions are markers or entries of a lock profile's functions, and notes what a core holds when it
// runs one, or returns from one. This happens inside a window, so it changes nothing that another core's probe reads.
#pragma once

#include <vector>

#include "cpu/core.h"
#include "emu/record/call_stacks.h"
#include "emu/record/firing.h"
#include "emu/record/guest_files.h"
#include "emu/record/profile_check.h"

namespace smpscope {

class Probes {
public:
    Probes(const GuestFiles& files, CallStacks& calls) : files_(files), calls_(calls), check_(files) {}

    [[nodiscard]] bool wanted(const CodeSite& site) const;
    [[nodiscard]] bool leaves_function(const CodeSite& site, VirtAddr target) const;

    // Appends what fires at the site. Programs may agree in the site's line; `likely_program` is then the one meant.
    void fire(const Core& core, const CodeSite& site, std::size_t likely_program, std::vector<Firing>& firings);
    void fire_return(const Core& core, const CodeSite& site, const OpenCall& call, std::vector<Firing>& firings);

    [[nodiscard]] const ProfileCheck& profile_check() const { return check_; }

private:
    [[nodiscard]] std::span<const Marker> markers_at(const CodeSite& site, std::size_t likely_program) const;
    [[nodiscard]] const Hook* hook_at(const CodeSite& site) const;
    void fire_hook(const Core& core, const CodeSite& site, const Hook& hook, std::vector<Firing>& firings);

    const GuestFiles& files_;
    CallStacks& calls_;
    ProfileCheck check_;
};

}  // namespace smpscope
