#include "emu/analysis/sharing.h"

#include <algorithm>
#include <utility>

namespace smpscope {
namespace {

// A line is used in a few ways, unless it is a buffer's. Once a list has this many, its last entry takes the rest.
constexpr std::size_t most_patterns = 48;

template <class Pattern>
Pattern& find_or_add(std::vector<Pattern>& patterns, auto matches) {
    const auto found = std::ranges::find_if(patterns, matches);
    if (found != patterns.end()) return *found;
    return patterns.size() < most_patterns ? patterns.emplace_back() : patterns.back();
}

}  // namespace

SharedLine::Holder& SharedLine::holder(CpuId cpu) {
    const int position = std::popcount(cpus_ & (only(cpu) - 1));
    if ((cpus_ & only(cpu)) == 0) {
        cpus_ |= only(cpu);
        Holder& added = *holders_.emplace(holders_.begin() + position);
        added.owed = added.fresh = written_;
    }
    return holders_[static_cast<std::size_t>(position)];
}

void SharedLine::on_release(const LineRelease& release) {
    Holder& giver = holder(release.cpu);
    const bool is_end = release.cause == ReleaseCause::StillHeld;
    if (std::exchange(giver.has_ended, is_end) && is_end) return;
    close_tenure(giver, release.cpu, release.touched);
    if (release.touched.written != 0) {
        written_ |= release.touched.written;
        for (Holder& other : holders_) {
            if (&other == &giver) continue;
            other.owed |= release.touched.written;
            other.fresh |= release.touched.written;
        }
    }

    const ByteMask read = giver.read | release.touched.read;
    giver.read = release.after == Mesi::Invalid ? 0 : read;
    giver.lost = release.cause == ReleaseCause::PeerWrite;
    if (giver.lost && release.by != no_cpu) {
        Holder& taker = holder(release.by);
        taker.robbed |= read;
        taker.took_at = release.cycle;
    }
}

bool SharedLine::on_transaction(const AccessEvent& access) {
    Holder& core = holder(access.cpu);
    core.has_ended = false;
    const bool had_lost = std::exchange(core.lost, false);
    if (!had_lost && !access.is_hitm() && core.took_at != access.cycle) return false;
    ++core.open_transfers;
    const ByteMask bytes = access.size == 0 ? 0 : bytes_of(access.physical, access.size);
    (access.writes() ? core.asked.written : core.asked.read) |= bytes;
    return true;
}

void SharedLine::close_tenure(Holder& core, CpuId cpu, Touched touched) {
    touched |= std::exchange(core.asked, {});
    const ByteMask used = touched.read | touched.written;
    if (used != 0) {
        UsePattern& use = find_or_add(uses_, [&](const UsePattern& known) { return known.touched == touched; });
        use.touched |= touched;
        use.cpus |= only(cpu);
        ++use.count;
    }

    const u32 transfers = std::exchange(core.open_transfers, 0);
    const ByteMask robbed = std::exchange(core.robbed, 0);
    if (transfers == 0) return;
    const ByteMask disturbing = std::exchange(core.fresh, 0) | robbed;
    if ((used & core.owed) != 0 || (touched.written & robbed) != 0) {
        true_transfers_ += transfers;
        core.owed = 0;
        return;
    }
    false_transfers_ += transfers;
    LineConflict& conflict = find_or_add(conflicts_, [&](const LineConflict& known) { return known.used == used; });
    conflict.used |= used;
    conflict.disturbing |= disturbing & ~used;
    conflict.count += transfers;
}

void SharedLine::settle() {
    for_each_bit(cpus_, [&](CpuId cpu) { close_tenure(holder(cpu), cpu, {}); });
}

}  // namespace smpscope
