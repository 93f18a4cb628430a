// Finds the line or the lock that a user names. An InputError gives the cause and the nearest name.
#pragma once

#include <optional>
#include <string>

#include "emu/view/model/recording.h"

namespace smpscope::view {

// `text` is a virtual or physical address, or a variable or field, with * and ? as in a shell. Of several lines the
// costliest is taken.
[[nodiscard]] LineAddr find_line(const Recording& recording, const std::string& text);
[[nodiscard]] const LockStats& find_lock(const Recording& recording, const std::string& pattern);

// The costliest line. Where none moves between cores, as with one CPU, the line of data with the most events.
[[nodiscard]] std::optional<LineAddr> hottest_line(const Recording& recording);

}  // namespace smpscope::view
