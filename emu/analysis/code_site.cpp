#include "emu/analysis/code_site.h"

#include <algorithm>

#include "emu/symbols/names.h"

namespace smpscope {
namespace {

bool is_inlined_helper(const Frame& frame) {
    if (!frame.inlined || frame.file == nullptr) return false;
    return frame.file->path.starts_with("/usr/") ||
           base_name(frame.file->path).find("atomic") != std::string_view::npos;
}

}  // namespace

CallPath author_of_access(std::vector<Frame> frames) {
    frames.erase(frames.begin(), std::ranges::find_if_not(frames, is_inlined_helper));
    return frames;
}

}  // namespace smpscope
