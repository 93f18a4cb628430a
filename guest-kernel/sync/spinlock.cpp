#include "guest-kernel/sync/spinlock.h"

#include "guest-kernel/sys/panic.h"

template class SpinlockOf<BootChoice>;

void SpinlockBase::misused(const char* how) const { panic("spinlock '{}' {}", name(), how); }
