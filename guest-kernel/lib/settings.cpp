#include "guest-kernel/lib/settings.h"

bool apply_setting(StringView word, Span<const Setting> settings, TextSink complain) {
    StringView text = word.after(word.starts_with("--") ? 2 : 0);
    const StringView name = text.take_until('=');
    for (const Setting& setting : settings) {
        if (name != setting.name) continue;
        u32 value = 0;
        if (parse_number(text, value) && value >= setting.least && value <= setting.most) {
            setting.value = value;
            return true;
        }
        format_to(complain, "{}: write {}=N, with N from {} to {}\n", word, name, setting.least, setting.most);
        return false;
    }
    format_to(complain, "{}: no such setting. These are the settings, with their values:\n", word);
    describe_settings(settings, complain);
    return false;
}

void describe_settings(Span<const Setting> settings, TextSink sink) {
    for (const Setting& setting : settings) {
        format_to(sink, "{:8}={:<9} {}\n", setting.name, setting.value, setting.meaning);
    }
}
