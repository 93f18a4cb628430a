// Picks, from a stack, the frame that a person would call "the code that did it".
#pragma once

#include <string>
#include <vector>

#include "emu/symbols/symbols.h"

namespace smpscope {

// That frame and its callers. It points into the catalog.
using CallPath = std::vector<Frame>;

// Leaves out the inlined frames of atomics and of the standard library.
[[nodiscard]] CallPath author_of_access(std::vector<Frame> frames);

}  // namespace smpscope
