// The line's 64 bytes, and a card for each field in use that says which CPUs read and write it.
#include <fmt/core.h>

#include <algorithm>

#include "emu/view/screen/panels.h"

namespace smpscope::view {
namespace {

constexpr std::size_t most_cards = 5;
constexpr double card_gap = 6;

std::string users_of(const LineField& field, bool is_brief) {
    // A CPU that writes a field almost always reads it too.
    const CpuSet readers = field.readers & ~field.writers;
    const std::string written = fmt::format("{} {}", is_brief ? "W" : "written by", name_cpus(field.writers));
    const std::string read = fmt::format("{} {}", is_brief ? "R" : "read by", name_cpus(readers));
    return field.writers == 0 ? read : readers == 0 ? written : written + ", " + read;
}

Box bytes_in(const Box& strip, unsigned offset, unsigned size) {
    const Box first = strip.column(offset, line_size);
    return {first.x, first.y, first.width * size, first.height};
}

// Each card is as wide as its words need, and as near to its bytes as the others allow.
std::vector<Box> place_cards(const Canvas& canvas, const std::vector<const LineField*>& fields, Box strip, Box row) {
    std::vector<Box> cards;
    double left = row.x;
    for (const LineField* field : fields) {
        const double words = std::max(canvas.width_of(field->name, Font::SmallBold),
                                      canvas.width_of(users_of(*field, false), Font::Small));
        const double width =
            std::min(words + 15, (row.width + card_gap) / static_cast<double>(fields.size()) - card_gap);
        cards.push_back({std::max(left, bytes_in(strip, field->offset, field->size).centre().x - width / 2), row.y,
                         width, row.height});
        left = cards.back().right() + card_gap;
    }
    double right = row.right();
    for (std::size_t index = cards.size(); index-- > 0; right = cards[index].x - card_gap)
        cards[index].x = std::min(cards[index].x, right - cards[index].width);
    return cards;
}

void draw_card(Canvas& canvas, const LineField& field, Box bytes, Box card, bool is_current) {
    const Colour ink = is_current ? colours::accent : colours::ink;
    const double x = std::clamp(bytes.centre().x, card.x + 12, card.right() - 12);
    canvas.line({bytes.centre().x, bytes.bottom()}, {x, card.y}, is_current ? ink : colours::faint, 1.4);
    canvas.fill(card, is_current ? colours::highlight : colours::ground, 4);
    card = card.inset(7, 2);
    canvas.text(card.row(0, 2), canvas.abridged(field.name, Font::SmallBold, card.width), {Font::SmallBold, ink});
    const std::string counts =
        fmt::format("W {} CPUs, R {}", std::popcount(field.writers), std::popcount(field.readers & ~field.writers));
    canvas.text(card.row(1, 2),
                canvas.fitting({users_of(field, false), users_of(field, true), counts}, Font::Small, card.width),
                {Font::Small});
}

void explain_byte(Canvas& canvas, const Player& player, unsigned offset) {
    const std::optional<std::size_t> step = player.line()->last_step_at(player.cursor());
    std::string text = fmt::format(
        "byte {}: {}", offset, name_at(player.recording().catalog(), player.line()->place(step.value_or(0)) + offset));
    const auto add_users = [&](const LineStats* line, std::string_view when) {
        if (line == nullptr) return;
        for (const LineField& field : line->fields) {
            if ((field.bytes() & bytes_of(offset, 1)) == 0) continue;
            if (field.writers != 0) text += fmt::format("\n{}: written by CPU {}", when, format_cpu_set(field.writers));
            if (field.readers != 0) text += fmt::format("\n{}: read by CPU {}", when, format_cpu_set(field.readers));
        }
    };
    add_users(&player.moment().line, "around now");
    add_users(player.ranked_line(), "whole run");
    canvas.tooltip(text);
}

}  // namespace

void draw_bytes(Canvas& canvas, Box box, const Player& player) {
    const Player::Moment& moment = player.moment();
    const AccessEvent* access = moment.event ? std::get_if<AccessEvent>(&*moment.event) : nullptr;
    const ByteMask current = access != nullptr ? bytes_of(access->physical, 1) : 0;

    // The current field always has a card; the others get one by how much they are used.
    std::vector<const LineField*> carded;
    carded.reserve(moment.line.fields.size());
    for (const LineField& field : moment.line.fields) carded.push_back(&field);
    std::ranges::sort(carded, std::ranges::greater{}, [&](const LineField* field) {
        return std::tuple((field->bytes() & current) != 0, field->uses, line_size - field->offset);
    });
    carded.resize(std::min(carded.size(), most_cards));
    std::ranges::sort(carded, {}, &LineField::offset);

    Box title = box.cut_top(20);
    canvas.flow(title, player.lock() != nullptr ? "The 64 bytes of the lock's line" : "The line's 64 bytes",
                {Font::Bold}, 10);
    const std::size_t more = moment.line.fields.size() - carded.size();
    canvas.text(title,
                fmt::format("who writes (W) and reads (R) them around this moment{}",
                            more != 0 ? fmt::format("; point at the other {}", more) : ""),
                {Font::Small, colours::muted});
    box.cut_top(2);
    const Box strip = box.cut_top(20);
    for (unsigned offset = 0; offset < line_size; ++offset)
        canvas.fill(bytes_in(strip, offset, 1).inset(0.5, 0), line_looks[0].fill);

    const std::vector<Box> cards = place_cards(canvas, carded, strip, box.cut_bottom(36));
    for (std::size_t index = 0; index < carded.size(); ++index) {
        const LineField& field = *carded[index];
        draw_card(canvas, field, bytes_in(strip, field.offset, field.size), cards[index],
                  (field.bytes() & current) != 0);
    }
    for (const LineField& field : moment.line.fields) {
        const Box bytes = bytes_in(strip, field.offset, field.size).inset(0.5, 0);
        const bool is_written = field.writers != 0;
        const Colour fill = (field.bytes() & current) != 0 ? colours::accent
                            : is_written                   ? colours::ink
                                                           : colours::muted;
        canvas.fill(bytes, fill, 2);
        const std::string letter = is_written ? "W" : "R";
        const std::string cpus = format_cpu_set(is_written ? field.writers : field.readers);
        const Font font = field.size == 1 ? Font::Tiny : Font::SmallBold;
        canvas.text(bytes, canvas.fitting({fmt::format("{} {}", letter, cpus), letter}, font, bytes.width - 1),
                    {font, colours::paper, Align::Centre});
    }

    const Pointer pointer = canvas.sense("bytes", strip);
    if (pointer.is_over && player.line()->steps() != 0)
        explain_byte(canvas, player,
                     static_cast<unsigned>(
                         std::clamp((pointer.at.x - strip.x) / strip.width * line_size, 0.0, line_size - 1.0)));
}

}  // namespace smpscope::view
