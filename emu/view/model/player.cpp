#include "emu/view/model/player.h"

#include <algorithm>
#include <cmath>

#include "emu/view/model/lookup.h"

namespace smpscope::view {
namespace {

constexpr auto speeds = std::to_array<double>({0.25, 0.5, 1, 2, 5, 10, 30, 100, 1000, 10'000, 100'000});
constexpr double shortest_window = 16;
constexpr double seconds_for_one_step = 0.9;  // for the messages of a step that is taken by hand

}  // namespace

const History* Player::history() const { return lock_ ? static_cast<const History*>(lock_.get()) : line_.get(); }

const LineStats* Player::ranked_line() const {
    if (!line_) return nullptr;
    // Memory that held several objects in turn has an entry for each.
    const LineStats* found = nullptr;
    std::size_t entries = 0;
    for (const LineStats& line : recording_.lines()) {
        if (line.line == line_->line() && entries++ <= ranked_as_) found = &line;
    }
    return found;
}

const LockStats* Player::ranked_lock() const {
    for (const LockStats& lock : recording_.locks()) {
        if (lock_ && lock.name == lock_->name() && lock.lock_class == lock_->lock_class()) return &lock;
    }
    return nullptr;
}

const LockStats* Player::lock_in_line() const {
    for (const LockStats& lock : recording_.locks()) {
        for (const LockId instance : lock.instances) {
            if (line_ && line_of(recording_.catalog().locks[instance].physical) == line_->line()) return &lock;
        }
    }
    return nullptr;
}

void Player::choose_hottest() {
    if (const std::optional<LineAddr> line = hottest_line(recording_)) {
        choose_line(*line);
    } else if (!recording_.locks().empty()) {
        choose_lock(recording_.locks().front());
    }
}

void Player::choose_line(const LineStats& line) {
    choose_line(line.line);
    ranked_as_ =
        static_cast<std::size_t>(std::ranges::count(recording_.lines().data(), &line, line.line, &LineStats::line));
}

void Player::choose_line(LineAddr line) {
    ranked_as_ = 0;
    lock_.reset();
    if (!line_ || line_->line() != line) {
        line_.reset();  // a history may be large
        line_ = std::make_unique<LineHistory>(recording_, line);
    }
    arrive();
}

void Player::choose_lock(const LockStats& lock) {
    lock_.reset();
    line_.reset();
    lock_ = std::make_unique<LockHistory>(recording_, lock.name, lock.lock_class);
    line_ = std::make_unique<LineHistory>(recording_, lock_->line());
    arrive();
}

void Player::swap_lock_and_line() {
    if (lock_) {
        lock_.reset();
    } else if (const LockStats* lock = lock_in_line()) {
        lock_ = std::make_unique<LockHistory>(recording_, lock->name, lock->lock_class);
    } else {
        return;
    }
    step_ = history()->last_step_at(cursor_);
    retell();
}

void Player::arrive() {
    step_ = history()->last_step_at(cursor_);
    retell();
    following_ ? catch_up() : go_to_busiest();
}

void Player::go_to_busiest() {
    if (history() == nullptr || history()->steps() == 0) return;
    go_to_step(history()->busiest_step());
    frame_steps_around(*step_);
    phase_ = 1;
}

// Wide enough for each CPU that takes part to have a turn or two. The typical gap between steps sets the width, so
// that one long pause does not squeeze the rest together.
void Player::frame_steps_around(std::size_t step) {
    const History& past = *history();
    const auto cpus = static_cast<std::size_t>(std::popcount(past.cpus_near(step)));
    const std::size_t reach = std::clamp<std::size_t>(cpus * (lock_ ? 3 : 2), 5, lock_ ? 100 : 75);
    std::vector<Cycle> gaps;
    for (std::size_t near = step - std::min(step, reach); near < std::min(past.steps() - 1, step + reach); ++near)
        gaps.push_back(past.cycle(near + 1) - past.cycle(near));
    std::ranges::sort(gaps);

    double length = 1000;
    if (!gaps.empty()) {
        const Cycle longest_counted = 8 * gaps[gaps.size() * 3 / 4] + 200;
        length = 0;
        for (const Cycle gap : gaps) length += static_cast<double>(std::min(gap, longest_counted));
        length = std::max(length, 400.0);
    }
    show({static_cast<double>(past.cycle(step)) - length * (following_ ? 0.85 : 0.45), length});
}

void Player::stop() { playing_ = following_ = false; }

void Player::go_to_step(std::size_t step) {
    stop();
    put_cursor(history()->cycle(step), step);
    phase_ = 0;
    keep_cursor_on_show();
}

void Player::step(i64 count) {
    if (history() == nullptr || history()->steps() == 0) return;
    // From between two steps, the first step back goes to the earlier one.
    const bool is_past_step = step_ && !playing_ && cursor_ > history()->cycle(*step_);
    const i64 from = step_ ? static_cast<i64>(*step_) + (count < 0 && is_past_step ? 1 : 0) : -1;
    go_to_step(static_cast<std::size_t>(std::clamp<i64>(from + count, 0, static_cast<i64>(history()->steps()) - 1)));
}

void Player::seek(Cycle cycle) {
    stop();
    cycle = std::clamp(cycle, recording_.cycles().begin, recording_.cycles().end);
    put_cursor(cycle, history() != nullptr ? history()->last_step_at(cycle) : std::nullopt);
    phase_ = 1;
    keep_cursor_on_show();
}

void Player::put_cursor(Cycle cycle, std::optional<std::size_t> step) {
    cursor_ = cycle;
    if (std::exchange(step_, step) != step || lock_) retell();
}

void Player::retell() {
    moment_ = {};
    const std::optional<std::size_t> line_step = lock_ ? line_->last_step_at(cursor_) : step_;
    if (line_->steps() != 0) moment_.line = line_->stats_near(line_step.value_or(0));
    if (line_step) moment_.event = line_->event(*line_step);
    if (step_) moment_.story = lock_ ? tell(*lock_, *step_) : tell(*line_, *step_, moment_.line);
}

void Player::zoom(double factor, double pivot) {
    const double length = std::max(window_.length * factor, shortest_window);
    show({pivot - (pivot - window_.begin) * length / window_.length, length});
}

void Player::show(TimeWindow window) {
    const auto begin = static_cast<double>(recording_.cycles().begin);
    const double whole = std::max(static_cast<double>(recording_.cycles().length()), shortest_window);
    window_.length = std::clamp(window.length, shortest_window, whole);
    window_.begin = std::max(begin, std::min(window.begin, begin + whole - window_.length));
}

void Player::show_whole_run() { show({0, static_cast<double>(never)}); }

void Player::keep_cursor_on_show() {
    const auto cursor = static_cast<double>(cursor_);
    const double place = (cursor - window_.begin) / window_.length;
    if (place < 0 || place > 1) show({cursor - window_.length * (place < 0 ? 0.7 : 0.3), window_.length});
}

void Player::toggle_playing() {
    if (playing_ || following_) {
        if (playing_ && step_) put_cursor(history()->cycle(*step_), step_);
        phase_ = 1;
        return stop();
    }
    const bool has_steps = history() != nullptr && history()->steps() != 0;
    const bool is_at_end = !has_steps || step_ == history()->steps() - 1;
    if (is_at_end && live_) return follow();
    if (!has_steps) return;
    go_to_step(is_at_end || !step_ ? 0 : *step_);
    playing_ = true;
}

void Player::change_speed(int notches) {
    speed_ = static_cast<std::size_t>(std::clamp<int>(static_cast<int>(speed_) + notches, 0, speeds.size() - 1));
}

double Player::steps_per_second() const { return speeds[speed_]; }

// Playback gives each step the same time, however many cycles lie between them.
void Player::advance(double seconds) {
    if (!playing_) {
        phase_ = std::min(1.0, phase_ + seconds / seconds_for_one_step);
        return;
    }
    double whole_steps = 0;
    phase_ = std::modf(phase_ + seconds * steps_per_second(), &whole_steps);
    const std::size_t step = step_.value_or(0) + static_cast<std::size_t>(whole_steps);
    if (step + 1 >= history()->steps()) {
        if (live_) return follow();
        if (history()->steps() == 0) return stop();
        return go_to_step(history()->steps() - 1);
    }
    const Cycle gap = history()->cycle(step + 1) - history()->cycle(step);
    put_cursor(history()->cycle(step) + static_cast<Cycle>(phase_ * static_cast<double>(gap)), step);
    keep_cursor_on_show();
}

void Player::follow() {
    playing_ = false;
    following_ = live_;
    catch_up();
}

void Player::catch_up() {
    if (line_) line_->catch_up();
    if (lock_) lock_->catch_up();
    if (!following_) return;
    phase_ = 1;
    if (history() == nullptr || history()->steps() == 0) {
        cursor_ = recording_.cycles().end;
        return show_whole_run();
    }
    const std::size_t last = history()->steps() - 1;
    if (step_ == last && cursor_ == history()->cycle(last) && window_.end() > static_cast<double>(cursor_) &&
        window_.begin <= static_cast<double>(cursor_)) {
        return;
    }
    put_cursor(history()->cycle(last), last);
    frame_steps_around(last);
}

void Player::rebuild() {
    if (!line_) return;
    line_ = std::make_unique<LineHistory>(recording_, line_->line());
    if (lock_) lock_ = std::make_unique<LockHistory>(recording_, lock_->name(), lock_->lock_class());
    arrive();
}

}  // namespace smpscope::view
