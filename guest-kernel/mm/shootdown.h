// Keeps the TLBs right. Hardware keeps caches coherent but not TLBs, so a CPU that takes a page away has to
// interrupt every CPU that may remember it, and wait until each has flushed.
#pragma once

#include "guest-kernel/lib/types.h"

// Stands for the directory that has only the kernel in it.
constexpr u32 no_page_directory = 0;

// Loads a directory on this CPU, and notes that. Interrupts are off.
void use_page_directory(u32 directory);

// Interrupts must be on: two CPUs that waited for each other with interrupts off would wait for ever.
void shoot_down_tlbs(u32 directory);
void handle_flush_request();

u32 shootdown_count();
