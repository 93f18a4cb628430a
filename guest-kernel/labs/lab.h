// What the labs share. A lab forces nothing: its threads just run, and it says afterwards what came of that.
#pragma once

#include "guest-kernel/bench/experiment.h"
#include "guest-kernel/bench/team.h"

enum class Variant : bool { Broken, Fixed };

// Each prints what it measured, and returns whether that shows the fault.
bool list_race_lab(Variant variant);
bool naive_lock_lab(Variant variant);
bool cli_only_lab(Variant variant);
bool peterson_lab(Variant variant);
bool counter_lab(Variant variant);
bool deadlock_lab(Variant variant);
bool irq_deadlock_lab(Variant variant);
bool busy_wait_lab(Variant variant);
bool lost_wakeup_lab(Variant variant);
bool sleep_with_lock_lab(Variant variant);
bool thundering_herd_lab(Variant variant);
bool priority_inversion_lab(Variant variant);
bool false_sharing_lab(Variant variant);

// This one has no fault to show.
void poll_vs_interrupt_lab();

// Work of uneven length. Without it, threads on a deterministic machine can fall into step and never collide.
class UnevenWork {
public:
    explicit UnevenWork(u32 seed) : state_(seed + 1) {}

    void up_to(u32 cycles) {
        state_ = state_ * 1664525 + 1013904223;
        spin_for((state_ >> 12) % cycles);
    }

private:
    u32 state_;
};

// Returns whether any were lost.
inline bool report_lost_updates(const char* what, u32 made, u32 counted) {
    say("{}: {} updates made, {} counted, {} lost\n", what, made, counted, made - counted);
    return counted != made;
}
