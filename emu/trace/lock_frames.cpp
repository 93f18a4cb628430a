#include "emu/trace/lock_frames.h"

#include <algorithm>
#include <optional>

namespace smpscope {
namespace {

using Frames = std::span<const Frame>;

// The frames from the innermost up to the call at `call`, which is left out.
std::optional<Frames> inside(Frames frames, CodeAddress call) {
    const auto found = std::ranges::find(frames, call, &Frame::address);
    if (found == frames.end() || found == frames.begin()) return std::nullopt;
    return Frames(frames.begin(), found);
}

// How many frames of each stack are the lock's own. Nothing if the lock was handed to another thread.
std::optional<std::pair<std::size_t, std::size_t>> count_own(Frames acquiring, Frames releasing) {
    // Below the innermost call that both have, both are in the function that it called, unless that made a tail call.
    bool has_common_call = false;
    for (const Frame& frame : acquiring) {
        const auto taking = inside(acquiring, frame.address);
        const auto giving = inside(releasing, frame.address);
        if (!taking || !giving) continue;
        acquiring = *taking;
        releasing = *giving;
        has_common_call = true;
        break;
    }
    if (acquiring.empty() || releasing.empty()) return std::nullopt;
    const auto differ =
        std::mismatch(acquiring.rbegin(), acquiring.rend(), releasing.rbegin(), releasing.rend(),
                      [](const Frame& one, const Frame& other) { return one.function == other.function; });
    const auto common = static_cast<std::size_t>(differ.first - acquiring.rbegin());
    if (common == 0 && !has_common_call) return std::nullopt;
    return std::pair(acquiring.size() - std::max<std::size_t>(common, 1),
                     releasing.size() - std::max<std::size_t>(common, 1));
}

}  // namespace

void LockFrames::learn(HoldSites hold, std::span<const Frame> acquiring, std::span<const Frame> releasing) {
    const auto own = count_own(acquiring, releasing);
    note(hold.acquired_at, acquiring, own ? static_cast<u32>(own->first) : unknown);
    note(hold.released_at, releasing, own ? static_cast<u32>(own->second) : unknown);
}

void LockFrames::note(StackId stack, std::span<const Frame> frames, u32 own) {
    if (stack >= own_.size()) own_.resize(stack + 1, unseen);
    if (own >= own_[stack]) return;
    own_[stack] = own;
    if (own == unknown) return;
    std::size_t node = 0;
    for (const Frame& frame : frames.first(own)) {
        node = edges_.try_emplace({node, std::string(frame.function), frame.line}, ends_.size()).first->second;
        if (node == ends_.size()) ends_.push_back(false);
    }
    ends_[node] = true;
}

// For a wait that never ended, a semaphore, or a lock that another thread releases. It goes by the stacks that begin
// alike. Failing that, a marker stands in the lock's own function, and so does the entry of a profile's function.
std::size_t LockFrames::guess(std::span<const Frame> frames) const {
    std::size_t node = 0, alike = 0, whole = 0;
    for (; alike < frames.size(); ++alike) {
        const auto edge = edges_.find({node, std::string(frames[alike].function), frames[alike].line});
        if (edge == edges_.end()) break;
        node = edge->second;
        if (ends_[node]) whole = alike + 1;
    }
    if (whole != 0) return whole;
    const auto is_marker = [](const Frame& frame) { return frame.function.starts_with("mark::"); };
    const auto markers = static_cast<std::size_t>(std::ranges::find_if_not(frames, is_marker) - frames.begin());
    return markers != 0 || frames.front().offset == 0 ? std::max(alike, markers) + 1 : alike;
}

std::vector<Frame> LockFrames::without_own(StackId stack, std::vector<Frame> frames) const {
    if (frames.empty()) return frames;
    const std::size_t own = stack < own_.size() && own_[stack] < unknown ? own_[stack] : guess(frames);
    frames.erase(frames.begin(), frames.begin() + static_cast<std::ptrdiff_t>(std::min(own, frames.size() - 1)));
    return frames;
}

}  // namespace smpscope
