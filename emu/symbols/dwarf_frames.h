// Gathers the variables that a function keeps on its stack. Only this folder's sources include it.
#pragma once

#include "emu/symbols/dwarf_types.h"

namespace smpscope {

// Nothing if the function has no such variable. It gives the new type `name`.
[[nodiscard]] std::optional<FrameLayout> read_frame_layout(Dwarf_Die& function, const std::string& name,
                                                           unsigned pointer_size, TypeTable& types);

}  // namespace smpscope
