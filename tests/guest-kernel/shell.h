// Runs the built program, or QEMU, as a user would.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "emu/base/json.h"
#include "emu/ground/types.h"

namespace smpscope::guest_test {

inline constexpr const char* built_kernel = SMPSCOPE_BINARY_DIR "/guest-kernel/kernel.elf";

using Words = std::vector<std::string>;

Words operator+(Words left, const Words& right);

// SMPSCOPE_FULL_MATRIX=1 in the environment asks for every combination, which takes minutes.
bool full_matrix();

struct Result {
    int status = 0;
    std::string text;  // standard output and standard error

    [[nodiscard]] bool has(std::string_view part) const { return text.find(part) != std::string::npos; }
    // The number after the first occurrence of `label`. The test fails if there is none.
    [[nodiscard]] double number_after(std::string_view label) const;
    [[nodiscard]] unsigned count(std::string_view part) const;
};

Result run_shell(const std::string& line);
Result smpscope(const Words& arguments);
// `smpscope run`, with a limit on cycles so that a hang fails quickly.
Result run_guest(unsigned cpus, const Words& commands, const Words& options = {});
// Types the commands and then `poweroff`. The status is the guest's.
Result run_on_qemu(unsigned cpus, const Words& commands, const std::string& boot_options = "");

Json read_json(const std::string& path);
// The row of that lock in `report locks`.
Json lock_report(const std::string& trace, std::string_view name);

}  // namespace smpscope::guest_test
