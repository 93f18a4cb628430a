// Reads call stacks and strings out of a guest, without its noticing.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "cpu/core.h"

namespace smpscope {

inline constexpr unsigned deepest_stack = 24;

// The register, cut to the width of a pointer in the core's mode.
[[nodiscard]] u64 register_value(const Core& core, unsigned number);
// The linear address that the stack pointer stands for.
[[nodiscard]] VirtAddr stack_top(const Core& core);
// The nth word above the stack pointer.
[[nodiscard]] std::optional<u64> stack_word(const Core& core, unsigned n);

// Whether the function has its frame, or the return address is on top of the stack, as at its entry and its `ret`.
enum class FrameState : u8 { Built, Absent };

// Appends the core's pc, then the return addresses along the chain of frame pointers. Code without frame pointers
// gives addresses that are not code, which the caller has to drop.
void walk_stack(const Core& core, FrameState frame, std::vector<u64>& addresses);
// The same from the frame at `pointer` on, which must lie above `top`.
void follow_frame_pointers(const Core& core, VirtAddr pointer, VirtAddr top, std::vector<u64>& addresses);

// These two are for what no other core writes meanwhile, such as names. An unreadable address gives 0, or the text up
// to it.
[[nodiscard]] u64 peek_number(const Core& core, VirtAddr address, unsigned size);
[[nodiscard]] std::string peek_string(const Core& core, VirtAddr address, std::size_t longest);

[[nodiscard]] inline unsigned pointer_size(const Core& core) { return core.mode() == CpuMode::Long ? 8 : 4; }

}  // namespace smpscope
