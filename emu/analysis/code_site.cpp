#include "emu/analysis/code_site.h"

#include <algorithm>
#include <array>
#include <cctype>

#include "emu/base/text.h"
#include "emu/symbols/names.h"

namespace smpscope {
namespace {

// "TicketLock::try_lock" has ticket, lock, try and lock.
std::vector<std::string> words_of(std::string_view name) {
    std::string spaced;
    for (const char character : name) {
        const auto byte = static_cast<unsigned char>(character);
        if (std::isupper(byte) != 0) spaced += ' ';
        spaced += std::isalpha(byte) != 0 ? character : ' ';
    }
    return split(lower_case(spaced), ' ');
}

bool is_lock_code(std::string_view function) {
    constexpr auto telling =
        std::to_array<std::string_view>({"lock", "locked", "unlock", "trylock", "spinlock", "sleeplock", "rwlock",
                                         "rwsem", "mutex", "semaphore", "monitor", "guard"});
    // These are common words, and count only as whole names.
    constexpr auto whole = std::to_array<std::string_view>({"acquire", "release", "acquiresleep", "releasesleep"});
    if (function.starts_with("mark::") || std::ranges::count(whole, function) != 0) return true;
    return std::ranges::any_of(words_of(function),
                               [&](const std::string& word) { return std::ranges::count(telling, word) != 0; });
}

bool is_inlined_helper(const Frame& frame) {
    if (!frame.inlined || frame.file == nullptr) return false;
    return frame.file->path.starts_with("/usr/") ||
           base_name(frame.file->path).find("atomic") != std::string_view::npos;
}

}  // namespace

CallPath caller_of_lock(std::vector<Frame> frames) {
    if (frames.size() < 2) return frames;
    // The first frame has the marker, whatever it is called.
    const auto caller = std::find_if(frames.begin() + 1, frames.end() - 1,
                                     [](const Frame& frame) { return !is_lock_code(frame.function); });
    frames.erase(frames.begin(), caller);
    return frames;
}

CallPath author_of_access(std::vector<Frame> frames) {
    frames.erase(frames.begin(), std::ranges::find_if_not(frames, is_inlined_helper));
    return frames;
}

}  // namespace smpscope
