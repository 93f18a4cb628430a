#include "cache/private_caches.h"

#include <algorithm>
#include <utility>

namespace smpscope {

void PrivateCaches::bring_data(L2Way& way) {
    const LineAddr line = line_in(way);
    DataWay& victim = l1d_.least_recently_used(line);
    if (l1d_.holds_line(victim)) drop_data(*victim.l2);
    l1d_.fill(victim, line, 0);
    victim.l2 = &way;
    way.in_l1d = &victim;
}

CodeWay& PrivateCaches::use_code(L2Way& way, Tick now) {
    if (!way.in_l1i) {
        const LineAddr line = line_in(way);
        CodeWay& victim = l1i_.least_recently_used(line);
        if (l1i_.holds_line(victim)) drop_code(*victim.l2, true);
        l1i_.fill(victim, line, now);
        victim.l2 = &way;
        way.in_l1i = &victim;
        unfilter(way);  // the next store to the line must take the slow path, which notices that it changes code
    }
    way.in_l1i->last_use = now;
    return *way.in_l1i;
}

void PrivateCaches::drop_data(L2Way& way) {
    unfilter(way);
    way.last_use = std::max(way.last_use, way.in_l1d->last_use);
    way.touched |= way.in_l1d->touched;
    l1d_.erase(*std::exchange(way.in_l1d, nullptr));
}

void PrivateCaches::drop_code(L2Way& way, bool replaced) {
    owner_.on_code_lost(*way.in_l1i, replaced);
    way.last_use = std::max(way.last_use, way.in_l1i->last_use);
    l1i_.erase(*std::exchange(way.in_l1i, nullptr));
}

// The L2 does not see L1 hits. It spares the lines that an L1 holds, or it would evict the hottest ones first.
L2Way& PrivateCaches::victim(LineAddr line) const {
    constexpr u64 spared = u64{1} << 63;
    return l2_.victim(line, [](const L2Way& way) {
        return way.last_use | (u64{way.in_l1d != nullptr} | u64{way.in_l1i != nullptr}) * spared;
    });
}

void PrivateCaches::demote(L2Way& way, Mesi state) {
    way.state = state;
    if (state != Mesi::Invalid) return unfilter(way);
    if (way.in_l1d) drop_data(way);
    if (way.in_l1i) drop_code(way);
    l2_.erase(way);
}

Touched PrivateCaches::take_touched(L2Way& way) {
    Touched touched = std::exchange(way.touched, {});
    if (way.in_l1d) touched |= std::exchange(way.in_l1d->touched, {});
    return touched;
}

}  // namespace smpscope
