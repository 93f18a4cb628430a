// The parts of the screen. Each draws itself into a box, and acts on the pointer there.
#pragma once

#include "emu/view/model/listing.h"
#include "emu/view/model/player.h"
#include "emu/view/screen/canvas.h"

namespace smpscope::view {

// These two need a line to be chosen.
void draw_machine(Canvas& canvas, Box box, const Player& player);
void draw_bytes(Canvas& canvas, Box box, const Player& player);

void draw_timeline(Canvas& canvas, Box box, Player& player);
void draw_traffic(Canvas& canvas, Box box, const Recording& recording);
void draw_guest_screen(Canvas& canvas, Box box, const std::string& text);

class ConsolePanel {
public:
    void draw(Canvas& canvas, Box box, Player& player, bool takes_input);
    void scroll_to_cursor() { scrolled_ = 0; }

private:
    double scrolled_ = 0;  // rows after those that the cursor would bring on show
};

class CodePanel {
public:
    void draw(Canvas& canvas, Box box, const Player& player);

private:
    std::optional<CodeAddress> decoded_;
    std::vector<ListingRow> instructions_;
};

// The hot lines or the locks, to sort, search and choose from.
class ListPanel {
public:
    // Says whether the user chose something.
    bool draw(Canvas& canvas, Box box, Player& player);
    void show_locks(bool locks);
    [[nodiscard]] bool shows_locks() const { return shows_locks_; }
    void start_search() { starts_search_ = true; }
    // Chooses the row so many below the chosen one, or else the first.
    void choose_next(Player& player, int rows);

private:
    struct Row {
        std::size_t index = 0;  // in the recording's ranking
        std::string name;
        std::string searched;  // all that a search can find it by
        std::string kind;
        u64 count = 0;
        Cycle cycles = 0;
    };

    void collect_rows(const Recording& recording);
    bool draw_table(Canvas& canvas, Box box, Player& player);
    void choose(Player& player, const Row& row);
    [[nodiscard]] std::optional<std::size_t> chosen_index(const Player& player) const;

    bool shows_locks_ = false;
    std::array<char, 64> search_{};
    bool starts_search_ = false;
    int sorted_column_ = 3;
    bool is_ascending_ = false;
    std::vector<Row> rows_;
    std::optional<u64> collected_ranking_;
    std::optional<std::size_t> scrolled_to_;
};

}  // namespace smpscope::view
