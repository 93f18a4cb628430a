#include "emu/report/progress.h"

#include <unistd.h>

#include "emu/base/file.h"
#include "emu/report/page.h"

namespace smpscope {

using namespace std::chrono_literals;

Progress::Progress(std::string label, bool wanted)
    : label_(std::move(label)),
      next_(std::chrono::steady_clock::now() + 500ms),
      enabled_(wanted && isatty(STDERR_FILENO) != 0) {}

Progress::~Progress() { erase(); }

void Progress::show(double fraction) {
    const auto now = std::chrono::steady_clock::now();
    if (!enabled_ || now < next_) return;
    next_ = now + 100ms;
    visible_ = true;
    write_fully(STDERR_FILENO, fmt::format("\r{} [{:<20}] {:3.0f}%", label_, bar(fraction, 20), 100 * fraction));
}

void Progress::erase() {
    if (std::exchange(visible_, false)) write_fully(STDERR_FILENO, "\r\x1b[K");
}

}  // namespace smpscope
