// Settings of the form NAME=NUMBER on a benchmark's command line.
#pragma once

#include "guest-kernel/lib/format.h"

struct Setting {
    const char* name;
    u32& value;  // holds the default beforehand
    u32 least;
    u32 most;
    const char* meaning;
};

// Applies one word such as "hold=100". If it cannot, it tells `complain` why and what the settings are.
[[nodiscard]] bool apply_setting(StringView word, Span<const Setting> settings, TextSink complain);

void describe_settings(Span<const Setting> settings, TextSink sink);
