// Markers for a kernel that has none: a TOML file names its lock and thread functions. See docs/reports.md.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "emu/base/toml.h"
#include "emu/symbols/image.h"

namespace smpscope {

// The numbers of docs/markers.md, and one that only profiles have.
enum class MarkedLockClass : u8 { Spin, Sleep, Reader, Semaphore, SpinReader };
inline constexpr u64 no_offset = 0xffffffff;

// What a call of one function stands for. Its first argument is the lock, thread, channel, message or page.
struct Hook {
    enum class Role : u8 { Acquire, TryAcquire, SlowPath, Release, Switch, Scheduler, Sleep, Wakeup, Panic, FreePage };

    VirtAddr address = 0;
    u64 size = 0;
    Role role = Role::Acquire;
    MarkedLockClass lock_class = MarkedLockClass::Spin;
    u64 name_offset = no_offset;  // in a lock, of a pointer to its name; in a thread, of the name itself
    u64 pid_offset = no_offset;
};

struct LockProfile {
    std::string name;
    std::optional<u8> argument_register;  // of the first argument; otherwise that is on the stack
    std::vector<Hook> hooks;              // by address
};

// Looks the document's functions and fields up in the kernel. Those that this build of it lacks are left out, but a
// profile with no lock function left is refused.
[[nodiscard]] LockProfile resolve_lock_profile(const std::string& name, const TomlNode& document, const Image& kernel);

// `wanted` is a built-in profile's name, a file, "none", or empty for the built-in one that fits the kernel's symbols.
[[nodiscard]] LockProfile choose_lock_profile(const std::string& wanted, const Image& kernel);

}  // namespace smpscope
