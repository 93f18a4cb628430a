#include "emu/view/model/transcript.h"

namespace smpscope::view {

void Transcript::add(const ConsoleEvent& event) {
    const char character = event.character;
    if (escape_ != Escape::None) {
        const bool goes_on = escape_ == Escape::Started ? character == '[' : character >= ' ' && character < '@';
        escape_ = goes_on ? Escape::Parameters : Escape::None;
        return;
    }
    if (rows_.empty()) start_row(event.cycle);
    switch (character) {
    case '\x1b': escape_ = Escape::Started; break;
    case '\n': start_row(event.cycle); break;
    case '\r': column_ = 0; break;
    case '\b': column_ -= column_ != 0 ? 1 : 0; break;
    case '\t':
        do put(event.cycle, ' ');
        while (column_ % 8 != 0);
        break;
    default:
        if (static_cast<u8>(character) >= ' ' && character != '\x7f') put(event.cycle, character);
    }
}

void Transcript::start_row(Cycle cycle) {
    if (rows_.size() == most_rows) rows_.pop_front();
    rows_.push_back({cycle, ""});
    column_ = 0;
}

void Transcript::put(Cycle cycle, char character) {
    const bool continues_character = (static_cast<u8>(character) & 0xc0) == 0x80 && column_ < columns + 3;
    if (column_ >= columns && !continues_character) start_row(cycle);
    Row& row = rows_.back();
    if (row.text.empty()) row.cycle = cycle;
    row.text.replace(column_++, 1, 1, character);
}

}  // namespace smpscope::view
