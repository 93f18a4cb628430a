#include <fmt/core.h>
#include <imgui.h>

#include <algorithm>

#include "emu/analysis/line_names.h"
#include "emu/base/text.h"
#include "emu/report/page.h"
#include "emu/trace/words.h"
#include "emu/view/screen/panels.h"

namespace smpscope::view {
namespace {

// All the busy fields if they are few, or else the costliest and the number of the others.
std::string short_name_of(const LineStats& line) {
    constexpr std::size_t longest = 24;
    const std::vector<std::string> names = line.symbols();
    if (std::string all = join(names, ", "); names.size() == 1 || all.size() <= longest) return all;
    return fmt::format("{} +{}", std::ranges::max_element(line.fields, {}, &LineField::stall)->name, names.size() - 1);
}

}  // namespace

void ListPanel::show_locks(bool locks) {
    if (std::exchange(shows_locks_, locks) != locks) collected_ranking_ = scrolled_to_ = std::nullopt;
}

void ListPanel::collect_rows(const Recording& recording) {
    if (std::exchange(collected_ranking_, recording.rankings()) == recording.rankings()) return;
    rows_.clear();
    if (shows_locks_) {
        for (const LockStats& lock : recording.locks()) {
            rows_.push_back({rows_.size(), lock.label(), lock.label(), std::string(word_for(lock.lock_class)),
                             lock.acquisitions, lock.wait.total()});
        }
    } else {
        for (const LineStats& line : recording.lines()) {
            const std::string names = join(line.symbols(), ", ");
            const std::string address = fmt::format("{:#x}", line.address);
            rows_.push_back({rows_.size(), names.empty() ? address : short_name_of(line),
                             fmt::format("{} {}", names, address), std::string(word_for(line.sharing)), line.transfers,
                             line.stall});
        }
    }

    const std::string pattern = "*" + lower_case(trim(search_.data())) + "*";
    std::erase_if(rows_,
                  [&](const Row& row) { return !matches_pattern(pattern, lower_case(row.searched + " " + row.kind)); });
    std::ranges::sort(rows_, [&](const Row& a, const Row& b) {
        const std::array orders{a.name <=> b.name, a.kind <=> b.kind, a.count <=> b.count, a.cycles <=> b.cycles};
        const std::strong_ordering order = orders[static_cast<std::size_t>(sorted_column_)];
        return std::is_eq(order) ? a.index < b.index : std::is_lt(order) == is_ascending_;
    });
}

std::optional<std::size_t> ListPanel::chosen_index(const Player& player) const {
    const Recording& recording = player.recording();
    if (shows_locks_ && player.ranked_lock() != nullptr) return player.ranked_lock() - recording.locks().data();
    if (!shows_locks_ && player.lock() == nullptr && player.ranked_line() != nullptr)
        return player.ranked_line() - recording.lines().data();
    return std::nullopt;
}

void ListPanel::choose(Player& player, const Row& row) {
    if (shows_locks_) return player.choose_lock(player.recording().locks()[row.index]);
    player.choose_line(player.recording().lines()[row.index]);
}

void ListPanel::choose_next(Player& player, int rows) {
    collect_rows(player.recording());
    if (rows_.empty()) return;
    const std::optional<std::size_t> chosen = chosen_index(player);
    const auto row = std::ranges::find_if(rows_, [&](const Row& one) { return one.index == chosen; });
    const std::ptrdiff_t next = row == rows_.end() ? 0 : row - rows_.begin() + rows;
    choose(player, rows_.begin()[std::clamp<std::ptrdiff_t>(next, 0, std::ssize(rows_) - 1)]);
}

bool ListPanel::draw(Canvas& canvas, Box box, Player& player) {
    Box bar = box.cut_top(24);
    if (canvas.button(bar, "Hot lines", "", !shows_locks_)) show_locks(false);
    if (canvas.button(bar, "Locks", "", shows_locks_)) show_locks(true);

    ImGui::SetCursorScreenPos(canvas.pixels({bar.x + 4, bar.y + 2}));
    ImGui::SetNextItemWidth(canvas.pixels(bar.width - 4));
    if (std::exchange(starts_search_, false)) ImGui::SetKeyboardFocusHere();
    const auto searched = search_;
    const bool entered =
        ImGui::InputTextWithHint("##search", "Search: press /", search_.data(), search_.size(),
                                 ImGuiInputTextFlags_EnterReturnsTrue | ImGuiInputTextFlags_AutoSelectAll);
    if (searched != search_) collected_ranking_.reset();
    collect_rows(player.recording());

    box.cut_top(5);
    if (rows_.empty()) {
        const char* none = shows_locks_ ? "No lock was taken." : "No line moved between cores.";
        canvas.text(box.cut_top(24), search_[0] != 0 ? "Nothing matches." : none, {Font::Small, colours::muted});
        return false;
    }
    if (entered) choose(player, rows_.front());
    return draw_table(canvas, box, player) || entered;
}

bool ListPanel::draw_table(Canvas& canvas, Box box, Player& player) {
    // A whole number of rows, so that none is cut.
    const float row_height = ImGui::GetTextLineHeight() + 2 * ImGui::GetStyle().CellPadding.y;
    const int rows_on_show = static_cast<int>(canvas.pixels(box.height) / row_height);
    ImGui::SetCursorScreenPos(canvas.pixels({box.x, box.y}));
    if (!ImGui::BeginTable("list", 4, ImGuiTableFlags_Sortable | ImGuiTableFlags_ScrollY | ImGuiTableFlags_PadOuterX,
                           {canvas.pixels(box.width), row_height * static_cast<float>(rows_on_show)})) {
        return false;
    }
    constexpr ImGuiTableColumnFlags number =
        ImGuiTableColumnFlags_WidthFixed | ImGuiTableColumnFlags_PreferSortDescending;
    ImGui::TableSetupScrollFreeze(0, 1);
    ImGui::TableSetupColumn(shows_locks_ ? "lock" : "holds", ImGuiTableColumnFlags_WidthStretch);
    ImGui::TableSetupColumn(shows_locks_ ? "kind" : "sharing", ImGuiTableColumnFlags_WidthFixed, canvas.pixels(56));
    ImGui::TableSetupColumn(shows_locks_ ? "taken" : "moves", number, canvas.pixels(52));
    ImGui::TableSetupColumn(shows_locks_ ? "wait" : "stall", number | ImGuiTableColumnFlags_DefaultSort,
                            canvas.pixels(44));
    ImGui::TableHeadersRow();
    if (ImGuiTableSortSpecs* sort = ImGui::TableGetSortSpecs();
        sort != nullptr && std::exchange(sort->SpecsDirty, false)) {
        sorted_column_ = sort->Specs->ColumnIndex;
        is_ascending_ = sort->Specs->SortDirection == ImGuiSortDirection_Ascending;
        collected_ranking_.reset();
        collect_rows(player.recording());
    }

    const std::optional<std::size_t> chosen = chosen_index(player);
    const auto chosen_row = std::ranges::find_if(rows_, [&](const Row& row) { return row.index == chosen; });
    if (std::exchange(scrolled_to_, chosen) != chosen && chosen_row != rows_.end()) {
        const float top = static_cast<float>(chosen_row - rows_.begin()) * row_height;
        ImGui::SetScrollY(
            std::min(top, std::max(ImGui::GetScrollY(), top - static_cast<float>(rows_on_show - 2) * row_height)));
    }

    const auto cell = [&](const std::string& text, TextStyle style) {
        const ImVec2 corner = ImGui::GetCursorScreenPos();
        const double scale = canvas.scale();
        const Box place{corner.x / scale, corner.y / scale, ImGui::GetContentRegionAvail().x / scale,
                        ImGui::GetTextLineHeight() / scale};
        if (place.y > box.y + place.height && place.y < box.y + rows_on_show * double{row_height} / scale)
            canvas.text(place, canvas.abridged(text, style.font, place.width), style);
    };
    const Row* clicked = nullptr;
    ImGuiListClipper clipper;
    for (clipper.Begin(static_cast<int>(rows_.size()), row_height); clipper.Step();) {
        for (int position = clipper.DisplayStart; position < clipper.DisplayEnd; ++position) {
            const Row& row = rows_[static_cast<std::size_t>(position)];
            ImGui::TableNextColumn();
            cell(row.name, {Font::Small});
            if (ImGui::Selectable(fmt::format("##{}", row.index).c_str(), row.index == chosen,
                                  ImGuiSelectableFlags_SpanAllColumns))
                clicked = &row;
            if (ImGui::IsItemHovered()) canvas.tooltip(row.searched);
            ImGui::TableNextColumn();
            const bool is_false = row.kind == word_for(Sharing::False);
            cell(row.kind == word_for(LockClass::Semaphore) ? "sem." : row.kind,
                 {is_false ? Font::SmallBold : Font::Small, is_false ? colours::alarm : colours::muted});
            for (const u64 figure : {row.count, row.cycles}) {
                ImGui::TableNextColumn();
                cell(brief(figure), {Font::Small, colours::ink, Align::Right});
            }
        }
    }
    ImGui::EndTable();
    if (clicked != nullptr) choose(player, *clicked);
    return clicked != nullptr;
}

}  // namespace smpscope::view
