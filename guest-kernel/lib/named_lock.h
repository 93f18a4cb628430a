// The start of every lock: its name, where smpscope can read it from outside. Reports group locks by name.
#pragma once

#include "guest-kernel/lib/markers.h"

class NamedLock : Pinned {
public:
    [[nodiscard]] const char* name() const { return name_; }

protected:
    constexpr explicit NamedLock(const char* name) : name_(name) {}

    [[gnu::always_inline]] void mark_wait(mark::LockClass lock_class) const {
        mark::lock_wait(this, offsetof(NamedLock, name_), lock_class);
    }

private:
    const char* name_;
};
