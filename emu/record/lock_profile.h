// Markers for a kernel that has none: a TOML file names its lock and thread functions. See docs/names.md.
#pragma once

#include <algorithm>
#include <optional>
#include <string>
#include <vector>

#include "cpu/registers.h"
#include "emu/base/toml.h"
#include "emu/symbols/image.h"

namespace smpscope {

// The numbers of docs/markers.md, and one that only profiles have.
enum class MarkedLockClass : u8 { Spin, Sleep, Reader, Semaphore, SpinReader };
inline constexpr u64 no_offset = 0xffffffff;

inline constexpr auto argument_registers =
    std::to_array<std::pair<const char*, u8>>({{"rdi", DI}, {"eax", AX}, {"ecx", CX}, {"edx", DX}, {"rcx", CX}});

// What a call of one function stands for. Its first argument is the lock, thread, channel, message or page.
struct Hook {
    enum class Role : u8 { Acquire, TryAcquire, Release, Switch, Scheduler, Sleep, Wakeup, Panic, FreePage };

    VirtAddr address = 0;
    u64 size = 0;
    Role role = Role::Acquire;
    MarkedLockClass lock_class = MarkedLockClass::Spin;
    u64 name_offset = no_offset;  // in a lock, of a pointer to its name; in a thread, of the name itself
    u64 pid_offset = no_offset;
    unsigned table = 0;  // which [[lock]] names it

    [[nodiscard]] bool waits() const { return role <= Role::TryAcquire; }
    [[nodiscard]] bool is_of_lock() const { return role <= Role::Release; }
    [[nodiscard]] bool spins() const {
        return lock_class == MarkedLockClass::Spin || lock_class == MarkedLockClass::SpinReader;
    }
};

struct LockProfile {
    std::string name;
    std::optional<u8> argument_register;  // of the first argument; otherwise that is on the stack
    std::vector<Hook> hooks;              // by address
    bool is_built_in = false;

    // Otherwise they are discovered.
    [[nodiscard]] bool has_spinlocks() const {
        return std::ranges::any_of(hooks, [](const Hook& hook) { return hook.is_of_lock() && hook.spins(); });
    }
};

// Looks the document's functions and fields up in the kernel. Those that this build of it lacks are left out, but a
// profile whose lock functions are all missing is refused. Spinlocks whose functions the compiler has inlined or cloned
// are left out too, for discovery to find.
[[nodiscard]] LockProfile resolve_lock_profile(const std::string& name, const TomlNode& document, const Image& kernel,
                                               bool is_built_in = false);

// `wanted` is a built-in profile's name, a file, "none", or empty for the built-in one that fits the kernel's symbols.
[[nodiscard]] LockProfile choose_lock_profile(const std::string& wanted, const Image& kernel);

}  // namespace smpscope
