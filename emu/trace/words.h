// The words for the values of events. They are the same in reports, JSON, exports and the viewer.
#pragma once

#include <string_view>

#include "emu/trace/catalog.h"

namespace smpscope {

[[nodiscard]] std::string_view word_for(Mesi state);  // "I", "S", "E", "M"
[[nodiscard]] std::string_view word_for(AccessKind kind);
[[nodiscard]] std::string_view word_for(Source source);
[[nodiscard]] std::string_view word_for(Distance distance);
[[nodiscard]] std::string_view word_for(ReleaseCause cause);
[[nodiscard]] std::string_view word_for(CpuMode mode);
[[nodiscard]] std::string_view word_for(ControlKind kind);
[[nodiscard]] std::string_view word_for(IpiKind kind);
[[nodiscard]] std::string_view word_for(LockOp op);
[[nodiscard]] std::string_view word_for(LockClass lock_class);
[[nodiscard]] std::string_view word_for(ThreadOp op);
[[nodiscard]] std::string_view word_for(CyclePart part);

}  // namespace smpscope
